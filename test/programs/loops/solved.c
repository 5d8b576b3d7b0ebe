/* Loops whose bounds and subscripts divide, shift or choose. */
#define KERNEL __attribute__((noinline))
int left[200], right[200];
volatile unsigned sunk;

KERNEL void plain(int *x, int n) {
  for (int i = 0; i < n; i++)
    x[i] += 2; // @plain
}

KERNEL unsigned rounds(unsigned state, int bits) {
  for (int i = 0; i < (bits + 7) / 8; i++)
    state = state * 33 ^ (state >> 3); // @rounds
  return state;
}

KERNEL void second_half(int *x, int n) {
  for (int i = 0; i < n / 2; i++)
    x[n / 2 + i] += 3; // @second-half
}

KERNEL void either(int *x, int *y, int n, int side) {
  for (int i = 0; i < n; i++)
    (side ? x : y)[i] += 4; // @either
}

KERNEL void bank(int *x, int n, int which) {
  for (int i = 0; i < n; i++)
    x[(which ^ 1) * 64 + i] += 1; // @bank
}

int main(int argc, char **argv) {
  int n = 10 + argc;
  plain(left, n);
  sunk = rounds((unsigned)n, 8 * n);
  second_half(left, 4 * n - 1);
  either(left, right, 2 * n + 1, argc);
  bank(left, 2 * n + 1, argc - 1);
  return argv[0] == 0;
}
