// Prints what it was started with. Each string is in hexadecimal, so that the terminal changes nothing.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

extern char **environ;

static void show(const char *kind, const char *text) {
  printf("%s ", kind);
  for (; *text; text++) printf("%02x", (unsigned char)*text);
  printf(";\n");
}

int main(int argc, char **argv) {
  char text[4096];
  const char *mode = getenv("ECHO_MODE"); // @first
  for (int i = 1; i < argc; i++) show("arg", argv[i]);
  for (char **entry = environ; *entry; entry++)
    if (strncmp(*entry, "ECHO_", 5) == 0) show("env", *entry);
  show("cwd", getcwd(text, sizeof text));
  if (mode && strcmp(mode, "read") == 0) {
    printf("terminal %d %d\n", isatty(0), open("/dev/tty", O_RDWR) >= 0);
    show("line", fgets(text, sizeof text, stdin) ? text : "");
    fflush(stdout);
    fputs("to stderr\n", stderr);
  }
  if (mode && strcmp(mode, "noise") == 0) {
    fputs("*stopped,reason=\"exited\"\n1^done\n(gdb)\nContent-Length: 2\r\n\r\n{}\n\xff\xfe caf\xc3\xa9\n", stdout);
    for (int i = 0; i < 20000; i++) printf("%d\n", i);
    fputs("the end", stdout);
  }
  return argc + 9; // @last
}
