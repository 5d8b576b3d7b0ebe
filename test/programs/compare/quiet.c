// Two calls go missing in the optimized build, and nothing is printed. Only the second is a change of behaviour.
#define APART __attribute__((noinline))
int total, failures;
int *volatile nothing;

static APART void adjust(int way) {
  if (way % 4 == 0) total += way;
}

APART void count_failure(void) {
  failures++;
}

APART __attribute__((nonnull)) void use(int *item) {
  total++;
  if (!item) count_failure();
}

int main(int argc, char **argv) {
  for (int i = 0; i < argc; i++) adjust(33);
  adjust(argc * 4);
  use(nothing);
  return 0;
}
