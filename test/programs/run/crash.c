// Faults in an inlined function. With an argument, overflows the stack instead.
#include <sys/resource.h>

volatile int seen;
int *volatile nowhere = (int *)16;

static inline int load(const int *pointer, int offset) {
  return *pointer + offset; // @fault
}

__attribute__((noinline)) int weigh(int weight) {
  int scaled = weight * 3;
  seen = scaled;
  seen = load(nowhere, scaled); // @load
  return weight;
}

__attribute__((noinline)) int forever(int depth) {
  seen = forever(depth + 1); // @forever
  return depth;
}

int main(int argc, char **argv) {
  if (argv[1]) {
    setrlimit(RLIMIT_STACK, &(struct rlimit){1 << 20, 1 << 20});
    return forever(0);
  }
  seen = weigh(argc + 6); // @weigh
  return 0;
}
