// Loads and unloads the library that its argument names, twice.
#include <dlfcn.h>

int main(int argc, char **argv) {
  int total = 0;
  for (int round = 1; round <= argc; round++) {
    void *library = dlopen(argv[1], RTLD_NOW); // @open
    int (*scale)(int) = (int (*)(int))dlsym(library, "plugin_scale"); // @opened
    total += scale(round);
    dlclose(library);
  }
  return total;
}
