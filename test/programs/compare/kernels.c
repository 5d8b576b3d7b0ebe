#include <stdio.h>
#include <stdlib.h>

#define APART __attribute__((noinline))
volatile int input = 64;
int table[64];

APART int scale(int value) {
  int scaled = value * 1237; // @constant
  return scaled ^ value;
}

APART void fill(int *restrict to, int count, int start) {
  for (int i = 0; i < count; i++) to[i] = i * 3 + start;
}

APART long *middle_of(long *block, int count) {
  long *middle = block + count / 2;
  return middle;
}

APART char *past_name(char *text) {
  char *rest = text + 21; // @pointer
  return rest;
}

int main(void) {
  int count = input, total = 0;
  char name[32] = "the quick brown fox jumps over";
  fill(table, count, 5);
  for (int i = 0; i < count; i++) total += scale(table[i]);
  long *block = calloc(count, sizeof(long));
  *middle_of(block, count) = total;
  printf("%ld %s\n", block[32], past_name(name));
  return 0;
}
