// Data of many kinds, for looking at and changing.
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#define DOUBLED (count * 2)

enum color { RED, GREEN, BLUE };
struct point { int x, y; };
struct flags { unsigned ready : 1; int level : 5; unsigned code : 10; };
struct node { int value; struct node *next; };
struct shape {
  struct point corner;
  char label[8];
  union { int radius; float ratio; };
};

int calls;
static struct point origin = {3, 4};
static int million[1000000];
__thread int per_thread = 77;

__attribute__((noinline)) int bump(int by) {
  return calls += by; // @in-bump
}

__attribute__((noinline)) struct point mirrored(struct point given) {
  struct point result = {given.y, given.x};
  return result; // @in-mirrored
}

__attribute__((noinline)) double halved(double given) {
  return given / 2; // @in-halved
}

__attribute__((noinline)) int look(int count, const char *name) {
  double ratio = 0.1;
  bool is_set = true;
  char letter = 'q';
  enum color color = GREEN;
  struct point point = {1, 2};
  struct flags flags = {1, -3, 700};
  struct shape shape = {{5, 6}, "box", {9}};
  int numbers[4] = {10, 20, 30, 40};
  int *cursor = numbers + 1;
  struct point *target = &origin;
  struct point *nothing = NULL;
  struct node ring = {8, &ring};
  int sized[count];
  for (int i = 0; i < count; i++) sized[i] = i * i;
  for (int i = 0; i < 1000000; i++) million[i] = i;
  int depth = 1;
  {
    int depth = 2;
    bump(depth); // @look
  }
  printf("%d %d %d %d %d %s\n", count, point.y, flags.level, flags.code, numbers[2], shape.label);
  return depth + ratio + is_set + letter + color + *cursor + target->x + !nothing + ring.value + sized[0] + strlen(name);
}

int main(void) {
  int outer = look(3, "caf\xc3\xa9");
  struct point swapped = mirrored(origin);
  double half = halved(5);
  return outer + swapped.x + half + per_thread + million[5] == 0;
}
