import { UserError } from '../../errors';

export interface Token {
  /** A name includes its `::` qualifiers and any `@entry`. `dollar` is a register or one of gdb's variables. */
  readonly kind: 'name' | 'keyword' | 'dollar' | 'literal' | 'symbol';
  readonly text: string;
}

const MAX_TOKENS = 1000;

export const TYPE_KEYWORDS: ReadonlySet<string> = new Set(
  'void char short int long float double signed unsigned bool _Bool const volatile struct class union enum'.split(' '),
);
const OTHER_KEYWORDS = /^(sizeof|_Alignof|alignof|typeof|__typeof__|decltype|typeid|operator|\w+_cast)$/;
const WORD_LITERALS: ReadonlyMap<string, string> = new Map([
  ['NULL', '((void *) 0)'],
  ['nullptr', '((void *) 0)'],
]);

const IDENTIFIER = String.raw`[\p{L}_][\p{L}\p{N}_$]*`;
const PATTERNS: readonly (readonly [Token['kind'], string])[] = [
  // gdb's name for a variable of another file.
  ['literal', String.raw`'[^'\n\r\\]+\.\w+'::\w+(?![\w:])`],
  ['literal', String.raw`(?:u8|[uUL])?(?:"(?:[^"\\\n\r]|\\.)*"|'(?:[^'\\\n\r]|\\[^\n\r]\w{0,8})')`],
  ['literal', String.raw`\.?\d(?:(?<!0[xX]\w*)[eE][-+]|[pP][-+]|[\w.])*`],
  ['dollar', String.raw`\$[\w$]*`],
  ['name', String.raw`(?:::)?${IDENTIFIER}(?:::${IDENTIFIER})*(?:@entry\b)?`],
  ['symbol', String.raw`->\*?|\+\+|--|<<=?|>>=?|&&|\|\||::|[-+*/%&|^<>=!]=|[-+*/%&|^<>=!~?:,.@()[\]{}]`],
];
const TOKEN = new RegExp(`\\s*(?:${PATTERNS.map(([, pattern]) => `(${pattern})`).join('|')})`, 'uy');

export function tokenize(expression: string): Token[] {
  const text = expression.trim();
  const tokens: Token[] = [];
  for (let position = 0; position < text.length; position = TOKEN.lastIndex) {
    TOKEN.lastIndex = position;
    const match = TOKEN.exec(text);
    const kind = match && PATTERNS.find((_, index) => match[index + 1] !== undefined)?.[0];
    if (!kind)
      throw new UserError(`The expression cannot be read from "${text.slice(position, position + 20).trim()}".`);
    if (tokens.push(classified(kind, match[0].trimStart())) > MAX_TOKENS) {
      throw new UserError(`An expression may have at most ${MAX_TOKENS} tokens.`);
    }
  }
  if (tokens.length === 0) throw new UserError('The expression is empty.');
  return tokens;
}

function classified(kind: Token['kind'], text: string): Token {
  if (kind !== 'name') return { kind, text };
  const literal = WORD_LITERALS.get(text);
  if (literal) return { kind: 'literal', text: literal };
  // `class` is a good name for a variable in C, so it is a keyword only if nothing has that name.
  return { kind: (TYPE_KEYWORDS.has(text) && text !== 'class') || OTHER_KEYWORDS.test(text) ? 'keyword' : kind, text };
}

/** Whether the token is a name to look up, rather than a member or a tag. */
export function isFreeName(tokens: readonly Token[], index: number): boolean {
  const before = tokens[index - 1]?.text ?? '';
  return tokens[index]?.kind === 'name' && !['.', '->', 'struct', 'class', 'union', 'enum'].includes(before);
}

export function isAssignment({ kind, text }: Token): boolean {
  return kind === 'symbol' && /^([-+*/%&|^]?=|<<=|>>=|\+\+|--)$/.test(text);
}
