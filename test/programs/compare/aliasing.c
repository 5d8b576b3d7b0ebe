#include <stdio.h>

__attribute__((noinline)) int reset(int *count, float *level) {
  *count = 7;
  *level = 0.0f;
  int seen = *count; // @differs
  return seen * 3;
}

int shared;
void *volatile place = &shared;

int main(void) {
  int result = reset(place, place);
  printf("%d\n", result);
  return 0;
}
