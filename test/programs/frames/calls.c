// Each stop is in `leaf` or marked in place. Arguments are constants or kept by the caller, so that a call site has them.
#include <stdio.h>
#include <stdlib.h>
#define KEEP __attribute__((noinline))

volatile int seen;
int library_entry(int value, int (*callback)(int));

KEEP void note(int value) { seen = value; }
/** Changes every scratch register, as far as the compiler knows. */
KEEP void clobber(void) { fflush(stdout); seen++; }

KEEP int chained_leaf(int amount) {
  note(amount);
  clobber();
  return seen; // @chained
}
static inline int inlined_hop(int amount) { return chained_leaf(amount + 1); }
KEEP int second_hop(int amount) { return inlined_hop(amount * 2); }
KEEP int first_hop(int amount) { return second_hop(amount + 3); }

KEEP int forked_leaf(int amount) {
  note(amount);
  clobber();
  return seen + 1; // @forked
}
KEEP int left(int amount) { return forked_leaf(amount + 10); }
KEEP int right(int amount) { return forked_leaf(amount + 20); }
KEEP int choose(int amount) {
  if (amount & 1) return left(amount);
  return right(amount);
}

KEEP int twice_leaf(int amount) {
  note(amount);
  clobber();
  return seen + 2; // @twice
}
KEEP int either_jump(int amount) {
  if (amount > 5) {
    note(amount);
    return twice_leaf(100);
  }
  return twice_leaf(200);
}

int pong(int count);
KEEP int ping(int count) {
  if (count > 0) return pong(count - 1);
  clobber();
  return seen + 3; // @cycle
}
KEEP int pong(int count) {
  seen++;
  return ping(count - 1);
}

KEEP int pointed_leaf(int amount) {
  note(amount);
  clobber();
  return seen + 4; // @pointed
}
KEEP int pointed_hop(int amount) { return pointed_leaf(amount + 1); }
int (*volatile pointer)(int) = pointed_hop;

KEEP int callback(int amount) {
  note(amount);
  clobber();
  return seen + 5; // @callback
}
KEEP int into_library(int amount) { return library_entry(amount, callback); }

static int by_size(const void *a, const void *b) {
  return *(const int *)a - *(const int *)b; // @compared
}
KEEP void sort_two(int *values) { qsort(values, 2, sizeof *values, by_size); }

KEEP int widened(unsigned long wide) {
  note((int)wide);
  clobber();
  return seen + 6; // @widened
}
KEEP long narrowing(long whole) { return widened((unsigned)whole) + whole; }

KEEP static int unpassed(int used, int dropped) {
  note(used);
  return seen + 7; // @unpassed
}

KEEP void quiet(void) {
  seen++; // @quiet
}
KEEP int scratch_keeper(int kept) {
  quiet();
  return kept * 3;
}

KEEP int last_leaf(int amount) {
  note(amount);
  return seen - 8; // @last
}

int main(int argc, char **argv) {
  static int values[] = {2, 1};
  first_hop(4);
  choose(1);
  choose(2);
  either_jump(9);
  either_jump(1);
  ping(4);
  ping(0);
  ping(2);
  pointer(7);
  into_library(30);
  sort_two(values);
  narrowing(0x500000007 + seen * 0x100000000);
  unpassed(seen, 61);
  unpassed(seen, 62);
  scratch_keeper(values[1]); // @in-main
  return last_leaf(8);
}
