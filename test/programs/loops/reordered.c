/* Loops that gcc unrolls, jams or swaps, and outer loops that leave one copy of their inner loop after another. */
#define KERNEL __attribute__((noinline))
int in[200], out[200], from[16][40], to[16][40], square[16][16], result[16][16];
volatile long sunk;

KERNEL void sink(long value) { sunk = value; }

KERNEL void skipping(const int *x, int n) {
  for (int i = 0; i < n; i++) {
    int value = x[i];
    if (value % 3 == 0) // @skipping
      continue;
    sink(value);
  }
}

KERNEL void differences(int *x, int n) {
  int previous = 0;
  for (int i = 0; i < n; i++) {
    int value = x[i];
    x[i] = i ? value - previous : value; // @differences
    previous = value;
  }
}

KERNEL unsigned checksum(unsigned sum, int n) {
  for (int i = 0; i < n; i++) {
    sum ^= (unsigned)in[i];
    for (int bit = 0; bit < 8; bit++)
      sum = sum & 1 ? 0xedb88320u ^ (sum >> 1) : sum >> 1; // @checksum
  }
  return sum;
}

KERNEL void jammed(int rows, int columns) {
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < columns; j++)
      out[j] += from[i][j]; // @jammed
}

KERNEL void swapped(int n) {
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++)
      result[i][j] = square[i][j] + 1; // @swapped
}

KERNEL void across(void) {
  for (int j = 0; j < 9; j++)
    for (int i = 0; i < 3; i++) {
      int value = square[i][j];
      result[i][j] += value; // @across
    }
}

KERNEL void channels(int n) {
  for (int channel = 0; channel < 3; channel++)
    for (int i = 0; i < n; i++)
      to[channel][i] += from[channel][i]; // @channels
}

KERNEL void twice(int n) {
  for (int round = 0; round < 2; round++)
    for (int i = 0; i < n; i++)
      sink(in[i]); // @twice
}

KERNEL void masked(int *x, int n) {
  for (int i = 0; i < n; i++) {
    int value = x[i];
    if (value > 50)
      x[i] = 50; // @masked
  }
}

/* In the order of the source, though one block has the tests of two loops. */
static double eliminated(double m[3][4]) {
  double product = 1;
  for (int c = 0; c < 3; c++) {
    int best = c;
    for (int r = c + 1; r < 3; r++)
      if (m[r][c] > m[best][c])
        best = r;
    if (best != c)
      product = -product;
    product *= m[c][c];
    for (int r = c + 1; r < 3; r++) {
      double factor = m[r][c] / m[c][c];
      for (int k = c; k < 4; k++)
        m[r][k] -= factor * m[c][k]; // @eliminated
    }
  }
  return product;
}

int main(int argc, char **argv) {
  int n = 10 + argc;
  for (int k = 0; k < 200; k++)
    in[k] = k * 37 % 101;
  for (int k = 0; k < 256; k++)
    from[k / 16][k % 16] = square[k / 16][k % 16] = k * 19 % 251;
  skipping(in, n - 3);
  jammed(n - 6, n);
  swapped(n - 6);
  across();
  sink(checksum((unsigned)n, argc));
  channels(n - 2);
  twice(n - 8);
  masked(in + 104, n + 4);
  differences(in, n);
  double system[3][4] = {{n, 2, 3, 4}, {5, n, 7, 8}, {1, 2, n, 9}};
  sink((long)eliminated(system));
  return argv[0] == 0;
}
