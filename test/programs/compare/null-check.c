#include <stdio.h>
#include <string.h>

char *volatile nothing;
volatile size_t length;

__attribute__((noinline)) void complain(void) {
  puts("no source");
}

__attribute__((noinline)) void copy(char *to, const char *from, size_t size) {
  memcpy(to, from, size);
  if (from == NULL)
    complain(); // @dropped
}

struct item {
  int key;
};

__attribute__((noinline, nonnull)) void store(struct item *item) {
  if (item == NULL)
    complain(); // @assumed
}

int main(void) {
  char buffer[8];
  copy(buffer, nothing, length);
  store((struct item *)nothing);
  return 0;
}
