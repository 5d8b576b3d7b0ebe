// Vectorized loops over a container.
#include <vector>

__attribute__((noinline)) int subscript(const std::vector<int> &values) {
  int total = 0;
  for (std::size_t seen = 0; seen < values.size(); seen++)
    total += values[seen]; // @subscript
  return total;
}

__attribute__((noinline)) int ranged(const std::vector<int> &values) {
  int total = 0, seen = 0;
  for (int value : values) {
    total += value; // @ranged
    seen++;
  }
  return total;
}

int main(int argc, char **) {
  std::vector<int> values(16 * argc, 3);
  return subscript(values) - ranged(values);
}
