#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

volatile long asked;

__attribute__((noinline)) int has_room(int used, int extra) {
  asked++;
  int wanted = used + extra;
  int fits = wanted >= used; // @differs
  return fits;
}

int main(int argc, char **argv) {
  long rounds = atol(argv[1]);
  long granted = 0;
  for (long round = 1; round <= rounds; round++) {
    int used = round == 123456 ? INT_MAX : (int)round;
    granted += has_room(used, argc);
  }
  printf("%ld\n", granted);
  return 0;
}
