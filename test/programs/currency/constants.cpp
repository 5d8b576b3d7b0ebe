// Values that are lost, and can be worked out again only from constants that C++ finds by their scopes.
#include <cstdio>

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

int main(int argc, char **) {
  Row<16> narrow;
  Row<100> wide;
  use(narrow.cell(40 + argc) + wide.cell(40 + argc));
  use(Pair<1, 30>::add(argc));
  use(scale<6>(argc + 4, sign::type(argc), align::type(argc)));
}
