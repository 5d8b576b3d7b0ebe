// Times itself, so that starting and analyzing do not count. The report goes to a file, and the output stays the same.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

__attribute__((noinline)) unsigned stir(unsigned state, unsigned round) {
  unsigned mixed = state * 2654435761u; // @hot
  unsigned folded = mixed ^ (mixed >> 15);
  return folded + round;
}

volatile unsigned leaves;

// Its trees differ from call to call, so they cannot all be folded into one.
__attribute__((noinline)) unsigned descend(unsigned state, int depth) {
  if (depth == 0) return leaves++;
  unsigned left = descend(stir(state, depth), depth - 1);
  unsigned right = state & 64 ? descend(state + 1, depth - 1) : 0;
  leaves += left;
  return left ^ right;
}

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

int main(int argc, char **argv) {
  unsigned rounds = atol(argv[2]), state = 1;
  int depth = atoi(argv[3]);
  long start = now();
  for (unsigned round = 0; round < rounds; round++) {
    state = stir(state, round);
    if (depth > 0) descend(state, depth);
  }
  FILE *report = fopen(argv[1], "w");
  fprintf(report, "%ld\n", now() - start);
  fclose(report);
  printf("%u\n", state);
  return 0;
}
