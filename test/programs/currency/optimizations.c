// One function for each thing that an optimizer does to variables and statements.
#include <stdio.h>
#include <stdlib.h>

#define NOINLINE __attribute__((noinline))
#define INLINE static inline __attribute__((always_inline))

volatile int seen;
int table[8] = {3, 1, 4, 1, 5, 9, 2, 6};
int counter, left, right;

// Overwrites every scratch register, whatever the compiler knows of it.
NOINLINE void sink(int value) {
  seen = value;
  __asm__ volatile("xor %%eax, %%eax; xor %%ecx, %%ecx; xor %%edx, %%edx; xor %%esi, %%esi; xor %%edi, %%edi;"
                   "xor %%r8d, %%r8d; xor %%r9d, %%r9d; xor %%r10d, %%r10d; xor %%r11d, %%r11d" ::
                       : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "memory");
}

NOINLINE int next(int value) {
  sink(value);
  return seen * 3 + 1;
}

NOINLINE int price(int qty, int unit) {
  int total = qty * unit;
  total += 5;            // @add
  total *= 2;            // @double
  int tax = total / 10;  // @tax
  sink(tax);
  sink(1);               // @after-tax
  return unit;
}

NOINLINE int copies(int seed) {
  int first = next(seed);
  int second = first;
  int third = second;
  sink(third);  // @copies
  return third;
}

INLINE void bump(int *value, int by) { *value += by; }

NOINLINE int through_pointer(int by) {
  int level = 7;
  bump(&level, by);
  sink(by);  // @through-pointer
  return by;
}

struct flags {
  unsigned ready : 1;
  int level : 5;
  unsigned code : 10;
};

INLINE struct flags make_flags(int seed) {
  struct flags made = {seed & 1, seed % 7, seed * 3};
  return made;
}

NOINLINE int bit_fields(int seed) {
  struct flags flags = make_flags(seed);
  sink(flags.level);  // @bit-fields
  return flags.level;
}

NOINLINE int dead_assignment(int index) {
  int value = next(index);
  sink(value);
  value = table[index];
  table[index] = 0;
  sink(2);  // @dead
  return index;
}

NOINLINE int dead_on_one_path(int index, int choice) {
  int value = next(index);
  sink(value);
  if (choice) {
    sink(3);
    value = index * 11;
  }
  sink(4);  // @dead-on-one-path
  return index;
}

NOINLINE int sunk(int a, int b, int choice) {
  int product = a * b;
  sink(5);  // @sunk
  if (choice)
    return next(product);
  return 0;
}

NOINLINE int hoisted(int a, int b, int count) {
  int step = 1;
  for (int i = 0; i < count; i++) {
    sink(step + i);  // @hoisted
    step = a * b;
  }
  return step;
}

NOINLINE int redundant(int a, int b, int choice) {
  int sum = 0;
  if (choice) {
    sum = a + b;
    sink(sum);
  }
  sink(6);  // @redundant
  sum = a + b;
  return sum;
}

NOINLINE int unset(int seed) {
  int later;
  sink(seed);  // @unset
  later = next(seed);
  return later;
}

NOINLINE void promoted(int count) {
  for (int i = 0; i < count; i++) {
    int step = i * i + 1;
    counter = counter * 3 + step;  // @promoted
  }
}

NOINLINE void stores(int a, int b) {
  left = a;
  int quotient = a / b;  // @dead-store
  left = quotient;
  right = b;  // @stores
}

NOINLINE int selected(int value, int limit) {
  int clamped = 0;
  if (value > limit) {
    value = limit;  // @selected
    clamped = 1;
  }
  return value * 2 + clamped;
}

NOINLINE void merged(int choice) {
  if (choice) {
    left = next(1);
    sink(7);  // @merged-left
  } else {
    right = next(2);
    sink(7);  // @merged-right
  }
  seen = 0;
}

NOINLINE void unrolled(void) {
  for (int row = 0; row < 2; row++) {
    for (int column = 0; column < 3; column++) {
      sink(row * 10 + column);  // @unrolled
    }
  }
  seen = 0;
}

NOINLINE long vectorized(const int *values, int count) {
  long total = 0;
  for (int i = 0; i < count; i++) {
    total += values[i];  // @vectorized
  }
  return total;
}

NOINLINE int either(int given, int fallback) {
  int chosen = given ? given : next(fallback);
  sink(chosen);
  sink(8);  // @either
  return fallback;
}

NOINLINE int magnitude(int value) {
  int size = value < 0 ? -value : value;
  int half = value >> 1;
  sink(9);  // @magnitude
  return value;
}

NOINLINE int stack_arguments(int a, int b, int c, int d, int e, int f, int g, int h) {
  sink(a + b + c + d + e + f);  // @stack-arguments
  return next(g) + h;
}

NOINLINE void tail_branch(int value) {
  if (value < 0)
    sink(value);  // @tail-branch
}

NOINLINE int without_code(int seed) {
  int result = next(seed);
  // @comment
  sink(result);  // @after-comment
  return result;
}
// @between-functions

NOINLINE int crash(int *pointer, int seed) {
  int doubled = seed * 2;
  sink(doubled);
  return *pointer + doubled;  // @crash
}

int main(int argc, char **argv) {
  int one = atoi(argc > 1 ? argv[1] : "1");
  sink(one);  // @argc
  int values[32];
  for (int i = 0; i < 32; i++) values[i] = i * one;
  int sum = price(4 + one, 9 + one) + copies(one) + through_pointer(2 + one) + bit_fields(40 + one);
  sum += dead_assignment(4 + one);
  for (int choice = 0; choice < 1 + one; choice++) {
    sum += dead_on_one_path(1 + one, choice) + sunk(5 + one, 6 + one, choice) + redundant(one, 2 + one, choice);
    sum += selected(30 * choice, 19 + one) + either(choice * 5, one);
    merged(choice);
    tail_branch(choice - one);
  }
  sum += hoisted(2 + one, 4 + one, 2 + one) + unset(one) + magnitude(-12 - one) + without_code(one);
  sum += stack_arguments(one, 2, 3, 4, 5, 6, 6 + one, 7 + one);
  promoted(2 + one);
  stores(99 + one, 6 + one);
  unrolled();
  sum += vectorized(values, 31 + one);
  if (argc > 2) sum += crash(argv[2][0] ? NULL : values, 20 + one);
  printf("%d %d\n", sum, counter);
  return 0;
}
