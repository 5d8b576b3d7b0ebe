// The optimizer gives the three variables one slot, so an address does not say which of them a store is to.
volatile int sink;

__attribute__((noinline)) void add_to(int *total, int amount) {
  *total += amount;
  sink = *total;
}

int main(int argc, char **argv) {
  int last;
  {
    int early = 10;
    add_to(&early, argc);
  }
  {
    int late = 500;
    add_to(&late, argc);
  }
  last = 9000;
  add_to(&last, argc);
  return 0;
}
