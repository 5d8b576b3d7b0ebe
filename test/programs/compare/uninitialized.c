// Copies bytes that were never written, which hold something else in each build. Nothing depends on them.
#include <stdlib.h>

#define APART __attribute__((noinline))
volatile int sink;

APART void leave_behind(int *block) {
  block[10] = 42;
  free(block);
}

APART int copy_from_heap(void) {
  volatile int *block = malloc(64);
  int copy = block[10];
  return copy;
}

APART int copy_from_stack(void) {
  volatile int unset[8];
  int copy = unset[7];
  return copy;
}

int main(void) {
  void *volatile block = malloc(64);
  leave_behind(block);
  sink = copy_from_heap();
  sink = copy_from_stack();
  return 0;
}
