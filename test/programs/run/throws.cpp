#include <stdexcept>
#include <vector>

volatile int seen;

struct Failure {
  int code;
};

struct Left {
  virtual int left() { return 1; }
};

struct Right {
  virtual int right() = 0;
};

struct Both : Left, Right {
  int value = 7;
  __attribute__((noinline)) int right() override {
    for (int i = 0; i < value; i++) seen = seen * i; // @override
    seen = value;
    return seen;
  }
};

__attribute__((noinline)) void fail(int code) {
  if (code == 1) throw Failure{code};
  if (code == 2) throw std::runtime_error("boom");
}

__attribute__((noinline)) void pass(int code) {
  fail(code); // @will-throw
  seen = -1;
}

__attribute__((noinline)) void attempt(int code) {
  try {
    pass(code); // @attempt
    seen = -2;
  } catch (...) { // @catch
    seen = code;  // @handler
  }
}

__attribute__((noinline)) int lists(int first) {
  seen = 0;                                    // @before-list
  std::vector<int> numbers{first, 2, seen, 4}; // @list
  seen = numbers[0];                           // @after-list
  return numbers.back();
}

Both both;
Right *volatile base = &both;

int main() {
  attempt(seen + 1);
  attempt(seen + 1);
  lists(seen);
  base->right(); // @virtual
  return 0;
}
