int counter;
volatile int seen;

__attribute__((noinline)) void bump(int *target) {
  *target += 1; // @bump
  seen = 1;
}

__attribute__((noinline)) void owner(void) {
  int local = 40;
  bump(&local); // @owner
  seen = local;
}

__attribute__((noinline)) void squatter(void) {
  int other = 90;
  bump(&other);
  seen = other;
}

int main(void) {
  bump(&counter); // @begin
  bump(&counter);
  bump(&counter);
  owner();
  squatter();
  seen = 2; // @end
  return 0;
}
