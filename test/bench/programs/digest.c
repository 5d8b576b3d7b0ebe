// Hashes a text with stb.h's SHA-1, whose rounds are macros.
#define STB_DEFINE
#include <stb/stb.h>

int main(int argc, char **argv) {
  unsigned char digest[20];
  stb_sha1(digest, (unsigned char *)"a few words", 10 + argc);
  return digest[0] == argv[0][0];
}
