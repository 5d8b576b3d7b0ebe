#include <algorithm>
#include <cstdio>
#include <stdexcept>
#include <vector>

namespace geometry {
struct Shape {
  int sides;
};

template <typename T> struct Box : Shape {
  T width;
  __attribute__((noinline)) T scaled(T factor, int) const {
    T result = width * factor;
    std::printf("%d\n", sides); // @scaled
    return result;
  }
};

int created = 2;
} // namespace geometry

__attribute__((noinline)) int checked(int value) {
  if (value > 100) throw std::range_error("too large");
  return value;
}

int main(int argc, char **) {
  geometry::Box<long> box{{argc + 3}, argc + 6L};
  std::vector<int> values{3, argc, geometry::created};
  std::sort(values.begin(), values.end(), [](int left, int right) { return left > right; });
  try {
    return checked(box.scaled(values[0], argc)) == 0;
  } catch (const std::range_error &) {
    return 2;
  }
}
