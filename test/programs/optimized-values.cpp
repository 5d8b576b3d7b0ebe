// Data that the optimizer splits up, loses, or leaves with no address.
#include <cstdio>
#include <memory>
#include <string>
#include <vector>

struct Point {
  int x, y;
};

struct Bits {
  unsigned low : 3;
  int high : 7;
};

__attribute__((noinline)) void sink(int value) { std::printf("%d\n", value); }

static inline Bits packed(int seed) { return {unsigned(seed) & 7, -seed}; }

static inline int length(const Point *point) {
  sink(point->x); // @synthetic
  return point->x + point->y;
}

__attribute__((noinline)) int split(int seed) {
  Point corner = {seed + 1, seed * 3};
  Bits bits = packed(seed);
  sink(bits.high); // @split
  return length(&corner) + bits.low;
}

__attribute__((noinline)) void lose(const std::vector<int> &numbers, const Point *origin, int count) {
  int twice = count * 2;
  sink(numbers[1] + origin->y + twice);
  sink(0); // @lost
  sink(1);
}

struct Counter {
  int step;
  __attribute__((noinline)) int advance(int by) {
    int bonus = by + 1;
    auto add = [this, bonus](int more) __attribute__((noinline)) {
      sink(more); // @lambda
      return step + bonus + more;
    };
    return add(by) + add(step);
  }
};

int main(int argc, char **) {
  std::vector<int> numbers = {argc, 20, 30};
  Point origin = {7, 8};
  sink(split(argc + 4));
  lose(numbers, &origin, argc + 2);
  Counter counter = {argc + 9};
  sink(counter.advance(argc));
  return 0;
}
