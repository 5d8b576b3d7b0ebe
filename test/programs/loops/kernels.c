/* Loops of many shapes, whose counters the optimizer replaces, reverses, unrolls or vectorizes. */
#include <stddef.h>
#include <stdio.h>

#define KERNEL __attribute__((noinline))
enum { SIZE = 320, SIDE = 8 };
int in[SIZE], other[SIZE], out[SIZE], grid[SIDE][SIDE];
int square[12][12], result[12][12];
short samples[SIZE];
unsigned char bytes[SIZE];
long wide[SIZE];
double reals[SIZE];
float floats[SIZE];
struct point {
  int x, y, z;
} points[SIZE];
struct buffer {
  int length;
  int *data;
} buffer;
volatile long sunk;

KERNEL void sink(long value) { sunk = value; }

KERNEL int sum(const int *x, int n) {
  int total = 7;
  for (int i = 0; i < n; i++)
    total += x[i]; // @sum
  return total;
}

KERNEL long wide_sum(const long *x, int n, long start) {
  long total = start;
  for (int i = 0; i < n; i++)
    total -= x[i]; // @wide-sum
  return total;
}

KERNEL int two_sums(const int *x, const int *y, int n) {
  int left = 0, right = 0;
  for (int i = 0; i < n; i++) {
    left += x[i]; // @two-sums
    right += y[i];
  }
  sink(left);
  return right;
}

KERNEL int doubled_sum(const int *x, int n) {
  int total = 0;
  for (int i = 0; i < n; i++)
    total += x[i]; // @doubled-sum
  total *= 2;
  return total;
}

KERNEL int count_above(const int *x, int n, int limit) {
  int found = 0;
  for (int i = 0; i < n; i++) {
    int value = x[i];
    found += value > limit; // @count-above
  }
  return found;
}

KERNEL int largest(const int *x, int n) {
  int best = -1;
  for (int i = 0; i < n; i++)
    best = x[i] > best ? x[i] : best; // @largest
  return best;
}

KERNEL double real_sum(const double *x, int n) {
  double total = 0;
  for (int i = 0; i < n; i++)
    total += x[i]; // @real-sum
  return total;
}

KERNEL void every_third(int *restrict to, const int *restrict from, int n) {
  for (int i = 0; i < n; i += 3)
    to[i] = from[i] + 1; // @every-third
}

KERNEL void strided(int *x, int n, int stride) {
  for (int i = 0; i < n; i++)
    x[i * stride] += 5; // @strided
}

KERNEL void stepped(int *x, int n, int step) {
  for (int i = 0; i < n; i += step)
    x[i] ^= 9; // @stepped
}

KERNEL void odd_ones(int *restrict to, const int *restrict from, int n) {
  for (int i = 0; i < n; i++)
    to[i] = from[2 * i + 1]; // @odd-ones
}

KERNEL void reversed(int *restrict to, const int *restrict from, int n) {
  for (int i = 0, j = n - 1; j >= 0; i++, j--)
    to[j] = from[i]; // @reversed
}

KERNEL void counted_down(int *restrict to, const int *restrict from, size_t n) {
  while (n--)
    to[n] = from[n] - 2; // @counted-down
}

KERNEL void bumped(short *restrict to, const int *restrict from, int n) {
  while (n > 0) {
    *to++ = (short)*from++; // @bumped
    n--;
  }
}

KERNEL void to_end(int *first, int *last) {
  for (int *p = first; p != last; p++)
    *p += 3; // @to-end
}

KERNEL void overlapping(int *to, const int *from, int n) {
  for (int i = 0; i < n; i++)
    to[i] = from[i] * 5; // @overlapping
}

KERNEL void stencil(int *restrict to, const int *restrict from, int n) {
  for (int i = 1; i < n - 1; i++)
    to[i] = from[i - 1] + from[i] + from[i + 1]; // @stencil
}

KERNEL void recurrence(int *x, int n) {
  for (int i = 1; i < n; i++)
    x[i] = x[i - 1] / 2 + 3; // @recurrence
}

