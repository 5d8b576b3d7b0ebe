int triple(int value);

int main(int argc, char **argv) {
  int result = triple(argc); // @call
  return result + (argv[0] == 0);
}
