// Each scenario is chosen by the first argument. The tests stop at `rest`, and probe the other functions.
#define _GNU_SOURCE
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEEP __attribute__((noinline, used))

volatile long sink;
volatile sig_atomic_t is_done, handled;

KEEP void rest(void) { sink += 3; }
KEEP void visit(long value) { sink += value * 5; }

KEEP void count(long first, long length) {
  _Pragma("GCC unroll 1") for (long i = 0; i < length; i++) visit(first + i);
  rest();
  sink++;
}

KEEP void descend(long depth, long limit) {
  if (depth < limit) descend(depth + 1, limit);
  else rest();
  sink++;
}

KEEP void go_straight(long value) { sink += value, sink ^= value, sink -= value, sink |= value, sink *= value; }

KEEP void add_up(long length) {
  for (long i = 0; i < length; i++) sink += i;
}

KEEP long load(long *volatile *pointer) { return **pointer + sink; }

KEEP void fill(char *to, long length) { __asm__ volatile("rep stosb" : "+D"(to), "+c"(length) : "a"(7) : "memory"); }

// A leaf with values in the red zone, in vector registers and in the flags.
KEEP unsigned long mix(unsigned long x, double weight) {
  volatile unsigned long spilled = x * 3;
  unsigned __int128 wide = (unsigned __int128)x * 0x9e3779b97f4a7c15 + ~x;
  long picked = (long)x < (long)(wide >> 64) ? spilled : x >> 7;
  return picked + (unsigned long)wide + (long)(weight * (x & 255));
}

KEEP unsigned long churn(unsigned long x, long rounds) {
  _Pragma("GCC unroll 1") for (long i = 0; i < rounds; i++) x = mix(x, 1.5);
  return x;
}

static void *count_from(void *first) {
  count((long)first, 5);
  return 0;
}

static _Atomic long churning;

static void *churn_until_done(void *unused) {
  unsigned long expected = churn(1, 1000);
  churning++;
  while (!is_done)
    if (churn(1, 1000) != expected) abort();
  return unused;
}

static void on_timer(int number) {
  churn(number, 2);
  if (++handled % 8 == 0) rest();
  if (handled >= 200) is_done = 1;
}

static void on_urgent(int number) { sink += number; }

int main(int argc, char **argv) {
  const char *scenario = argv[1];
  long size = argc > 2 ? atol(argv[2]) : 0;
  pthread_t threads[3];
  if (!strcmp(scenario, "count")) {
    count(100, size);
    count(500, 2);
  } else if (!strcmp(scenario, "descend")) {
    descend(0, size);
  } else if (!strcmp(scenario, "threads")) {
    for (long i = 0; i < 3; i++) pthread_create(&threads[i], 0, count_from, (void *)(1000 * (i + 1)));
    for (long i = 0; i < 3; i++) pthread_join(threads[i], 0);
    pthread_create(&threads[0], 0, count_from, (void *)4000);
    pthread_join(threads[0], 0);
  } else if (!strcmp(scenario, "crash")) {
    long value = 1, *volatile pointer = &value;
    sink = load(&pointer);
    pointer = 0;
    sink = load(&pointer);
  } else if (!strcmp(scenario, "fill")) {
    char buffer[16];
    for (int i = 0; i < 2; i++) fill(buffer, 5 + i);
    rest();
  } else if (!strcmp(scenario, "straight")) {
    go_straight(size);
  } else if (!strcmp(scenario, "urgent")) {
    signal(SIGURG, on_urgent);
    count(100, 3);
  } else if (!strcmp(scenario, "churn")) {
    printf("%lu\n", churn(1, size));
  } else if (!strcmp(scenario, "spin")) {
    for (long i = 0; i < size; i++) pthread_create(&threads[i], 0, churn_until_done, 0);
    while (churning < size) continue;
    puts("spinning");
    fflush(stdout);
    churn_until_done(0);
    for (long i = 0; i < size; i++) pthread_join(threads[i], 0);
  } else if (!strcmp(scenario, "timer")) {
    signal(SIGVTALRM, on_timer);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 1000}, {0, 1000}}, 0);
    churn_until_done(0);
  } else if (!strcmp(scenario, "fork")) {
    int status;
    unsigned long expected = churn(1, 10);
    if (fork() == 0) _exit(churn(1, 10) != expected);
    wait(&status);
    return status != 0;
  } else if (!strcmp(scenario, "exec")) {
    churn(1, 3);
    execv(argv[2], argv + 2);
    return 1;
  }
  return 0;
}
