/* Values that the optimizer drops though their operands live on, and tail calls. */
#include <stdio.h>

#define APART __attribute__((noinline))

struct point {
  short x;
  long y;
};

volatile long total;
int table[4] = {3, -5, 7, -11};

APART void sink(long value) { total += value; }

APART void arithmetic(int a, unsigned b, long c) {
  int quotient = a / (int)b;
  int remainder = a % (int)b;
  unsigned large = (unsigned)a / b;
  int shifted = a >> (b & 3);
  long wide = c >> (b & 7);
  unsigned logical = (unsigned)a >> (b & 7);
  signed char narrow = (signed char)(a * (int)b);
  long extended = narrow - c;
  int less = a < (int)b;
  int below = (unsigned)a < b;
  int chosen = a < 0 && b != 0 ? ~a : -a;
  sink(a);
  sink(b); // @arithmetic
  sink(c);
  sink(a + b + c);
}

APART long loads(const struct point *points, int at) {
  long sum = points[at].x + points[at].y;
  int entry = table[at] * at;
  if (entry < 0)
    entry = -entry;
  total = points[at].x + points[at].y;
  return at;
}

static inline int countdown(int depth, int step) {
  if (depth > 0 && total > step)
    return countdown(depth - 1, step * 2);
  return (int)total << 3;
}

APART void last(int n) {
  sink(n); // @last
  total++;
}

APART void middle(int n) { last(n + 1); }

APART void first(int n) { middle(n * 2); }

int main(int argc, char **argv) {
  struct point points[3] = {{-1, 10}, {-2, 20}, {-3, 30}};
  arithmetic(-1000 * argc - 7, argc + 6, -123456789012L * argc);
  arithmetic(1000 * argc + 7, argc + 2, 99 * argc);
  loads(points, argc);
  loads(points, argc + 1);
  sink(countdown(argc + 1, argc));
  first(argc);
  printf("%ld\n", total);
  return 0;
}
