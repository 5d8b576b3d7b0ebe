volatile int plugin_state;

__attribute__((constructor)) static void prepare(void) {
  plugin_state = 3; // @constructor
}

int plugin_scale(int value) {
  plugin_state += value; // @scale
  return value * plugin_state;
}
