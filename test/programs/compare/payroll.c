#include <stdio.h>
#include <stdlib.h>

#define APART __attribute__((noinline))
volatile int base_rate = 57;

static int overtime(int hours, int rate) {
  int premium = rate * 150 / 100; // @unnamed
  return (hours - 40) * premium;
}

APART int gross_of(int hours, int rate) {
  return hours * rate + overtime(hours, rate);
}

APART unsigned bucket_of(int key) {
  unsigned bucket = (unsigned)(key * 37 + 11) % 61; // gcc -O0 keeps the dividend in this variable's slot.
  return bucket;
}

struct band {
  int low, high;
};

APART int spread(int gross, int week) {
  struct band band = {gross / 3, week * 819}; // @member
  return band.high * band.high + band.low;
}

int main(int argc, char **argv) {
  long total = 0;
  for (int week = 0; week < 52; week++) { // @weeks
    int gross = gross_of(41 + week, base_rate);
    total += gross + bucket_of(week) + spread(41, week);
    if (argc > 1 && week == 0) {
      FILE *ledger = fopen(argv[1], "a");
      fprintf(ledger, "%d\n", gross);
      fclose(ledger);
    }
  }
  printf("%ld\n", total);
  return 0;
}
