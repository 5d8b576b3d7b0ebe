// Shapes of code for which a compiler's lines or locations mislead, and values that only their surroundings give away.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NOINLINE __attribute__((noinline))

struct edge {
  float start, end, x, slope;
};
struct pair {
  int first, second;
  long rest;
};
struct span {
  int x, y;
  struct span *next;
};

volatile int seen;
volatile float level;
int table[8] = {3, 1, 4, 1, 5, 9, 2, 6};
short codes[4] = {0, -253, 18, -7};
int blocks[64];
static int split[4] = {23, 16, 26, 10};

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

NOINLINE void change(int *value) { *value += seen; }

NOINLINE int empty_cases(int choice, int *where, long amount) {
  switch (choice & 7) {
  case 0:
    where[0] += choice;
    break;
  case 1:
    where[1] *= choice;
    break;
  case 2:
    amount = choice * 5;
    break;
  case 3:
    choice *= where[2];
    break;
  case 4:
    choice ^= where[3];
    break;
  default:
    choice += (amount - where[0]) % 11;
    break;
  }
  sink(choice);  // @empty-case
  return where[0];
}

NOINLINE int lowest(struct span *node, int from, int to) {
  int top = 0, width = 0, waste = 0;
  while (node->x < to) {
    if (node->y > top) {
      waste += width * (node->y - top);
      top = node->y;
      if (node->x < from)
        width += node->next->x - from;
      else
        width += node->next->x - node->x;  // @shared-copy
    } else {
      width += 1;
    }
    node = node->next;
  }
  return top + waste;
}

NOINLINE unsigned long halvings(unsigned long count) {
  unsigned long times = 0;
  while (count > 1) {
    count >>= 1;
    ++times;
  }
  return times;  // @halved
}

NOINLINE int top_bit(int exponent) {
  if (exponent <= 0) return 0;
  int mask = 1;
  while (exponent >= mask) mask <<= 1;
  mask >>= 1;  // @speculated-lap
  sink(mask);
  return mask;
}

NOINLINE int unextended(unsigned index) {
  int code = codes[index >> 2];
  if (!code) return 0;
  int run = (code >> 4) & 15;
  int size = code & 15;  // @unextended
  table[run & 7] <<= size;
  return code >> 8;
}

NOINLINE void masked(int a, int b) {
  unsigned flags = next(a) | 128;
  if (!(flags & 1)) {
    if (flags & 16)
      sink(b);
    else
      flags &= ~64;
  }
  sink(b);  // @masked
  if (flags & 1) sink(1);
  if (flags & 64) sink(2);
}

NOINLINE int last_used(void) {
  int end = 63;
  for (; end > 0 && blocks[end] == 0; --end) {
  }
  if (end == 0) sink(7);
  sink(end);  // @two-part-test
  return end;
}

NOINLINE int overwritten_parameter(unsigned given, int other) {
  int twice = other * 2;  // @one-constant
  sink(twice);
  given = 25;
  return next(given);
}

NOINLINE int dead_store_after_call(int seed) {
  int value = seed;
  change(&value);
  value = next(seed);
  sink(value);  // @dead-result
  return seed;
}

NOINLINE void packed(int depth, struct pair both) {
  both.second += table[depth] - 27;
  if (depth > 0) packed(depth - 1, both);  // @packed
  if (both.second & 4) sink(both.rest);
}

static int count_down(int depth, int carried) {
  if (carried % 2 == 0) return depth;  // @looped-recursion
  sink(carried);
  if (depth > 0) return count_down(depth - 1, carried + seen + 1);
  return carried;
}

NOINLINE void split_global(int a, int b) {
  split[0] = a;
  int quotient = a / b;  // @split-global
  split[0] += quotient;
}

NOINLINE int loaded(struct edge *edge, int *counts) {
  float x = edge->x;
  int count = counts[2] + 3;
  sink(counts[2]);
  level = x * 2;
  edge->x = counts[2] = 0;
  sink(1);  // @loaded
  return 0;
}

NOINLINE int results(int seed) {
  int scaled = next(seed) * 4 + 1;
  sink(scaled - 1);
  int unused = next(seed + 1);
  sink(2);  // @results
  return seed;
}

NOINLINE void drain(int count) {
  int left = table[count] + next(count);
  while (left) left = next(left) % 7 == 0 ? 0 : left / 2;
  sink(3);  // @tested
}

NOINLINE int shared_call(int choice, int a, int b) {
  if (choice) {
    table[1] = a;
    sink(a);  // @shared-call
  } else {
    codes[0] = b;
    sink(a);
  }
  return seen;
}

