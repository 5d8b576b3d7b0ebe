#include <stdlib.h>

int plugin_scale(int value);

int main(int argc, char **argv) {
  int scaled = plugin_scale(argc); // @call
  if (argv[1]) abort();
  return scaled + 1; // @after
}
