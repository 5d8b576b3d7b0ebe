// Optimized code whose variables can, or cannot, be changed.
#include <stdio.h>
#include <stdlib.h>

struct pair { int first, second; };

__attribute__((noinline)) void sink(int value) {
  printf("%d\n", value);
}

__attribute__((noinline)) int scaled(int amount, struct pair *pair) {
  int factor = 6;
  amount += pair->first;
  sink(0);
  sink(amount); // @before-use
  return amount * factor + pair->second;
}

int main(int argc, char **argv) {
  struct pair pair = {argc, atoi(argv[0])};
  sink(scaled(argc + 9, &pair));
  return 0;
}