NOINLINE void shared_store(int *values, int count, int choice) {
  for (int i = 0; i < count; i++) {
    if (choice)
      values[i] += 1;  // @shared-store
    else
      values[i] *= 3;
  }
}

NOINLINE int odd_ones(int *to, int *from, int count) {
  int kept = 0;
  for (int i = 0; i < count; i++) {
    if (from[i] & 1)  // @unrolled-test
      to[kept++] = from[i];
  }
  return kept;
}

NOINLINE void stored_on_path(int choice) {
  int value = choice;
  change(&value);
  if (choice > 5) {
    sink(5);
    value = 9;
  }
  sink(6);  // @stored-on-path
}

#define CLAMP(result, value)            \
  {                                     \
    result = value;                     \
    if (limit) {                        \
      int room = limit - 2;             \
      if (result > room) result = room; \
    }                                   \
  }

NOINLINE int clamped(int value, int limit) {
  int taken;
  CLAMP(taken, value);
  sink(4);  // @macro
  return value + limit;
}

NOINLINE unsigned doubled(unsigned room, const unsigned *needed) {
  sink(room);
  while (*needed > room)
    room *= 2;
  sink(room);  // @doubled
  return room;
}

struct hasher {
  unsigned long lanes[5];
  char buffer[24];
};

static inline void copy_bytes(void *to, const void *from, size_t size) { memcpy(to, from, size); }

static inline void reset(struct hasher *hasher, unsigned long seed) {
  struct hasher fresh = {0};
  fresh.lanes[1] = seed + 0x60ea27eeadc0b5d6;  // @expanded-copy
  fresh.lanes[2] = seed + 0xc2b2ae3d27d4eb4f;
  fresh.lanes[3] = seed;
  fresh.lanes[4] = seed + 0x61c8864e7a143579;
  copy_bytes(hasher, &fresh, sizeof fresh);
}

NOINLINE void absorb(struct hasher *hasher) { sink(hasher->lanes[seen & 3]); }

NOINLINE void expanded_copy(int rounds) {
  struct hasher hasher;
  for (int round = 0; round < rounds; round++) {
    reset(&hasher, 5);
    absorb(&hasher);
  }
}

NOINLINE void unrolled_arms(float *t, int mirrored) {
  int j;
  if (mirrored) {
    for (j = 4; j <= 7; ++j) t[j] = 1 - t[7 - j];
  } else {
    for (j = 4; j <= 7; ++j) t[j] = 0.5f + t[j - 4];
  }
  t[8] = 1;
  sink(0);  // @past-unrolled
}

NOINLINE float nearest(const float *along, const float *distance, int count) {
  float least = 100;
  for (int i = 0; i < count; i++) {
    float away = distance[i] * level;
    if (away < least) {
      float t = along[i] / level;
      if (t >= 0.0f && t <= 1.0f)
        least = away;  // @selected
    }
  }
  return least;
}

// Here, so that the program needs no libm.
NOINLINE float floorf(float value) { return (int)value - ((int)value > value); }

static inline void corners(const int *box, float scale, int *left, int *top) {
  sink(box[0]);
  *left = (int)__builtin_floorf(box[0] * scale);
  *top = (int)__builtin_floorf(box[1] * scale);
}

static inline void whole_corners(const int *box, float scale, int *corner) {
  corners(box, scale, corner, corner + 1);  // @lane-calls
}

NOINLINE void lane_calls(const int *restrict boxes, int *restrict corner, int count) {
  for (int i = 0; i < count; i++) whole_corners(boxes + 2 * i, level, corner + 2 * i);
}

NOINLINE double show(double value, double scale) {
  sink((int)(value * scale));
  sink(1);
  return 1;  // @subtracted-argument
}

static volatile int ticks;
NOINLINE double now(void) { return ticks += 37; }

NOINLINE double elapsed(void) {
  double start = now() + 4;
  sink(40);
  double shown = show(now() - start, 2);
  return shown + start;
}

static inline unsigned hash_of(const void *bytes) {
  unsigned word;
  memcpy(&word, bytes, sizeof word);
  return (word * 2654435761u) >> 17;
}

NOINLINE void insert_all(unsigned *heads, unsigned short *chain, const char *text, unsigned at, unsigned end) {
  while (at < end) {
    const unsigned slot = hash_of(text + at);
    size_t distance = at - heads[slot];
    if (distance > 65535) distance = 65535;
    chain[(unsigned short)at] = distance;  // @shifted-product
    heads[slot] = at;
    at++;
  }
}

struct shelf {
  struct label {
    const char *name;
    char row;
  } *labels;
  int size, used;
};
NOINLINE void enlarge(struct shelf *shelf) { shelf->size += 8; }

