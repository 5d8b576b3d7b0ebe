#include <setjmp.h>
#include <stdlib.h>

#define OPAQUE __attribute__((noinline))
#ifdef __OPTIMIZE__
#define INLINED inline __attribute__((always_inline))
#else
#define INLINED
#endif

volatile int seen;
volatile int five = 5;
static jmp_buf escape;

OPAQUE void sink(int value) {
  seen = value; // @sink
}

OPAQUE void price(int qty, int unit) {
  int total = qty * unit; // @multiply
  total += 5;             // @add
  total *= 2;             // @double
  int tax = total / 10;   // @tax
  sink(tax);              // @pay
  sink(1);                // @done
}

static INLINED int twice(int value) {
  sink(value);      // @twice-first
  sink(value + 1);  // @twice-second
  return value * 2; // @twice-return
}

OPAQUE int with_inline(int value) {
  sink(0);                    // @before-inline
  int doubled = twice(value); // @call-inline
  sink(doubled);              // @after-inline
  return doubled + seen;
}

OPAQUE int last(int value) {
  sink(value); // @last-first
  return value + seen;
}

OPAQUE int jumper(int value) {
  sink(2);
  return last(value + 1); // @tail-call
}

OPAQUE int descend(int depth) {
  if (depth == 0) return seen;
  int below = descend(depth - 1); // @recurse
  sink(below + depth);            // @after-recurse
  return seen;
}

OPAQUE void leap(void) {
  if (five) longjmp(escape, 1);
}

OPAQUE void abandoned(void) {
  leap(); // @leap
  sink(3);
}

OPAQUE void jumps(void) {
  if (setjmp(escape) == 0) {
    abandoned();
    sink(4);
  } else {
    sink(5); // @landed
  }
  seen++;
}

static int compare(const void *left, const void *right) {
  return *(const int *)left - *(const int *)right; // @compare
}

OPAQUE void branches(int choice) {
  if (choice > 3) { // @choose
    seen = 10;      // @taken
    sink(7);        // @taken-tail
  } else {          // @else
    five = 5; // @skipped
    sink(7);  // @skipped-tail
  }
  seen++; // @joined
}

OPAQUE int sum(int count) {
  int total = 0;
  for (int i = 0; i < count; i++) { // @loop
    total += i * i;                 // @body
    sink(total);                    // @report
  }
  // @no-code
  return total; // @sum-return
}

int main(void) {
  int pair[] = {five, 1}; // @main-first
  price(five, five * 2);
  with_inline(five);
  jumper(five); // @call-jumper
  sink(6);      // @after-jumper
  descend(five);
  jumps();
  qsort(pair, 2, sizeof *pair, compare); // @sort
  branches(five);                        // @after-sort
  sum(five + 3);
  sink(last(five) + twice(five)); // @several
  return 0;                       // @main-return
}
