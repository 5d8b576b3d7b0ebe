#pragma once
#include <stdint.h>

typedef struct {
  uint8_t kind : 3;
  int32_t depth : 11;
  uint64_t wide : 40;
  double weights[2][3];
} Record;

enum Mode { SLOW = -2, FAST = 7 };

void consume(long value);
long tally(const Record *record, int rounds);

static inline int clamp(int value, int limit) {
  int excess = value - limit;
  if (excess > 0) {
    int trimmed = value - excess;
    consume(trimmed);
    return trimmed;
  }
  return value;
}
