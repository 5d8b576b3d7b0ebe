#include <stdio.h>

int reset(int *count, float *level);

int main(void) {
  int cell;
  printf("%d\n", reset(&cell, (float *)&cell));
  return 0;
}
