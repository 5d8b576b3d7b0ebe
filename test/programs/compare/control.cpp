// Ways of entering and leaving code that a traced copy of it must keep working.
#include <csetjmp>
#include <csignal>
#include <cstdio>
#include <pthread.h>
#include <stdexcept>
#include <sys/wait.h>
#include <unistd.h>

#define APART __attribute__((noinline))
volatile int input = 3;
static std::jmp_buf escape;

struct Guard {
  int &count;
  ~Guard() { count++; }
};

APART int risky(int depth, int &unwound) {
  Guard guard{unwound};
  if (depth == 0) throw std::runtime_error("deep");
  return risky(depth - 1, unwound) + 1;
}

APART void jump_out(int code) {
  std::longjmp(escape, code);
}

APART int choose(int way, int value) {
  switch (way) {
    case 0: return value * 7;
    case 1: return value / 3;
    case 2: return value ^ 99;
    case 3: return value - 40;
    case 4: return value << 2;
    case 5: return value % 11;
    default: return 0;
  }
}

APART int interpret(const char *code) {
  static void *const labels[] = {&&stop, &&add, &&twice};
  int total = 1;
  goto *labels[*code++ - '0'];
add:
  total += input;
  goto *labels[*code++ - '0'];
twice:
  total *= 2;
  goto *labels[*code++ - '0'];
stop:
  return total;
}

APART void on_signal(int number) {
  input = number;
}

APART void *work(void *result) {
  int sum = 0;
  for (int way = 0; way < 7; way++) sum += choose(way, 100);
  *static_cast<int *>(result) = sum;
  return nullptr;
}

int main() {
  int unwound = 0;
  try {
    risky(input, unwound);
  } catch (const std::exception &error) {
    std::printf("%s %d\n", error.what(), unwound);
  }
  if (setjmp(escape) == 0) jump_out(2);
  std::printf("%d\n", interpret("12120"));
  std::signal(SIGUSR1, on_signal);
  std::raise(SIGUSR1);
  int sums[2];
  for (int &sum : sums) {
    pthread_t thread;
    pthread_create(&thread, nullptr, work, &sum);
    pthread_join(thread, nullptr);
  }
  if (fork() == 0) _exit(choose(2, 100));
  int status;
  wait(&status);
  int answer = sums[0] + sums[1] + WEXITSTATUS(status) + input;
  std::printf("%d\n", answer);
  return answer % 100;
}
