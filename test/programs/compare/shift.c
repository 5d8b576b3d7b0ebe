#include <stdio.h>

volatile unsigned input = 5;

static unsigned shifted(unsigned word, int by) {
  unsigned moved = word << by; // @differs
  return moved;
}

int main(void) {
  unsigned low = shifted(input, 3);
  printf("%u\n", low);
  unsigned high = shifted(input, 35);
  printf("%u\n", high);
  return 0;
}
