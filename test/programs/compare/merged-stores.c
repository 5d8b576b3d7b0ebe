// gcc -O2 sometimes makes one store of two, with the line of the first and the value of the last. `settle` imitates that.
// gcc -O1 ends `relay` with a call and a one-byte return, which leaves no room for a jump.
#include <stdio.h>

#ifdef __OPTIMIZE__
#define IS_MERGED 1
#else
#define IS_MERGED 0
#endif

volatile int input = 31;
int level, limit = 20, noted;

__attribute__((noinline)) void note(int value) {
  noted += value;
}

__attribute__((noinline)) void relay(int value) {
  limit++;
  note(value + 1);
}

__attribute__((noinline)) void settle(int start) {
  level = IS_MERGED ? limit >> 2 : start * 8;
  if (!IS_MERGED)
    level = limit >> 2;
  printf("%d\n", limit);
}

int main(void) {
  relay(input);
  settle(input);
  printf("%d\n", noted);
  return 0;
}
