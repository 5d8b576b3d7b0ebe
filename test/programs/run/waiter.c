// Waits for SIGINT, and answers each SIGUSR2 to show that it is alive. Anyone may attach to it, unless it has an argument.
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>

volatile int answers;

__attribute__((noinline)) void answer(int number) {
  printf("alive %d\n", number); // @answer
  fflush(stdout);
}

int main(int argc, char **argv) {
  sigset_t wanted;
  int received = 0;
  prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
  prctl(PR_SET_DUMPABLE, argc == 1);
  sigemptyset(&wanted);
  sigaddset(&wanted, SIGINT);
  sigaddset(&wanted, SIGUSR2);
  sigprocmask(SIG_BLOCK, &wanted, NULL);
  puts("waiting");
  fflush(stdout);
  while (sigwait(&wanted, &received) == 0 && received != SIGINT) answer(++answers); // @wait
  return 42;                                                                        // @interrupted
}
