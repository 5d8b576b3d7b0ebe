#include <limits.h>
#include <stdio.h>

volatile int largest = INT_MAX;

__attribute__((noinline)) int has_room(int used, int extra) {
  int wanted = used + extra;
  int fits = wanted >= used; // @differs
  return fits;
}

int main(void) {
  int granted = 0;
  for (int spare = 3; spare >= 0; spare--) {
    granted += has_room(largest - spare, 1); // @call
  }
  printf("%d granted\n", granted);
  return 0;
}
