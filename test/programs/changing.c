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

__attribute__((noinline)) void passed_on(int given) {
  sink(given); // @before-passing
  sink(0); // @after-passing
  sink(1);
}

int main(int argc, char **argv) {
  struct pair pair = {argc, atoi(argv[0])};
  sink(scaled(argc + 9, &pair));
  passed_on(argc + 4);
  return 0;
}
