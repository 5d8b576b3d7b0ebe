// A line whose first instruction is a repeated one.
#include <stdio.h>

static char block[1 << 24];

__attribute__((noinline)) void fill(int value) {
  char *to = block;
  long count = sizeof block;
  __asm__ volatile("" : "+D"(to), "+c"(count), "+a"(value));
  __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(value) : "memory");  // @repeated
  printf("%d\n", block[sizeof block - 1]);  // @after
}

int main(int argc, char **argv) {
  for (int i = 0; i < 2 + argc; i++) fill(i + 7);
  return 0;
}
