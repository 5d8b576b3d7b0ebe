// Textbook routines in which an optimizer's markers, lines or locations mislead.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct node {
  int key, height;
  struct node *left, *right;
} node;

static int height(node *n) { return n ? n->height : 0; }

static void fix(node *n) {
  int a = height(n->left);
  int b = height(n->right);
  n->height = (a > b ? a : b) + 1;
}

static node *rotate(node *n, int toLeft) {
  node *up = toLeft ? n->right : n->left;  // @rotate
  if (toLeft) {
    n->right = up->left;  // @rotate-left
    up->left = n;
  } else {
    n->left = up->right;
    up->right = n;
  }
  fix(n);
  fix(up);
  return up;
}

static node *insert(node *n, int key) {
  if (!n) {
    n = calloc(1, sizeof *n);
    n->key = key;
    n->height = 1;
    return n;
  }
  if (key < n->key)
    n->left = insert(n->left, key);
  else
    n->right = insert(n->right, key);
  fix(n);
  int balance = height(n->left) - height(n->right);
  if (balance > 1) {
    if (key >= n->left->key)
      n->left = rotate(n->left, 1);
    return rotate(n, 0);
  }
  if (balance < -1) {
    if (key < n->right->key)
      n->right = rotate(n->right, 0);
    return rotate(n, 1);
  }
  return n;
}

static long weigh(node *n, int depth) {
  if (!n)
    return 0;  // @leaf
  long own = (long)n->key * depth;
  long below = weigh(n->left, depth + 1);
  return own + below + weigh(n->right, depth + 1);
}

static int search(const int *a, int n, int wanted) {
  int low = 0, high = n - 1, steps = 0;
  while (low <= high) {
    int mid = low + (high - low) / 2;
    steps++;
    if (a[mid] == wanted)  // @probe
      return mid;
    if (a[mid] < wanted)
      low = mid + 1;
    else
      high = mid - 1;
  }
  return -steps;
}

static double solve(double m[3][4]) {
  double det = 1;  // @before-loop
  for (int c = 0; c < 3; c++) {
    int best = c;
    for (int r = c + 1; r < 3; r++)
      if (fabs(m[r][c]) > fabs(m[best][c]))
        best = r;
    if (best != c) {
      for (int k = 0; k < 4; k++) {
        double t = m[c][k];
        m[c][k] = m[best][k];
        m[best][k] = t;
      }
      det = -det;
    }
    det *= m[c][c];  // @pivot
    for (int r = c + 1; r < 3; r++) {
      double f = m[r][c] / m[c][c];
      for (int k = c; k < 4; k++)
        m[r][k] -= f * m[c][k];
    }
  }
  return det;
}

static void sift(int *heap, int n, int root) {
  int largest = root;
  int left = 2 * root + 1;
  int right = left + 1;
  if (left < n && heap[left] > heap[largest])
    largest = left;
  if (right < n && heap[right] > heap[largest])
    largest = right;
  if (largest != root) {
    int kept = heap[root];
    heap[root] = heap[largest];
    heap[largest] = kept;
    sift(heap, n, largest);
  }
}

static void merge(int *a, int *spare, int lo, int hi) {
  if (hi - lo < 2)
    return;
  int mid = (lo + hi) / 2;
  merge(a, spare, lo, mid);
  merge(a, spare, mid, hi);
  int i = lo, j = mid, k = lo;
  while (i < mid && j < hi)
    spare[k++] = a[i] <= a[j] ? a[i++] : a[j++];
  while (i < mid)
    spare[k++] = a[i++];  // @rest
  for (int m = lo; m < k; m++)
    a[m] = spare[m];
}

static double root(double x) {
  double guess = x / 2;
  int rounds = 0;
  double error;
  do {
    double next = (guess + x / guess) / 2;
    error = next - guess;  // @newton
    if (error < 0)
      error = -error;
    guess = next;
    rounds++;
  } while (error > 1e-6 && rounds < 20);
  return guess;
}

