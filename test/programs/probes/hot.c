// Far too many calls for a debugger that halts at each.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define KEEP __attribute__((noinline, weak))
#define CALLS 3000000

struct item {
  long weight;
  struct item *next;
};

struct item tail = {5, NULL}, head = {4, &tail};
volatile long sink;
volatile int is_done;

KEEP void report(long value) { sink = value; }

KEEP long fetch(void) { return 41 + is_done; }

KEEP long weigh(long call, struct item *item) {
  long lost = fetch(); // @start
  report(lost / 8 + call); // @hot
  if (call == CALLS - 1)
    report(-1); // @rare
  return item ? item->weight : 0;
}

static void *run(void *unused) {
  long total = 0;
  for (long call = 0; call < CALLS; call++) total += weigh(call, call == CALLS - 7 ? NULL : &head);
  printf("%ld\n", total);
  return unused;
}

static void *spin(void *unused) {
  puts("spinning");
  fflush(stdout);
  while (!is_done) weigh(1, &head);
  return unused;
}

int main(int argc, char **argv) {
  pthread_t other;
  if (argc == 1) return run(NULL) != NULL;
  if (argv[1][0] == 's') return spin(NULL) != NULL;
  pthread_create(&other, NULL, run, NULL);
  run(NULL);
  return pthread_join(other, NULL);
}
