#include <limits.h>
#include <stdio.h>

static int padded(int size) {
  int total = size + 100;
  int has_wrapped = total < size; // @differs
  if (has_wrapped)
    return -1;
  return total;
}

int main(int argc, char **argv) {
  int room = padded(INT_MAX - argc);
  printf("%d\n", room);
  return 0;
}
