// Functions that gcc splits, and functions that it folds into one.
#include <stdio.h>
#include <stdlib.h>
#define KEEP __attribute__((noinline))

volatile int seen;

KEEP void inside_split(int value) {
  seen = value; // @split
}

int split(int count) {
  if (count <= 0) return 0;
  inside_split(count);
  for (int index = 0; index < count; index++) printf("%d %d\n", index, count * index);
  printf("%d\n", count + seen);
  printf("%d\n", count * seen);
  printf("%d\n", count - seen);
  printf("%d\n", count ^ seen);
  if (count == 77) abort();
  return count + seen;
}
KEEP int with_header_inlined(int count) { return split(count) + split(count + 1); }
int (*volatile whole)(int) = split;

__attribute__((cold)) KEEP void inside_cold(void) {
  seen++; // @cold
}
KEEP int with_cold_part(int count) {
  if (count == 1) {
    inside_cold();
    printf("%d\n", seen);
  }
  return seen + count;
}

KEEP void inside_twin(int value) {
  seen = value + 1; // @twin
}
KEEP static int first_twin(int value) {
  inside_twin(value);
  return value + seen;
}
KEEP static int second_twin(int value) {
  inside_twin(value);
  return value + seen;
}

int main(int argc, char **argv) {
  with_header_inlined(argc);
  whole(argc);
  with_cold_part(argc);
  seen = first_twin(argc);
  seen = second_twin(argc + 1);
  return 0;
}
