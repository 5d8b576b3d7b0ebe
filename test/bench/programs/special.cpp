// Calls a special function of libstdc++, whose series end at a break.
#include <cmath>
#include <cstdio>

int main(int argc, char **) {
  for (int order = 0; order < 3; order++) std::printf("%f\n", std::cyl_bessel_j(order + 0.5 * argc, 9.5 * argc));
}
