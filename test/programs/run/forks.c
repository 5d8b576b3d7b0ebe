// Forks. With an argument, the child runs that program.
#include <sys/wait.h>
#include <unistd.h>

volatile int seen;

__attribute__((noinline)) int shared(int side) {
  seen = side; // @shared
  return seen;
}

int main(int argc, char **argv) {
  int status;
  pid_t child = fork(); // @fork
  if (child == 0) {     // @forked
    shared(2);
    if (argc > 1) execv(argv[1], argv + 1);
    return 7; // @child
  }
  waitpid(child, &status, 0);
  usleep(300000); // gdb reports events that come together in any order.
  shared(1);
  return WIFEXITED(status) ? WEXITSTATUS(status) + 20 : 99; // @parent
}
