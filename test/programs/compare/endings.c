// Goes wrong in the way that its input names, in code that the tests leave unchecked.
#include <stdio.h>

#ifdef __OPTIMIZE__
#define IS_OPTIMIZED 1
#else
#define IS_OPTIMIZED 0
#endif

int *volatile nowhere;
volatile int spins;

__attribute__((noinline)) int misbehave(int way) {
  if (way == 'c' && IS_OPTIMIZED) *nowhere = way; // @crash
  if (way == 'o') puts(IS_OPTIMIZED ? "\033[1mfast" : "slow");
  while (way == 'w' || (way == 'h' && IS_OPTIMIZED)) spins++; // @spin
  return way == 'e' && IS_OPTIMIZED;
}

__attribute__((noinline)) int checked(int way) {
  int doubled = way * 2; // @agreed
  return doubled;
}

int main(void) {
  int way = getchar();
  spins = checked(way);
  return misbehave(way);
}
