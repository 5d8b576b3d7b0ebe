// Stand-ins for text that has no syntax tree: each is an expression that does all that the text may do.
import { addressOf, opaque, UNKNOWN_VALUE } from '../expression';
import type { Expression } from '../model';
import { ASSIGNMENT_OPERATORS, closerOf, splitAtCommas, type Token } from '../text/tokens';

/** The expression for a local variable of that name, if one is in scope. */
export type VariableFinder = (name: string) => Expression | undefined;

export function mayAssign(target: Expression): Expression {
  return opaque([{ kind: 'assign', operator: '=', target, value: UNKNOWN_VALUE }]);
}

function mentioned(tokens: readonly Token[], find: VariableFinder, test?: (index: number) => boolean): Expression[] {
  const isName = (token: Token, index: number): boolean =>
    token.kind === 'word' && !/^(\.|->|::)$/.test(tokens[index - 1]?.text ?? '') && (test?.(index) ?? true);
  return [...new Set(tokens.filter(isName).map((token) => token.text))].flatMap((name) => find(name) ?? []);
}

/** It may assign, or take the address of, every variable that it names. */
export function notUnderstood(tokens: readonly Token[], find: VariableFinder): Expression {
  return opaque(
    mentioned(tokens, find).flatMap((variable) => [mayAssign(variable), addressOf(variable)]),
    true,
  );
}

/** For preprocessed text, in which an assignment shows as an operator beside the variable. */
export function skimmed(tokens: readonly Token[], find: VariableFinder, isCpp: boolean): Expression {
  const beside = (index: number, step: number): string => {
    let at = index + step;
    while (tokens[at]?.text === (step > 0 ? ')' : '(')) at += step;
    return tokens[at]?.text ?? '';
  };
  const isWritten = (index: number): boolean =>
    ASSIGNMENT_OPERATORS.has(beside(index, 1)) ||
    [beside(index, -1), beside(index, 1)].some((text) => /^(\+\+|--)$/.test(text));
  const isArgument = (index: number): boolean =>
    isCpp &&
    /^[(,][,)]$/.test(`${tokens[index - 1]?.text}${tokens[index + 1]?.text}`) &&
    /^[\w,>]/.test(beside(index, -1));
  const isExposed = (index: number): boolean =>
    beside(index, -1) === '&' || beside(index, 1) === '.' || isArgument(index);
  const hasEffects = tokens.some(
    (token, index) =>
      token.kind === 'word' &&
      (isWritten(index) || (tokens[index + 1]?.text === '(' && !/^(sizeof|static_cast)$/.test(token.text))),
  );
  const parts = [
    ...mentioned(tokens, find, isWritten).map(mayAssign),
    ...mentioned(tokens, find, isExposed).map(addressOf),
    ...mentioned(tokens, find),
  ];
  return opaque(parts, hasEffects || tokens.some(({ text }) => ASSIGNMENT_OPERATORS.has(text)));
}

/** Only what follows the first colon can be written, and only the outputs without `&`. */
export function assembly(tokens: readonly Token[], find: VariableFinder): Expression {
  const first = tokens.findIndex(({ text }) => text === ':' || text === '::');
  const second =
    tokens[first]?.text === '::' ? first : tokens.findIndex(({ text }, index) => index > first && /^::?$/.test(text));
  const outputs = first < 0 ? [] : tokens.slice(first, second < 0 ? undefined : second);
  return opaque([...mentioned(outputs, find).map(mayAssign), skimmed(tokens, find, false)], true);
}

/** Making a closure reads what it copies, and gives away the address of what it captures by reference. */
export function closure(tokens: readonly Token[], find: VariableFinder): Expression {
  const close = closerOf(tokens, 0);
  const captures = splitAtCommas(tokens.slice(1, close));
  const copied = new Set(captures.map((capture) => capture[0]?.text));
  const parts = captures.flatMap((capture) => {
    if (capture[0]?.text !== '&') return [skimmed(capture.slice(capture[1]?.text === '=' ? 2 : 0), find, true)];
    const source = capture.length > 1 ? capture : tokens.slice(close).filter(({ text }) => !copied.has(text));
    return mentioned(source, find).map(addressOf);
  });
  return opaque([...parts, ...(copied.has('=') ? mentioned(tokens, find) : [])]);
}