static int runs(const char *in, char *out) {
  int n = 0;
  for (int i = 0; in[i];) {
    int start = i;
    while (in[i] == in[start])
      i++;
    int length = i - start;
    if (length > 2)
      n += sprintf(out + n, "%d", length);
    else if (length == 2)
      out[n++] = in[start];  // @pair
    out[n++] = in[start];
  }
  out[n] = 0;
  return n;
}

static int distance(const char *a, int n, const char *b, int m) {
  int row[32];
  for (int j = 0; j <= m; j++)
    row[j] = j;
  for (int i = 1; i <= n; i++) {
    int diagonal = row[0];
    row[0] = i;
    for (int j = 1; j <= m; j++) {
      int cost = a[i - 1] != b[j - 1];
      int best = diagonal + cost;
      diagonal = row[j];
      if (row[j] + 1 < best)
        best = row[j] + 1;  // @cheaper
      if (row[j - 1] + 1 < best)
        best = row[j - 1] + 1;
      row[j] = best;
    }
  }
  return row[m];
}

__attribute__((noinline)) int odd_ones(int *from, int *to, int count) {
  int kept = 0;
  for (int i = 0; i < count; i++) {
    if (from[i] & 1)  // @left-over
      to[kept++] = from[i];
  }
  return kept;
}

static void assemble(const unsigned char *s, unsigned *code) {
  const int masks[] = {0x00, 0x7f, 0x1f, 0x0f, 0x07};
  const int shifts[] = {0, 18, 12, 6, 0};
  int length = s[0] / 64;
  *code = (unsigned)(s[0] & masks[length]) << 18;
  *code |= (unsigned)(s[1] & 0x3f) << 12;
  *code |= (unsigned)(s[2] & 0x3f) << 6;
  *code |= (unsigned)(s[3] & 0x3f);
  *code >>= shifts[length];  // @assembled
}

__attribute__((noinline)) unsigned decode(const unsigned char *text) {
  unsigned code = 0;
  assemble(text, &code);
  return code;
}

static void split(int seconds, int per_hour, int *hours, int *rest) {
  *hours = seconds / per_hour;
  *rest = seconds % per_hour;
}

__attribute__((noinline)) void visit(node *n) {
  printf("%d\n", n->key);  // @lent
}

__attribute__((noinline)) int lent(node *n, int seconds) {
  int hours, rest;
  split(seconds, n->key, &hours, &rest);
  printf("%d %d\n", hours, rest);
  visit(n);
  return n->height;
}

int main(int argc, char **argv) {
  unsigned seed = 41 + argc;
  node *tree = NULL;
  for (int i = 0; i < 11 + argc; i++) {
    seed = seed * 1103515245 + 12345;
    tree = insert(tree, (seed >> 16) % 1000);
  }
  int a[12], b[12], spare[12];
  for (int i = 0; i < 12; i++) a[i] = b[i] = (i * 7 + argc) % 13;
  for (int i = 4 + argc; i >= 0; i--)
    sift(a, 11 + argc, i);  // @sift
  merge(b, spare, 0, 11 + argc);
  int found = search(b, 11 + argc, b[3]);
  int lost = search(b, 11 + argc, 501);
  printf("%ld %d %d %d\n", weigh(tree, argc), found, lost, a[0]);
  double m[3][4] = {{argc, 2, -1, 8}, {-3, -1, 2, -11}, {-2, 5, 2, -3}};
  printf("%f\n", solve(m));
  printf("%f\n", root(29 + argc));
  char packed[40];
  const char *text = argc > 3 ? argv[1] : "aaabccdddde";
  int length = runs(text, packed);
  int edits = distance(text + 2, 2 + argc, packed, length - 5);
  int odd = odd_ones(a, spare, 3 + argc);
  printf("%d %d %u\n", edits, odd, decode((const unsigned char *)text));
  printf("%d\n", lent(tree, 3723 * argc));
  return 0;
}