KERNEL void shifted_down(int *x, int *restrict y, int n) {
  for (int i = 0; i < n; i++) {
    int next = x[i + 1];
    x[i] = next + 1;
    y[i] = next; // @shifted-down
  }
}

KERNEL void from_middle(long *x, int first, int last) {
  for (int i = first; i <= last; i++)
    x[i] += 11; // @from-middle
}

KERNEL void members(struct point *p, int n) {
  for (int i = 0; i < n; i++)
    p[i].y = p[i].x + p[i].z + 1; // @members
}

KERNEL void through_member(struct buffer *b) {
  for (int i = 0; i < b->length; i++)
    sink(b->data[i]); // @through-member
}

KERNEL void triangle(int n) {
  for (int row = 0; row < n; row++)
    for (int column = 0; column <= row; column++)
      grid[row][column] += 2; // @triangle
}

KERNEL void upper_triangle(int *x, int n) {
  for (int i = 0; i < n; i++)
    for (int j = i + 1; j < n; j++)
      x[i * n + j] += x[j]; // @upper-triangle
}

KERNEL void flat_matrix(int *restrict to, const int *restrict from, int rows, int columns) {
  for (int y = 0; y < rows; y++)
    for (int x = 0; x < columns; x++) {
      int at = y * columns + x;
      to[at] = from[at] + 4; // @flat-matrix
    }
}

KERNEL void by_column(void) {
  for (int column = 0; column < 3; column++)
    for (int row = 0; row < 5; row++)
      grid[row][column] -= 1; // @by-column
}

KERNEL int find(const int *x, int n, int wanted) {
  for (int i = 0; i < n; i++)
    if (x[i] == wanted) // @find
      return 1;
  return 0;
}

KERNEL void until_negative(int *x, int n) {
  for (int i = 0; i < n; i++) {
    if (x[i] < 0)
      break;
    x[i] += 2; // @until-negative
  }
}

KERNEL void skipping(int *x, int n) {
  for (int i = 0; i < n; i++) {
    if (x[i] % 3 == 0)
      continue;
    sink(x[i]); // @skipping
  }
}

KERNEL int text_hash(const unsigned char *text) {
  int hash = 0;
  for (int i = 0; text[i]; i++)
    hash = (hash * 31 + text[i]) & 0xffff; // @text-hash
  return hash;
}

KERNEL void repeat(int n) {
  for (int i = 0; i < n; i++)
    sink(1); // @repeat
}

KERNEL void multiples(int n) {
  for (int i = 0; i < n; i++)
    sink(i * 12); // @multiples
}

KERNEL void peeled(int *x, int n) {
  for (int i = 0; i < n; i++) {
    if (i == 0)
      continue;
    x[i] += 6; // @peeled
  }
}

KERNEL void unsigned_wrap(unsigned first, unsigned last) {
  int *p = out;
  for (unsigned u = first; u != last; u++)
    *p++ += 1; // @unsigned-wrap
}

KERNEL void unsigned_index(int *x, unsigned first, unsigned last) {
  for (unsigned u = first; u != last; u++)
    x[u] += 8; // @unsigned-index
}

KERNEL void byte_wrap(int n) {
  unsigned char at = 250;
  for (int i = 0; i < n; i++, at++)
    out[at] += 1; // @byte-wrap
}

KERNEL void short_wrap(short *x, int n) {
  short level = 32000;
  for (int i = 0; i < n; i++) {
    x[i] = level; // @short-wrap
    level += 200;
  }
}

KERNEL void hashed(int n) {
  unsigned key = 0;
  for (int i = 0; i < n; i++) {
    sink(key); // @hashed
    key += 0x40000000u;
  }
}

KERNEL void fixed_length(void) {
  for (int i = 0; i < 16; i++)
    out[i] = in[i] - other[i]; // @fixed-length
}

KERNEL void bytes_added(unsigned char *restrict to, const unsigned char *restrict from, int n) {
  int i = 0;
  do {
    to[i] += from[i]; // @bytes-added
  } while (++i < n);
}

KERNEL void after_end(int *x, int first, int n) {
  int i, j = 3;
  for (i = first; i < n; i += 2, j += 5)
    x[i] += 1;
  sink(0); // @after-end
}

