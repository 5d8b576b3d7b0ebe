#include "sample.h"

volatile long consumed;

__attribute__((noinline)) void consume(long value) { consumed = value; }

__attribute__((noinline)) long tally(const Record *record, int rounds) {
  long sum = record->depth;
  for (int round = 0; round < rounds; round++) {
    double share = record->weights[0][round % 3] / 2;
    sum += clamp(round + (int)share, record->kind);
    consume(sum); // @tallied
  }
  return sum;
}
