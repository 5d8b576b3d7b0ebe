// Rare assignments that become conditional moves, in loops too hot to halt in at each pass.
#include <pthread.h>
#include <stdio.h>

#define COUNT 2000000
#define KEPT __attribute__((noinline))

static int values[COUNT];

KEPT int largest(const int *items, int count) {
  int best = 0;
#ifdef __clang__
#pragma clang loop vectorize(disable) unroll(disable)
#endif
  for (int i = 0; i < count; i++) {
    int item = items[i];
    if (item > best)
      best = item; // @largest
  }
  return best;
}

KEPT int last_match(const int *items, int count, int wanted) {
  int found = -1;
  for (int i = 0; i < count; i++) {
    if (items[i] == wanted)
      found = i; // @match
  }
  return found;
}

KEPT int clamp(int value, int low, int high) {
  if (value < low) // @clamping
    value = low; // @low
  else if (value > high)
    value = high; // @high
  return value;
}

KEPT int charge(int amount, unsigned flags) {
  int fee = 3;
  if (!(flags & 4) && amount != 0)
    fee = amount * 2; // @fee
  return fee + amount;
}

KEPT int wrap(int step, int limit) {
  if (limit > 0) {
    step -= limit;
    if (step > 0)
      limit = step; // @wrapped
  }
  return limit;
}

static void *search(void *result) {
  *(int *)result = largest(values, COUNT);
  return NULL;
}

int main(int argc, char **argv) {
  values[700000] = 5;
  values[1200000] = -9;
  values[1900000] = 8;
  pthread_t other;
  int own, others = 0;
  if (argv[1])
    pthread_create(&other, NULL, search, &others);
  search(&own);
  if (argv[1])
    pthread_join(other, NULL);
  long total = own + others + last_match(values, COUNT, 4 + argc) + wrap(argc, 4 + argc) + wrap(9 + argc, 3 + argc);
  for (int i = 0; i < COUNT; i++)
    total += clamp(values[i], -argc, 5 + argc) + charge(values[i], argc);
  printf("%ld\n", total);
  return 0;
}
