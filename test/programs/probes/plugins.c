// Loads, runs and unloads each library in turn, so that they tend to get the same address.
#include <dlfcn.h>

int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++) {
    void *library = dlopen(argv[i], RTLD_NOW);
    long (*work)(long) = (long (*)(long))dlsym(library, "work");
    if (work && work(i)) return 1;
    dlclose(library);
  }
  return 0;
}
