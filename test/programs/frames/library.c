__attribute__((noinline)) int library_helper(int value, int (*callback)(int)) { return callback(value + 2) + 1; }

int library_entry(int value, int (*callback)(int)) { return library_helper(value + 1, callback); }
