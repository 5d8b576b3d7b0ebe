#include <csetjmp>
#include <cstdio>
#include <stdexcept>
#include <string>

#define KEEP extern "C" __attribute__((noinline))

static std::jmp_buf escape;
static long unwound;

struct Guard {
  long weight;
  ~Guard() { unwound += weight; }
};

KEEP long risky(long value) {
  if (value % 3 == 0) throw std::runtime_error(std::to_string(value));
  if (value % 7 == 0) std::longjmp(escape, 1);
  return value * 2;
}

long (*volatile indirect)(long) = risky;

KEEP long guarded(long value) {
  if (value % 7 == 0) return indirect(value) + 1;
  Guard guard{value};
  return risky(value) + indirect(value);
}

int main() {
  volatile long total = 0;
  for (volatile long value = 1; value < 50; value = value + 1) {
    if (setjmp(escape)) continue;
    try {
      total = total + guarded(value);
    } catch (const std::exception &error) {
      total = total + error.what()[0];
    }
  }
  std::printf("%ld %ld\n", total, unwound);
}
