#include <stdio.h>

/* Keeps functions apart, as if each were in a file of its own. */
#define NOINLINE __attribute__((noinline))

struct item {
  int qty;
  int unit;
};

struct order {
  const char *customer;
  struct item items[2];
};

NOINLINE static void sink(int value) {
  printf("%d\n", value);
}
