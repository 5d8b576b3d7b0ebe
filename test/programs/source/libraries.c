/* Real code, heavy in macros and gotos (Debian: libstb-dev). */
#define STB_SPRINTF_IMPLEMENTATION
#define STB_TRUETYPE_IMPLEMENTATION
#include <stb/stb_sprintf.h>
#include <stb/stb_truetype.h>

int main(void) { return 0; }
