export interface Token {
  readonly kind: 'word' | 'number' | 'string' | 'character' | 'punctuation' | 'marker';
  readonly text: string;
  /** Offsets of the first and last byte; for text from a macro, those of the outermost use. */
  readonly start: number;
  readonly end: number;
  readonly isFromMacro?: boolean;
  /** Other text may have stood here in the build, depending on flags that are not known. */
  readonly isDoubtful?: boolean;
  /** The macros that produced it, which it cannot invoke again. */
  readonly hidden?: MacroChain;
}

export interface MacroChain {
  readonly name: string;
  readonly outer: MacroChain | undefined;
}

const TOKEN = new RegExp(
  [
    /((?:u8|[uUL])?(?:R"([^\s()\\]{0,16})\([^]*?\)\2"|"(?:[^"\\\n]|\\[^])*")(?:_\w+|sv?\b)?)/,
    /((?:u8|[uUL])?'(?:[^'\\\n]|\\.)+')/,
    /([A-Za-z_$\x80-\xff](?:[\w$\x80-\xff]|\\\n(?=\w))*)/,
    /(\.?\d(?:[eEpP][+-]|'\w|[\w.])*)/,
    /\.\.\.|<=>|<<=|>>=|->\*?|\+\+|--|<<|>>|&&|\|\||::|##|\.\*|[-+*/%&|^<>=!]=|[^\s\\]/,
  ]
    .map((part) => part.source)
    .join('|'),
  'g',
);

/** The first token at or after an offset, in text without comments. */
export function tokenAt(code: string, offset: number): Token | undefined {
  TOKEN.lastIndex = offset;
  const match = TOKEN.exec(code);
  if (!match) return undefined;
  const kind = match[5] ? 'number' : match[4] ? 'word' : match[3] ? 'character' : match[1] ? 'string' : 'punctuation';
  const text = kind === 'word' ? spell(match[0]) : match[0];
  return { kind, text, start: match.index, end: TOKEN.lastIndex - 1 };
}

export function tokenize(code: string, start = 0, end = code.length): Token[] {
  const tokens: Token[] = [];
  for (let token = tokenAt(code, start); token && token.start < end; token = tokenAt(code, token.end + 1)) {
    tokens.push(token);
  }
  return tokens;
}

/** A name as the debug information spells it. */
function spell(word: string): string {
  if (!/[\\\x80-\xff]/.test(word)) return word;
  const joined = word.replaceAll('\\\n', '');
  const decoded = Buffer.from(joined, 'latin1').toString();
  return decoded.includes('\ufffd') ? joined : decoded;
}

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.trim().split(/\s+/));
}

export const ASSIGNMENT_OPERATORS = wordSet('= += -= *= /= %= &= |= ^= <<= >>=');

export function bracketStep(token: Token | undefined): number {
  if (token?.kind !== 'punctuation') return 0;
  return '([{'.includes(token.text) ? 1 : ')]}'.includes(token.text) ? -1 : 0;
}

/** The index of the bracket that closes the one at `open`, or the length of the list. */
export function closerOf(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let index = open; index < tokens.length; index++) {
    depth += bracketStep(tokens[index]);
    if (depth <= 0) return index;
  }
  return tokens.length;
}

/** Splits at the commas outside brackets; `withAngles` counts `<` and `>` as brackets too. */
export function splitAtCommas(tokens: readonly Token[], withAngles = false): Token[][] {
  const parts: Token[][] = tokens.length > 0 ? [[]] : [];
  let [depth, angles] = [0, 0];
  for (const token of tokens) {
    depth += bracketStep(token);
    if (withAngles && depth === 0) angles = Math.max(0, angles + angleStep(token));
    if (token.text === ',' && depth === 0 && angles === 0) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}

export function angleStep({ text }: Token): number {
  return text === '<' ? 1 : text === '>' ? -1 : text === '>>' ? -2 : 0;
}

/** With spaces only between words. */
export function textOf(tokens: readonly Token[]): string {
  return tokens
    .map((token, index) => (token.kind === 'word' && tokens[index - 1]?.kind === 'word' ? ' ' : '') + token.text)
    .join('');
}
