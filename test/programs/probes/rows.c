// Calls `subject` with each row in turn, over and over, so that many conditions can be tried in one process.
#include <math.h>
#include <stddef.h>

#define KEEP __attribute__((noinline, used))

enum shade { DARK = -1, LIGHT = 7 };

struct record {
  short small;
  unsigned low : 5;
  int high : 9;
  enum shade shade;
  unsigned char bytes[4];
  struct record *next;
};

struct record last = {-3, 31, -200, DARK, {0, 128, 255, 1}, NULL}, first = {9, 2, 77, LIGHT, {3, 2, 1, 0}, &last};

struct row {
  int a;
  unsigned b;
  long c;
  struct record *p;
  signed char e;
  unsigned long u;
  double d;
  float f;
} rows[] = {
    {0, 0, 0, &first, 0, 0, 0.0, -0.0f},
    {1, 1, 1, &last, 1, 1, 0.1, 0.1f},
    {-1, 4294967295u, -1, NULL, -1, -1ul, -2.5, -2.5f},
    {2147483647, 2147483648u, 1l << 40, &first, 127, 1ul << 63, 7, 7},
    {-2147483647 - 1, 7, -(1l << 62), &last, -128, 3, INFINITY, -INFINITY},
    {7, 3, 2, &first, 'a', 255, NAN, 3},
    {3, 31, -7, &first, 2, 64, 1e-320, 1e-40f},
};

volatile long sink;
volatile int current;

KEEP void rest(void) { sink += 3; }

KEEP void subject(int a, unsigned b, long c, struct record *p, signed char e, unsigned long u, double d, float f) {
  sink = a + b + c + (long)p + e + u + (d < f);
}

int main(void) {
  for (;;) {
    for (current = 0; current < (int)(sizeof rows / sizeof *rows); current++) {
      struct row *r = &rows[current];
      subject(r->a, r->b, r->c, r->p, r->e, r->u, r->d, r->f);
    }
    rest();
  }
}
