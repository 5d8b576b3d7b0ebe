// Finds the expression that a place in the source stands for. Pointing at `c` in `a->b[i].c` means all of it;
// pointing at `b` means `a->b`, and at `]` means `a->b[i]`.
import { codeOnly, IDENTIFIER_CHARACTER, openingBracket } from './code';

export interface Span {
  readonly start: number;
  /** Just past the last character. */
  readonly end: number;
}

const KEYWORDS = new Set(
  `auto bool break case catch char class const constexpr continue default delete do double else enum extern float for
  goto if inline int long namespace new return short signed sizeof static struct switch template throw try typedef
  typename union unsigned using void volatile while`.split(/\s+/),
);

/** An increment, an assignment or a call. */
const SIDE_EFFECT = /\+\+|--|(?<![=!<>])=(?!=)|<<=|>>=|[\w\]]\s*\(/;

const isWordAt = (code: string, offset: number): boolean => IDENTIFIER_CHARACTER.test(code.charAt(offset));

function skipBack(end: number, isSkipped: (offset: number) => boolean): number {
  while (end > 0 && isSkipped(end - 1)) end--;
  return end;
}

const beforeSpace = (code: string, end: number): number => skipBack(end, (offset) => /\s/.test(code.charAt(offset)));

function nameStart(code: string, end: number): number | undefined {
  const start = skipBack(end, (offset) => isWordAt(code, offset));
  const word = code.slice(start, end);
  return /^\D/.test(word) && !KEYWORDS.has(word) ? start : undefined;
}

/** Where the chain of names, members and subscripts that ends at `end` begins. */
function chainStart(code: string, end: number): number | undefined {
  for (;;) {
    const last = code.charAt(end - 1);
    if (last === ']' || last === ')') {
      const opening = openingBracket(code, end - 1);
      if (opening < 0) return undefined;
      end = beforeSpace(code, opening);
      if (last === ']') continue;
      const isCall = nameStart(code, end) !== undefined || /[\])]/.test(code.charAt(end - 1));
      return isCall ? undefined : opening;
    }
    const start = nameStart(code, end);
    if (start === undefined) return undefined;
    const before = beforeSpace(code, start);
    const joiner = /(\.|->|::)$/.exec(code.slice(Math.max(0, before - 2), before))?.[0];
    if (!joiner) return start;
    end = beforeSpace(code, before - joiner.length);
    if (joiner === '::' && nameStart(code, end) === undefined) return before - joiner.length;
  }
}

/** Undefined in comments, literals and keywords, and where evaluating would call a function or assign. */
export function expressionAt(text: string, offset: number): Span | undefined {
  const code = codeOnly(text);
  let end = offset;
  if (code.charAt(offset) === ']') end++;
  else while (isWordAt(code, end)) end++;
  if (end === offset && !isWordAt(code, offset - 1) && code.charAt(offset - 1) !== ']') return undefined;
  const start = chainStart(code, end);
  return start === undefined || SIDE_EFFECT.test(code.slice(start, end)) ? undefined : { start, end };
}
