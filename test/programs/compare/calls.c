#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define APART __attribute__((noinline))
volatile int rounds = 5, seen;
int table[8];

APART void note(int value) {
  seen = value;
}

static inline void note_twice(int value) {
  note(value); // @first
  note(value + 1); // @second
}

APART void forward(int value) {
  note(value * 2); // @tail
}

static int by_value(const void *one, const void *other) {
  return *(const int *)one - *(const int *)other;
}

APART size_t measure(const char *text) {
  return strlen(text); // @library-tail
}

APART void clear(int *numbers, int count) {
  memset(numbers, 0, count * sizeof(int)); // @undescribed
}

APART int common(int one, int other) {
  if (other == 0) return one;
  return common(other, one % other); // @recursion
}

int main(int argc, char **argv) {
  int count = rounds;
  for (int i = 0; i < count; i++) {
    note_twice(i); // @inlined
  }
  forward(count); // @forward
  int pair[2] = {count, 1};
  qsort(pair, 2, sizeof(int), by_value); // @sort
  seen = measure(argv[0]); // @measure
  clear(table, count); // @clear
  seen = common(count * 3, count * 2); // @common
  printf("done\n"); // @print
  return 0;
}
