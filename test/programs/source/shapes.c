/* Functions whose models are checked; nothing here is run. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include "macros.h"

typedef unsigned char byte;
struct pair { int first, rest[2]; };
int sum(int first, ...) { return first; }
void keep(void *address) { __asm__("" : : "r"(address)); }
jmp_buf retry;

int loops(int n) {
  int total = 0; // @total
  for (int i = 0; /* @init */
       i < n; // @test
       i++) { // @step
    if (i == 3) // @skip
      continue; // @continue
    total += i; // @add
  }
  while (1) { // @forever
    if (total > 9) // @enough
      break; // @break
    total++; // @bump
  }
  do {
    total--; // @once
  } while (0); // @never
  return total; // @result
} // @end

int resumed_at(int stage, int n) {
  switch (stage) {
  case 0:
    if (n < 4) // @short
    case 1:
      n *= 2; // @filled
    n++; // @decoded
  }
  return n;
}

int jumps(int n) {
  void *next = &&again; // @address
  switch (n) { // @switch
  case 1 ... 3:
  case SIDE:
    n = 5; // @low
  case 7:
    goto *next; // @computed
  case 8:
    abort(); // @abort
  }
  goto done; // @goto
again:
  n--; // @again
done:
  return n; // @done
}

int writes(int a, int b, int *p, ...) {
  struct pair whole, lent; // @declare
  int cells[3], passed[3];
  static int calls = 1; // @static
  va_list more;
  a > 0 && (b = 1); // @guarded
  whole.rest[1] = a; // @member
  cells[b] = (byte)-a + (b) - (a) * b; // @element
  p[0] = *p++; // @through
  keep(passed);
  keep(lent.rest);
  __asm__("" : "=r"(a) : "r"(b)); // @asm
  b = fabs(a); // @library
  va_start(more, p);
  a = va_arg(more, unsigned int); // @variadic
  calls++;
  return whole.rest[1] + cells[0] + a + b + calls;
}

int expands(int a, int b) {
  int i, JOIN(to, tal) = 0; // @pasted
  SWAP(a, b); // @swap
  CHECK(a); // @check
  EACH(i, b) // @each
    total += SUM(i); // @body
  b = ({ int twice = a * 2; twice; }); // @block
  return total + b; // @after
}

int unsure(int a, int b) {
  a = SIDE; // @plain
  b = SCALE; // @default
  TRACE(a); // @trace
  LEAVE_IF(b); // @leave
  keep(0); // @before
#ifdef EXTRA
  sum(a, b++), keep(0); // @extra
#endif
#if 0
  b = 9; // @dead
#endif
  return a + b; // @last
} // @unsure-end

int resumed(int n) {
  if (setjmp(retry)) // @setjmp
    return n;
  keep(0); // @thrower
  return 0;
}

int old(a, b)
int a; char *b;
{
  return a + *b;
}

int main(void) { return 0; }
