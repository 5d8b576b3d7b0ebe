const COMMENT_OR_LITERAL = new RegExp(
  [
    /\/\/.*/,
    /\/\*[^]*?(?:\*\/|$)/,
    /\b(?:u8|[uUL])?R"(?<fence>[^\s(]{0,16})\([^]*?\)\k<fence>"/,
    /"(?:\\[^]|[^"\\\n])*"/,
    // Not the digit separator of 1'000'000.
    /(?<!\b\d\w*)'(?:\\.|[^'\\\n])+'/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

/** C or C++ text with its comments and literals turned into spaces. Every offset stays the same. */
export function codeOnly(text: string): string {
  return text.replace(COMMENT_OR_LITERAL, (match) => match.replace(/[^\r\n]/g, ' '));
}

export const IDENTIFIER_CHARACTER = /[\p{L}\p{N}_$]/u;

/** The offset of the bracket that opens the one at `closing`, or -1. */
export function openingBracket(code: string, closing: number): number {
  for (let depth = 0, offset = closing; offset >= 0; offset--) {
    const character = code.charAt(offset);
    if (')]'.includes(character)) depth++;
    else if ('(['.includes(character) && --depth === 0) return offset;
    else if (';{}'.includes(character)) break;
  }
  return -1;
}
