// Workers count while main waits for them. The arguments are how many there are, and how far each counts.
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

static pthread_barrier_t everyone;
static long rounds;
volatile long ticks;

__attribute__((noinline)) void tick(long round) {
  ticks += round; // @tick
}

static void *work(void *argument) {
  pthread_setname_np(pthread_self(), "worker");
  pthread_barrier_wait(&everyone);
  for (long round = 0; round < rounds; round++) {
    tick(round); // @work
    usleep(100); // @rest
  }
  return argument;
}

int main(int argc, char **argv) {
  pthread_t workers[256];
  int count = argc > 1 ? atoi(argv[1]) : 1;
  rounds = argc > 2 ? atol(argv[2]) : 3;
  pthread_barrier_init(&everyone, NULL, count + 1);
  for (int i = 0; i < count; i++) pthread_create(&workers[i], NULL, work, NULL);
  ticks = 0;                       // @started
  pthread_barrier_wait(&everyone); // @release
  pthread_join(workers[0], NULL);  // @join
  ticks = -1;                      // @joined
  for (int i = 1; i < count; i++) pthread_join(workers[i], NULL);
  return 0;
}
