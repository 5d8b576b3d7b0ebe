// One line with a copy in each of many functions, which are first called at different times and in different ways.
#include <pthread.h>

static volatile int sink;

static inline __attribute__((always_inline)) void note(int code) {
  sink = code; // @note
}

#define APART __attribute__((noinline))
#define USER(n) APART void user##n(void) { note(n); sink += n; }
#define TEN(n) USER(n##0) USER(n##1) USER(n##2) USER(n##3) USER(n##4) USER(n##5) USER(n##6) USER(n##7) USER(n##8) USER(n##9)
#define CALL_TEN(n) user##n##0(), user##n##1(), user##n##2(), user##n##3(), user##n##4(), user##n##5(), user##n##6(), user##n##7(), user##n##8(), user##n##9()
TEN(1) TEN(2) TEN(3) TEN(4)

APART __attribute__((constructor)) static void early(void) {
  note(1);
  sink += 1;
}

APART void by_pointer(void) {
  note(2);
  sink += 2;
}

APART void *in_thread(void *unused) {
  note(3);
  sink += 3;
  return unused;
}

// Its jump goes where the code does not show, so it has no timeline.
APART void with_computed_jump(void) {
  void *volatile onward = sink < 0 ? &&never : &&on;
  by_pointer();
  goto *onward;
never:
  sink = 0;
on:
  note(4);
  by_pointer();
}

APART void stepped_over(void) {
  if (sink < 0) note(5);
  for (int i = 0; i < 9; i++) sink += sink * 5 / 7 % 3;
}

int main(void) {
  void (*volatile call)(void) = by_pointer;
  pthread_t thread;
  call();
  pthread_create(&thread, 0, in_thread, 0);
  pthread_join(thread, 0);
  with_computed_jump();
  stepped_over(); // @over
  sink = 0; // @after
  CALL_TEN(1), CALL_TEN(2), CALL_TEN(3), CALL_TEN(4);
  return 0;
}
