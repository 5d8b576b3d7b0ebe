#include <stdio.h>

volatile double small = 1.25, large = 1e17;

__attribute__((noinline)) double absorbed(double part, double whole) {
  double sum = whole + part;
  double kept = sum - whole; // @differs
  return kept * 2;
}

int main(void) {
  printf("%g\n", absorbed(small, large));
  return 0;
}
