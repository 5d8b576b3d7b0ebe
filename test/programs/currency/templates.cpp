// g++ marks only the entry of a template, so its statements are known by their code alone.
#include <cstdio>
#include <cstdlib>
#include <initializer_list>

#define NOINLINE __attribute__((noinline))

volatile long seen;

template <typename T> T *at(T *base, long offset) { return base + offset; }
template <typename T> bool below(const T *a, T b) { return *a < b; }

template <typename T> void bubble(T *heap, long hole, long top, T value) {
  long parent = (hole - 1) / 2;  // @bubble
  while (hole > top && below(at(heap, parent), value)) {
    *at(heap, hole) = *at(heap, parent);
    hole = parent;
    parent = (hole - 1) / 2;
  }
  *at(heap, hole) = value;
}

template <typename T> NOINLINE void sift(T *heap, long hole, long size, T value) {
  const long top = hole;
  long child = hole;
  while (child < (size - 1) / 2) {
    child = 2 * (child + 1);
    if (below(at(heap, child), *at(heap, child - 1))) child--;
    *at(heap, hole) = *at(heap, child);
    hole = child;
  }
  if ((size & 1) == 0 && child == (size - 2) / 2) {
    child = 2 * (child + 1);
    *at(heap, hole) = *at(heap, child - 1);
    hole = child - 1;
  }
  bubble(heap, hole, top, value);
}

template <typename T> unsigned digits(T x) {
  for (unsigned count = 1;; count += 3, x /= 1000u) {
    if (x < 10) return count;
    if (x < 100)
      return count + 1;  // @two-digits
    if (x < 1000) return count + 2;
  }
}

inline char *skip(char *text, unsigned count) { return text + count; }

template <typename T> NOINLINE void print(char *text, T x) {
  unsigned long size = x;
  unsigned length;
  if (x < 0) {
    *text = '-';
    size = -x;
    length = 1 + digits(size);
  } else {
    length = digits(size);
  }
  char *end = skip(text, length);
  for (*end = 0; size >= 10; size /= 10) *--end = '0' + size % 10;
  *--end = '0' + size;
}

template <typename T> NOINLINE void put(T byte) { seen = seen * 3 + byte; }

template <typename T> NOINLINE void encode(const T *codes, int count) {
  for (int i = 0; i < count; i++) {
    T code = codes[i];
    if (code < 0x80) {
      put(code);
    } else if (code <= 0x7ff) {
      put(0xc0 | code >> 6);
      put(0x80 | (code & 0x3f));  // @second-byte
    } else {
      put(0xe0 | code >> 12);
      put(0x80 | (code >> 6 & 0x3f));
      put(0x80 | (code & 0x3f));
    }
  }
}

template <typename T> NOINLINE unsigned long draw(T &state) { return state = state * 6364136223846793005 + 1; }

template <typename T> double fraction(T &state) {
  double sum = 0, scale = 1;
  for (unsigned long k = 2; k != 0; --k) {
    sum += double(draw(state)) * scale;  // @risen
    scale *= 4294967296.0;
  }
  return sum / scale;
}

int main(int argc, char **argv) {
  int one = std::atoi(argc > 1 ? argv[1] : "1");
  int heap[40];
  for (int i = 0; i < 40; i++) heap[i] = (i * 17 + one) % 41;
  for (long top = 2 + one; top >= 0; top--) sift(heap, top, 39L + one, 50);
  char text[32];
  for (long x : {-5L, -42L, 77L, -12345L, 123L}) print(text, x * one);
  unsigned codes[] = {65, 0x20ac, 0xe9, 0x1234};
  encode(codes, 3 + one);
  unsigned long state = one;
  for (int i = 0; i <= one; i++) seen = seen + (fraction(state) > 0.5);
  std::printf("%d %s %ld\n", heap[0], text, seen);
}
