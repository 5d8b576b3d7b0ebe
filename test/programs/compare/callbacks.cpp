// Functions that a library calls, and that end in a tail call of a library: the static initializer, and by_name.
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <iostream>

static const char *names[] = {"pear", "fig", "apple", "quince", "date", "lime", "cherry", "melon"};
volatile int sink;

static int by_name(const void *one, const void *other) {
  return std::strcmp(*(const char *const *)one, *(const char *const *)other);
}

__attribute__((noinline)) static void note(const char *name) {
  sink = *name;
}

int main() {
  std::qsort(names, 8, sizeof *names, by_name);
  std::for_each(names, names + 8, note);
  return 0;
}
