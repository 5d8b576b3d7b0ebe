#define KEEP __attribute__((noinline, weak))

static volatile long sink;

KEEP long fetch(long seed) { return seed * 7 + sink % 1; }
KEEP void report(long value) { sink = value; }

long work(long seed) {
  long lost = fetch(seed);
  report(lost / 8);
  report(-1); // @late
  return 0;
}
