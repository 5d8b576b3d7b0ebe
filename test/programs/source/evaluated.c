/* Statements that the evaluator is given; nothing here is run. */
#include <stdlib.h>

enum color { RED, GREEN = 5 };
struct record { short low, high; signed flag : 3; };
int other(int n) { return n; }

int statements(int a, int b, int c, int *p, struct record r, struct record *q, volatile int v, long double wide, double d) {
  a = b + 1, c = a * c; // @chain
  b > 0 && (a = 7); // @guarded
  a = b + c; // @sum
  a = b / c; // @quotient
  a = b << c; // @shift
  a = d; // @truncate
  a = v; // @volatile
  a = wide; // @wide
  a = p[1] + q->high + q->flag; // @load
  *p++ = b; // @store
  *p = 1, a = p[1]; // @after-store
  a = p[0] + other(b); // @beside-call
  c = p[0], other(b + 1); // @before-call
  r.flag = b; // @field
  a = abs(b) + __builtin_clz(c); // @pure
  a = sizeof(struct record) + sizeof a++ + GREEN + "0123"[b]; // @constants
  d = d * d + 1; // @fused
  if (b < c) // @test
    a = 1; // @then
  switch (b) { // @switch
  case GREEN:
    return 1; // @green
  case 'a' ... 'z':
    return 2; // @letter
  }
  return a; // @otherwise
}

int main(void) { return 0; }
