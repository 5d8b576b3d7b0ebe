// Values that differ from run to run, or from build to build, in a program that is correct.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

volatile long sink;
static char table[40];

int main(int argc, char **argv) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  long nanoseconds = now.tv_nsec;
  int pid = getpid();
  char local[24];
  char *block = malloc(32);
  char *inside = block + argc;
  char *near = local + argc;
  uintptr_t alignment = (uintptr_t)table & 4095;
  size_t name_length = strlen(argv[0]);
  printf("%ld %d\n%p %p\n%s %zu\n", nanoseconds, pid, inside, near, argv[0], name_length);
  sink = alignment;
  return 0;
}