KERNEL void after_break(const int *x, int n) {
  int i;
  for (i = 0; i < n; i++)
    if (x[i] > 90)
      break;
  sink(0); // @after-break
}

KERNEL void after_wrap(int *x, unsigned char first, unsigned char last) {
  unsigned short passes = 0;
  for (unsigned char at = first; at != last; at++, passes++)
    x[at] += 1;
  sink(0); // @after-wrap
}

KERNEL void after_unsigned(int *x, unsigned first, unsigned n) {
  unsigned u;
  for (u = first; u < n; u++)
    x[u] += 1;
  sink(0); // @after-unsigned
}

KERNEL void after_nest(float *restrict to, const float *restrict scales) {
  int row, column, k;
  for (row = 0, k = 0; row < SIDE; row++)
    for (column = 0; column < SIDE; column++, k++)
      to[k] = 1 / (bytes[k] * scales[row] * scales[column]);
  sink(0); // @after-nest
}

KERNEL unsigned packed(const int *x, int low, int high) {
  unsigned mask = 0;
  for (int i = 15; i >= 0; i--) {
    int value = x[i] * 2; // @packed
    mask <<= 2;
    if (value < low)
      mask |= value < 3 ? 1 : 3;
    else
      mask |= value < high ? 2 : 0;
  }
  return mask;
}

KERNEL void product(int n) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      int total = 0;
      for (int k = 0; k < n; k++)
        total += square[i][k] * square[k][j];
      result[i][j] = total; // @product
    }
}

int main(int argc, char **argv) {
  int n = 10 + argc;
  for (int k = 0; k < SIZE; k++) {
    in[k] = (k * 37 + 11) % 101;
    other[k] = (k * 13 + 5) % 47;
    bytes[k] = (unsigned char)(k == 6 ? 0 : k + 1);
    wide[k] = k * 1000000007L;
    reals[k] = k / 4.0;
    square[k / 12 % 12][k % 12] = k % 7;
  }
  sink(sum(in, n + 8));
  sink(wide_sum(wide, n, n));
  sink(two_sums(in, other, n + 8));
  sink(doubled_sum(in, n + 8));
  sink(count_above(in, n + 8, n + 30));
  sink(largest(in, n + 8));
  sink((long)real_sum(reals, n));
  every_third(out, in, n + 8);
  strided(out, n - 4, argc + 2);
  stepped(out, n + 8, argc + 3);
  odd_ones(out, in, n + 8);
  reversed(out, in, n + 8);
  counted_down(out, in, (size_t)n + 8);
  bumped(samples, in, n + 8);
  to_end(out, out + n);
  overlapping(out, in, n);
  overlapping(out + 1, out, n - 5);
  stencil(out, in, n + 2);
  recurrence(out, n - 4);
  shifted_down(other, out, n + 8);
  from_middle(wide, n, n + 6);
  members(points, n - 4);
  buffer = (struct buffer){n - 6, in};
  through_member(&buffer);
  triangle(n - 6);
  upper_triangle(out, n - 6);
  flat_matrix(out, in, argc + 1, n);
  by_column();
  sink(find(in, n, in[5]));
  out[6] = -1;
  until_negative(out, n);
  skipping(in, n - 3);
  sink(text_hash(bytes));
  repeat(n - 6);
  multiples(n - 6);
  peeled(out, n);
  unsigned_wrap(0u - (unsigned)n + 5, (unsigned)n - 6);
  unsigned_index(out, (unsigned)n, 2 * (unsigned)n);
  byte_wrap(n);
  short_wrap(samples, n + 8);
  hashed(n - 4);
  fixed_length();
  bytes_added(bytes + 100, bytes, n + 32);
  for (int first = 2; first < 20; first += 7) {
    after_end(out, first, n);
    after_break(in + first, n - 8);
    after_wrap(out, (unsigned char)(248 + first), (unsigned char)n);
    after_unsigned(out, (unsigned)first, (unsigned)n);
  }
  after_nest(floats + SIDE, floats);
  sink(packed(in, n + 30, n + 130));
  product(n - 8);
  printf("%d %d\n", out[3], grid[2][1]);
  return argv[0] == NULL;
}
