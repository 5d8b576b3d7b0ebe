// Values that only a probe can keep, in the situations where an old one could be taken for the present one.
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define NOINLINE __attribute__((noinline))

static __thread volatile int seen;
static jmp_buf escape;
static pthread_barrier_t both;

NOINLINE void sink(int value) {
  seen = value;
  __asm__ volatile("xor %%eax, %%eax; xor %%ecx, %%ecx; xor %%edx, %%edx; xor %%esi, %%esi; xor %%edi, %%edi;"
                   "xor %%r8d, %%r8d; xor %%r9d, %%r9d; xor %%r10d, %%r10d; xor %%r11d, %%r11d" ::
                       : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "memory");
}

NOINLINE int next(int value) {
  sink(value);
  return seen * 7 + 2;
}

NOINLINE void iterations(int count) {
  for (int i = 0; i < count; i++) {
    int drawn = -1;
    if (i % 2 == 0) {
      drawn = next(i);
      sink(drawn);
    }
    sink(0);  // @iteration
  }
}

NOINLINE void recursive(int depth) {
  int drawn = next(depth);
  sink(drawn);
  if (depth > 0) recursive(depth - 1);
  sink(1);  // @recursive
  seen = 0;
}

NOINLINE void jumping(int round) {
  int drawn = next(round + 20);
  sink(drawn);
  if (round == 0) longjmp(escape, 1);
  sink(2);  // @after-jump
  seen = 0;
}

NOINLINE void *worker(void *argument) {
  int drawn = next(*(int *)argument);
  sink(drawn);
  pthread_barrier_wait(&both);
  sink(3);  // @worker
  return argument;
}

NOINLINE void entered_early(int round) {
  int drawn = next(round + 40);
  sink(drawn);
  if (round == 1 && getenv("PAUSE")) raise(SIGTRAP);
  sink(5);  // @entered-early
  seen = 0;
}

int main(int argc, char **argv) {
  iterations(3 + argc);
  recursive(1 + argc);
  if (setjmp(escape) == 0) jumping(argc - 1);
  jumping(argc);
  int seeds[2] = {100, 200};
  pthread_t threads[2];
  pthread_barrier_init(&both, NULL, 2);
  for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, worker, &seeds[i]);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
  entered_early(argc);
  entered_early(argc + 1);
  printf("done %d\n", next(argc));
  return 3;
}
