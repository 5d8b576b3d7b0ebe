// Loops whose lines or locations mislead at -Os.
#include <stdio.h>
#include <stdlib.h>

#define NOINLINE __attribute__((noinline))

volatile long seen;

NOINLINE void sink(long value) { seen = value; }

struct glyph {
  unsigned short x0, y0, x1, y1;
  float rest[5];
};

NOINLINE void clear(struct glyph *glyphs, const int *counts, int ranges) {
  int i, j = 0;
  for (i = 0; i < ranges; ++i)
    for (j = 0; j < counts[i]; ++j) glyphs[j].x0 = glyphs[j].y0 = glyphs[j].x1 = glyphs[j].y1 = 0;
  sink(ranges);  // @masked-loop
}

NOINLINE unsigned word(const unsigned char *at) { return at[0] << 8 | at[1]; }

NOINLINE int group_of(const unsigned char *table, unsigned key) {
  unsigned groups = word(table);
  int low = 0, high = (int)groups;
  while (low < high) {
    int middle = low + ((high - low) >> 1);
    unsigned first = word(table + 2 + middle * 4);
    if (key < first)  // @entered-loop
      high = middle;
    else if (key > word(table + 4 + middle * 4))
      low = middle + 1;
    else
      return middle;
  }
  return -1;
}

int main(int argc, char **argv) {
  int one = atoi(argc > 1 ? argv[1] : "1");
  static struct glyph glyphs[8];
  clear(glyphs, (int[]){3 + one}, one);
  unsigned char table[2 + 7 * 4] = {0, 6 + one};
  for (int i = 0; i < 7; i++) table[3 + 4 * i] = 10 * i, table[5 + 4 * i] = 10 * i + 5;
  int group = group_of(table, 62 + one);
  printf("%d %ld\n", group, seen);
  return 0;
}
