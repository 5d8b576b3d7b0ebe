// Echoes its first argument and its input, loops, and crashes if given a second argument.
#include <stdio.h>

__attribute__((noinline)) void sink(int value) {
  printf("sink %d\n", value);
}

__attribute__((noinline)) void price(int qty, int unit) {
  int total = qty * unit;
  total += 5; // @early
  total *= 2;
  sink(total);
  sink(1);
}

int main(int argc, char **argv) {
  char line[32] = "";
  if (argc > 1 && fgets(line, sizeof line, stdin)) printf("%s|%s\n", argv[1], line);
  if (argc > 2) *(volatile int *)(long)argc = 0; // @crash
  for (int round = 5; round < 8; round++) price(round, 10);
  if (argc > 200)
    puts("never"); // @never
  return 0;
}
