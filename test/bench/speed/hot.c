// Calls a function of about 4 ns HOT_CALLS times on each of HOT_THREADS threads, and writes the time for one call
// to the file HOT_REPORT. One more call then takes the rare branch.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef unsigned long word;

static long calls;
static volatile word sink;

__attribute__((noinline, weak)) word report(word result) { return result + 1; }

__attribute__((noinline)) void scramble(word *state, long call) {
  word folded = *state ^ *state >> 30;
  word mixed = folded * 0xbf58476d1ce4e5b8;
  word spread = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
  *state = (spread ^ spread >> 31) + call; // @hot
  if (call < 0)
    sink = report(spread); // @rare
}

static void *run(void *unused) {
  word state = 1;
  for (long call = 0; call < calls; call++) scramble(&state, call);
  sink = state;
  return unused;
}

static double nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

int main(void) {
  pthread_t second;
  int has_second = atoi(getenv("HOT_THREADS")) > 1;
  calls = atol(getenv("HOT_CALLS"));
  double start = nanoseconds();
  if (has_second) pthread_create(&second, NULL, run, NULL);
  run(NULL);
  if (has_second) pthread_join(second, NULL);
  FILE *file = fopen(getenv("HOT_REPORT"), "w");
  fprintf(file, "%f\n", (nanoseconds() - start) / calls);
  fclose(file);
  word last = atol(getenv("HOT_LAST"));
  scramble(&last, -calls);
  return 0;
}