NOINLINE void add_label(struct shelf *shelf) {
  int old = shelf->size;
  enlarge(shelf);
  while (old < shelf->size)
    shelf->labels[old++].name = NULL;
  shelf->labels[shelf->used].row = 1;
  sink(shelf->used);  // @index-turned-pointer
}

NOINLINE int find_from(struct span *span, int wanted) {
  sink(wanted);
  if (span->x < wanted) return find_from(span->next, wanted);
  sink(span->y);  // @passed-on
  return span->x + wanted;
}

NOINLINE void read_item(int *item, int a, int b, int c, int d, int e) {
  *item = seen + a + b + c + d + e;  // @cross-jumped
  sink(*item);
}

static int read_list(int *item, const char **text) {
  int count = 1;
  read_item(item, 1, 2, 3, 4, 5);
  while (**text == ',') {
    ++*text;
    sink(*item);
    read_item(item, 1, 2, 3, 4, 5);
    count++;
  }
  return count;
}

NOINLINE void read_arguments(const char *text) {
  int item;
  read_list(&item, &text);
  sink(item);
}

NOINLINE int runs(const char *old, const char *new, const char *old_end, const char *new_end, unsigned limit) {
  int total = 0;
  for (unsigned at = 0; at < 2 * limit; at += 1 + table[at] / 9) {
    int is_old = at < limit;
    const char *letter = (is_old ? old : new) + at;
    if (*letter == 'a') {  // @compared-again
      const char *end = is_old ? old_end : new_end;
      while (letter < end && *letter == 'a') letter++;
      total += end - letter;
    }
  }
  return total;
}

static inline void collect(struct span *heap, int *top) {
  if (heap->x > 0) {
    heap->y = *top + 1;
    sink(heap->x);
    heap->x = heap->y + seen;
  }
}

NOINLINE void interpret(const int *code, struct span *heap, int *top) {
  for (;;) {
    int instruction = *code++;
    switch (instruction & 7) {
    case 0:
      return;
    case 1:
      if (instruction >> 3) sink(1);
      collect(heap, top);
      break;
    case 2: {
      int cached = table[instruction >> 3];
      if (cached == 0)  // @merged-cases
        sink(2);
      else
        *top = cached;
      collect(heap, top);
      break;
    }
    case 3:
      sink(3);
      break;
    case 4:
      sink(*top);
      break;
    }
  }
}

int main(int argc, char **argv) {
  int one = atoi(argc > 1 ? argv[1] : "1");
  int sum = 0;
  for (int choice = one; choice < 7; choice++) sum += empty_cases(choice, table, 40 + one);
  struct span last = {30, 0, NULL}, third = {20, 9, &last}, second = {10, 7, &third}, first = {0, 5, &second};
  sum += lowest(&first, 2 + one, 24 + one) + halvings(15 + one) + top_bit(one) + top_bit(4 + one) + unextended(4 + one);
  masked(one, 2);
  masked(one + 1, 2);
  sum += last_used();
  blocks[39 + one] = 1;
  sum += last_used() + overwritten_parameter(90 + one, one) + dead_store_after_call(4 + one);
  packed(one, (struct pair){one, 2 + one, 3});
  sum += count_down(one, 2 + one);
  split_global(99 + one, 6 + one);
  struct edge edge = {0, 0, 2 + one, 0};
  sum += loaded(&edge, table) + results(one) + clamped(9 + one, 6 + one);
  drain(one);
  shared_store(blocks, one, one - 1);
  shared_store(blocks, one, one);
  sum += odd_ones(blocks, (int[]){2, 3, 4, 6, 8}, 4 + one);
  sum += shared_call(one, 40 + one, 2) + shared_call(one - 1, 50 + one, 2);
  stored_on_path(one);
  sum += doubled(15 + one, (unsigned[]){99 + one});
  expanded_copy(2 + one);
  level = 2;
  sum += nearest((float[]){-1, 5, one, 7}, (float[]){1, 2, 3, 4}, 3 + one);
  lane_calls(table, blocks, 1 + one);
  unrolled_arms((float[9]){one, 2, 3, 4}, one);
  sum += (int)elapsed();
  insert_all(calloc(1 << 15, 4), calloc(1 << 16, 2), "some words", one, 3 + one);
  add_label(&(struct shelf){(struct label[12]){0}, one - 1, one});
  sum += find_from(&first, 14 + one);
  read_arguments(",,," + one - 1);
  const char *letters = "aabaaaab" + one - 1;
  sum += runs(letters, letters + 4, letters + 4, letters + 8, 1 + one);
  interpret((int[]){9, 2, 3, one, 10, 9, 0}, &last, &sum);
  printf("%d %d\n", sum, split[0]);
  return 0;
}
