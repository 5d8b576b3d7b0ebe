// Values that are lost, and can be worked out again only from constants that C++ finds by their scopes.
#include <algorithm>
#include <cstdint>
#include <limits>

#define KEPT __attribute__((noinline))

KEPT void use(long value) { asm volatile("" : : "r"(value) : "memory"); }

constexpr int Step = 1000;
enum Outer { Bits = 50 };

namespace sign {
enum type : unsigned char { none, minus = 7 };
}
namespace align {
enum type : unsigned char { none = 4, left };
}

struct Base {
  static constexpr int Step = 20;
};

template <unsigned Width> struct Row : Base {
  enum { Bits = 3 };
  enum Outer outer = ::Bits;
  static constexpr long Bias = -9;

  KEPT long cell(unsigned index) {
    unsigned column = index % Width;
    long shifted = (index << Bits) + Bias;
    int stepped = index + Step;
    int outside = index + ::Step;
    use(index);
    return index + outer; // @member
  }
};

template <typename Parent> struct Child : Parent {
  KEPT int share(int count) {
    float part = Step / float(count);
    use(count);
    return count; // @dependent
  }
};

template <int First, int Second> struct Pair;
template <int First> struct Pair<1, First> {
  KEPT static int add(int value) {
    int sum = value + First;
    use(value);
    return value; // @renamed
  }
};

template <int Step> KEPT int scale(int value, sign::type sign, align::type align) {
  int scaled = value * Step;
  int signs = value + sign::minus + align::none;
  use(value + sign + align);
  return value; // @function
}

template <typename Real> struct Mean {
  KEPT static Real of(Real low, Real high, int count) {
    Real margin = std::numeric_limits<Real>::epsilon() * low / Real(4);
    Real floor = std::max(low / high, std::numeric_limits<Real>::lowest());
    long spare = std::numeric_limits<std::int16_t>::min() / count + std::numeric_limits<unsigned>::max() / count;
    int part = std::min(short(count * 30000) / count, count);
    use(long(low + high) + count);
    return low; // @library
  }
};

int main(int argc, char **) {
  Row<16> narrow;
  Row<100> wide;
  use(narrow.cell(40 + argc) + wide.cell(40 + argc));
  use(long(Mean<float>::of(argc * 8.0f, argc * 32.0f, argc + 2)));
  use(Child<Base>().share(argc + 1));
  use(Pair<1, 30>::add(argc));
  use(scale<6>(argc + 4, sign::type(argc), align::type(argc)));
}
