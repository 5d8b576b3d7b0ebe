// Presses keys at random in stb_textedit.
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define STB_TEXTEDIT_CHARTYPE char
#define STB_TEXTEDIT_STRING struct text
#include <stb/stb_textedit.h>

struct text {
  char characters[400];
  int length;
  STB_TexteditState state;
};

static void lay_out(StbTexteditRow *row, struct text *text, int start) {
  int count = 0;
  while (start + count < text->length && text->characters[start + count++] != '\n') continue;
  *row = (StbTexteditRow){.x1 = count * 7.5f, .baseline_y_delta = 12, .ymax = 12, .num_chars = count};
}

static void erase(struct text *text, int at, int count) {
  memmove(text->characters + at, text->characters + at + count, text->length - at - count);
  text->length -= count;
}

static int insert(struct text *text, int at, const char *added, int count) {
  memmove(text->characters + at + count, text->characters + at, text->length - at);
  memcpy(text->characters + at, added, count);
  text->length += count;
  return 1;
}

#define STB_TEXTEDIT_STRINGLEN(text) ((text)->length)
#define STB_TEXTEDIT_LAYOUTROW lay_out
#define STB_TEXTEDIT_GETWIDTH(text, start, at) ((text)->characters[start + at] == 'i' ? 4.5f : 7.5f)
#define STB_TEXTEDIT_KEYTOTEXT(key) ((key) < 256 ? (key) : 0)
#define STB_TEXTEDIT_GETCHAR(text, at) ((text)->characters[at])
#define STB_TEXTEDIT_NEWLINE '\n'
#define STB_TEXTEDIT_IS_SPACE isspace
#define STB_TEXTEDIT_DELETECHARS erase
#define STB_TEXTEDIT_INSERTCHARS insert
#define STB_TEXTEDIT_K_SHIFT 0x4000
#define STB_TEXTEDIT_K_LEFT 256
#define STB_TEXTEDIT_K_RIGHT 257
#define STB_TEXTEDIT_K_UP 258
#define STB_TEXTEDIT_K_DOWN 259
#define STB_TEXTEDIT_K_LINESTART 260
#define STB_TEXTEDIT_K_LINEEND 261
#define STB_TEXTEDIT_K_TEXTSTART 262
#define STB_TEXTEDIT_K_TEXTEND 263
#define STB_TEXTEDIT_K_DELETE 264
#define STB_TEXTEDIT_K_BACKSPACE 265
#define STB_TEXTEDIT_K_UNDO 266
#define STB_TEXTEDIT_K_REDO 267
#define STB_TEXTEDIT_K_WORDLEFT 268
#define STB_TEXTEDIT_K_WORDRIGHT 269
#define STB_TEXTEDIT_K_PGUP 270
#define STB_TEXTEDIT_K_PGDOWN 271
#define STB_TEXTEDIT_IMPLEMENTATION
#include <stb/stb_textedit.h>

static struct text text;

int main(void) {
  static const char start[] = "first line here\nsecond is in it\nthird\nlast of all";
  stb_textedit_initialize_state(&text.state, 0);
  text.state.row_count_per_page = 2;
  stb_textedit_paste(&text, &text.state, start, sizeof start - 1);
  for (int pressed = 0; pressed < 100; pressed++) {
    int choice = rand() % 24;
    if (choice < 16) stb_textedit_key(&text, &text.state, 256 + choice + (rand() % 4 || choice >= 8 ? 0 : 0x4000));
    else stb_textedit_key(&text, &text.state, "ab i\ncde"[choice - 16]);
  }
  return 0;
}
