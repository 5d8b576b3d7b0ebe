import { closerOf, wordSet, type Token } from '../text/tokens';

export const TYPE_WORDS = wordSet(`void char short int long float double signed unsigned _Bool bool __int128
  __signed__ __signed _Complex __complex__`);
export const QUALIFIERS = wordSet('const volatile __const __volatile__ __volatile constexpr');
export const TAGS = wordSet('struct union enum');
export const JUMP_WORDS = wordSet('return goto break continue co_return case default');
export const STATEMENT_WORDS = wordSet('if else while do for switch case default return goto break continue');
export const TYPE_OPERATORS = wordSet('typeof __typeof__ __typeof typeof_unqual decltype __decltype _Atomic _BitInt');

const IGNORED_WORDS = wordSet(`__extension__ __restrict __restrict__ register inline __inline __inline__ _Noreturn
  _Nullable _Nonnull constinit`);
const IGNORED_CALLS = wordSet('__attribute__ __attribute __declspec _Pragma alignas _Alignas');

/** Drops attributes and the specifiers that mean nothing here. */
export function withoutAttributes(tokens: readonly Token[]): Token[] {
  const kept: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index]!;
    const next = tokens[index + 1];
    if (IGNORED_CALLS.has(token.text) && next?.text === '(') index = closerOf(tokens, index + 1);
    else if (token.text === '[' && next?.text === '[') index = closerOf(tokens, index);
    else if (token.text === 'restrict' && kept.at(-1)?.text === '*' && next?.kind === 'word') continue;
    else if (!IGNORED_WORDS.has(token.text)) kept.push(token);
  }
  return kept;
}
