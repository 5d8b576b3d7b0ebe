/* Vectorized loops, for conditions, conditional lines, early stores and crashes. */
#include <stdlib.h>
#include <sys/mman.h>

#define KERNEL __attribute__((noinline))
enum { SIZE = 96 };
int in[SIZE], out[SIZE], copy[SIZE];

KERNEL void scale(int *restrict to, const int *restrict from, int n) {
  for (int i = 0; i < n; i++) {
    int value = from[i];
    to[i] = value * 4; // @scale
  }
}

KERNEL int clamp(int *x, int n, int limit) {
  int clamped = 0;
  for (int i = 0; i < n; i++) {
    int value = x[i];
    if (value > limit) {
      value = limit; // @rare
      clamped++;
    }
    x[i] = value;
  }
  return clamped;
}

KERNEL void both(int *restrict first, int *restrict second, int *restrict x, int n) {
  for (int i = 0; i < n; i++) {
    first[i] = x[i] + 1;
    second[i] = x[i] + 2; // @second
  }
}

KERNEL long total(const long *x, long n) {
  long sum = 0;
  for (long i = 0; i < n; i++)
    sum += x[i]; // @total
  return sum;
}

int main(int argc, char **argv) {
  int n = SIZE - 1 + (argc > 0);
  for (int k = 0; k < SIZE; k++) in[k] = (k * 37 + 11) % 101;
  if (argc > 1) {
    // Ones, up to a page that cannot be read.
    long length = atol(argv[1]);
    long *ones = mmap(0, length * 8 + 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (long k = 0; k < length; k++) ones[k] = 1;
    mprotect(ones + length, 4096, PROT_NONE);
    return (int)total(ones, length * 2);
  }
  scale(out, in, n);
  both(out, copy, in, n);
  return clamp(in, n, n) - 4;
}
