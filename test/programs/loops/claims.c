/* Loops in which a relation that looks right is false, each beside one in which it is true. */
#define KERNEL __attribute__((noinline))
int more(unsigned key);

KERNEL void odd_stride(void) {
  unsigned key = 0;
  for (unsigned i = 0; more(key); i++)
    key += 3;
}

/* The key comes round to 0 after four iterations. */
KERNEL void even_stride(void) {
  unsigned key = 0;
  for (unsigned i = 0; more(key); i++)
    key += 0x40000000u;
}

/* The key comes round after 2^32 iterations, and the counter goes on. */
KERNEL void wide_counter(void) {
  unsigned key = 0;
  for (unsigned long i = 0; more(key); i++)
    key += 3;
}

KERNEL void pointer_bumped(int *x, int n) {
  for (int i = 0; i < n; i += 1)
    x[i] ^= 5;
}

KERNEL void counted_down(int n, volatile int *x) {
  int spare = 0;
  for (int i = 0; i < n; i++)
    spare = spare * 7 + 1;
  *x = spare;
}

/* clang unrolls these, and counts the laps down from a bound that it has shifted and masked. */
KERNEL unsigned rounds(unsigned state, unsigned bits) {
  unsigned i = 0;
  while (i < (bits + 7u) / 8u) {
    state = state * 33 ^ (state >> 3);
    i++;
  }
  return state;
}

/* The sum wraps for the last thousand sizes, and the test of the size lets through only some of those. */
KERNEL unsigned padded(unsigned state, unsigned size) {
  if (size > 0xffffff00u)
    return 0;
  unsigned i = 0;
  while (i < (size + 1000u) / 8u) {
    state = state * 33 ^ (state >> 3);
    i++;
  }
  return state;
}
