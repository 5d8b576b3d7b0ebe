// Classes and library containers, for looking at.
#include <cstring>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace config {
int limit = 12;
}
int population = -1;

struct Animal {
  int legs = 4;
  virtual ~Animal() {}
};

struct Dog : Animal {
  int tricks = 2;
  static int population;
  __attribute__((noinline)) int twice() const { return 2 * tricks; }
  __attribute__((noinline)) int perform(int rounds) {
    return rounds * twice() + legs + population; // @in-method
  }
};
int Dog::population = 9;

struct Stubborn {
  int secret = 5;
};

__attribute__((noinline)) void pause_here() { asm volatile("" ::: "memory"); }

int main() {
  std::vector<int> small = {1, 2, 3};
  std::vector<int> large(1000000);
  for (int i = 0; i < 1000000; i++) large[i] = i;
  std::string text = "hello";
  std::map<std::string, int> ages = {{"ann", 31}, {"bob", 42}};
  std::list<int> chain;
  for (int i = 0; i < 1500; i++) chain.push_back(i);
  auto owned = std::make_unique<Dog>();
  Animal *animal = owned.get();
  int &first = small[0];
  Stubborn stubborn;
  // What a vector and a string may hold before their constructors run.
  alignas(8) unsigned char noise[32];
  for (int i = 0; i < 32; i++) noise[i] = 0x11 * (i / 8 + 1);
  auto *garbage = reinterpret_cast<std::vector<int> *>(noise);
  auto *gibberish = reinterpret_cast<std::string *>(noise);
  pause_here(); // @containers
  return owned->perform(3) + first + stubborn.secret + config::limit + animal->legs + !garbage + !gibberish == 0;
}
