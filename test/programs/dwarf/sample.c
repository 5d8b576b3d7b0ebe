#include "sample.h"
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

static volatile enum Mode mode = FAST;
_Thread_local int per_thread = 3;
_Thread_local _Alignas(32) char aligned_per_thread[5];

__attribute__((noinline)) int price(int qty, int unit) {
  static int calls = 40;
  const int bonus = -5;
  int total = qty * unit;
  calls++;
  total -= bonus;
  total = clamp(total, 1000);
  if (total == 999) abort();
  consume(total + calls); // @priced
  consume(unit);
  return total;
}

int main(int argc, char **argv) {
  Record record = {.kind = 5, .depth = -3, .wide = 1ul << 35, .weights = {{argc}}};
  printf("%zu %zu\n", sizeof record, offsetof(Record, weights));
  consume(price(argc + 4, mode + per_thread));
  consume(tally(&record, clamp(argc, 3) + (argv[0] != NULL)));
  return 0;
}
