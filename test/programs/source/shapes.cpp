// Functions whose models are checked; the result of running them does not matter.
#include <algorithm>
#include <cstdlib>
#include <sstream>
#include <vector>

void byValue(int) {}
void byConstReference(const int &) {}
void byReference(int &n) { n++; }

struct Counter {
  int start, step;
  int &shared;
  Counter(int first, int by, int &outer)
      : step(by), // @step
        start(first * 2), // @start
        shared(outer) {} // @shared
  int peek() const { return start; }
  void advance() { start += step; }
  int operator()(int times) const;
  ~Counter() { shared = 0; }
};

int Counter::operator()(int times) const {
  int reached = start + step * times; // @reached
  return reached;
}

template <typename Number> Number scaled(Number value, int by) {
  Number result = static_cast<Number>(by * 100); // @narrowed
  if (value < by && by > (value)) // @angles
    result += value;
  return result;
}

int binds(int copied, int viewed, int lent, int read, int aliased, int kept, int compared) {
  byValue(copied);
  byConstReference(viewed);
  byReference(lent);
  std::istringstream("1") >> read;
  int &alias = aliased;
  alias = copied >> viewed; // @alias
  Counter counter(copied, viewed, kept);
  counter.advance();
  return std::max(compared, counter(2));
}

struct Handle {
  int *target;
  Handle(int &to) : target(&to) {}
  int operator[](int &index) const { return index++; }
};
void byHandle(Handle) {}

int hides(int converted, int indexed, int plain, const Handle &handle) {
  int table[2] = {plain, 2};
  byHandle(converted);
  return handle[indexed] + table[plain];
}

int captures(int seen, int changed, int copied) {
  auto update = [&](int by) {
    int next = seen + by; // @inner
    changed = next;
  };
  auto constant = [copied]() mutable { return ++copied; }; // @constant
  update(1);
  return constant() + changed;
}

int catches(const std::vector<int> &items) {
  int total = 0; // @zero
  try {
    total = items.at(1); // @risky
    throw total; // @throw
  } catch (int thrown) { // @catch
    total = thrown; // @handled
  }
  for (int item : items)
    total += item; // @item
  return total;
}

__attribute__((noinline)) int counts(int limit) {
  int total = 0;
  for (int i = 0; i < limit; i++) // @counted
    total += std::rand();
  return total;
}

int main(int argc, char **) {
  return binds(argc, 1, 2, 3, 4, 5, 6) + captures(1, 2, 3) + catches({1, 2}) + scaled<unsigned char>(1, argc);
}
