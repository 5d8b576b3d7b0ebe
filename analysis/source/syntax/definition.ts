import { checkTokenCount } from '../limits';
import type { TokenStream } from '../preprocessor/token-stream';
import { angleStep, bracketStep, splitAtCommas, type Token } from '../text/tokens';
import { readParameter, type Parameter } from './parameter';

/** The parts of a function's text. The grammar sees only the statements, since heads are where it fails most. */
export interface Definition {
  readonly stream: TokenStream;
  /** The function's name, or the bracket that opens a lambda. */
  readonly first: Token;
  readonly parameters: readonly Parameter[];
  readonly initializers: readonly (readonly Token[])[];
  /** With its braces. */
  readonly body: readonly Token[];
  /** The `catch` clauses of a function-try-block. */
  readonly handlers: readonly Token[];
}

const MAX_HEAD_TOKENS = 2000;

/** Reads the definition whose name is the token at `index`; undefined if that is only a declaration or a call. */
export function definitionAt(stream: TokenStream, index: number): Definition | undefined {
  const first = stream.at(index);
  let open = index + 1;
  if (first?.text === 'operator') {
    if (stream.at(open)?.text === '(') open += 2;
    while (stream.at(open) && stream.at(open)?.text !== '(' && open < index + 50) open++;
  } else if (stream.at(open)?.text === '<') {
    for (let depth = 0; stream.at(open) && open < index + 200;) {
      if ((depth += angleStep(stream.at(open++) as Token)) <= 0) break;
    }
  }
  if (stream.at(open)?.text === ')') open++;
  if (!first || stream.at(open)?.text !== '(') return undefined;
  const close = closerIn(stream, open);
  return readRest(stream, first, stream.tokens.slice(open + 1, close), close + 1);
}

/** Reads the lambda whose capture list opens at `index`. */
export function lambdaAt(stream: TokenStream, index: number): Definition | undefined {
  const first = stream.at(index);
  let open = closerIn(stream, index) + 1;
  if (stream.at(open)?.text === '<')
    while (stream.at(open) && !['(', '{', ';'].includes(stream.at(open)?.text ?? '')) open++;
  if (!first || !['(', '{', 'mutable', '->'].includes(stream.at(open)?.text ?? '')) return undefined;
  if (stream.at(open)?.text !== '(') return readRest(stream, first, [], open);
  const close = closerIn(stream, open);
  return readRest(stream, first, stream.tokens.slice(open + 1, close), close + 1);
}

function readRest(stream: TokenStream, first: Token, list: Token[], from: number): Definition | undefined {
  let parameters = splitAtCommas(list, true).map(readParameter);
  parameters = parameters.filter(({ typeName, form }) => form !== 'plain' || (typeName !== 'void' && typeName !== ''));
  const isOldStyle =
    list.length > 0 &&
    list.every((token, index) => (index % 2 ? token.text === ',' : token.kind === 'word')) &&
    parameters.length > 0 &&
    isOldStyleDeclaration(stream, from, list);
  if (isOldStyle) {
    const names = list.filter((token) => token.kind === 'word');
    parameters = names.map((name) => ({ ...readParameter([]), name }));
  }

  let [index, angles, isTry] = [from, 0, false];
  for (; stream.at(index)?.text !== '{' && stream.at(index)?.text !== ':'; index++) {
    const token = stream.at(index);
    if (!token || index > from + MAX_HEAD_TOKENS || token.text === '}') return undefined;
    angles += angleStep(token);
    if (!isOldStyle && (token.text === ';' || (angles <= 0 && ['=', ',', '?', '.'].includes(token.text))))
      return undefined;
    if (token.text === 'try') isTry = true;
    if (token.text === 'requires' && stream.at(index - 1)?.text === 'requires') {
      while (stream.at(index) && stream.at(index)?.text !== '{') index++;
    }
    if (bracketStep(stream.at(index)) > 0) index = closerIn(stream, index);
  }

  const initializers: Token[][] = [];
  while ([':', ','].includes(stream.at(index)?.text ?? '')) {
    const start = ++index;
    for (angles = 0; angles > 0 || bracketStep(stream.at(index)) <= 0; index++) {
      const token = stream.at(index);
      if (!token || token.text === ';') return undefined;
      angles += angleStep(token);
    }
    index = closerIn(stream, index) + 1;
    initializers.push(stream.tokens.slice(start, index));
    if (stream.at(index)?.text === '...') index++;
  }
  if (stream.at(index)?.text !== '{') return undefined;
  const close = closerIn(stream, index);
  if (!stream.at(close)) return undefined;
  let end = close + 1;
  while (isTry && stream.at(end)?.text === 'catch') end = closerIn(stream, closerIn(stream, end + 1) + 1) + 1;
  const [body, handlers] = [stream.tokens.slice(index, close + 1), stream.tokens.slice(close + 1, end)];
  return { stream, first, parameters, initializers, body, handlers };
}

/** `f(a, b) int a; …`: one of the names is declared again before the next semicolon. */
function isOldStyleDeclaration(stream: TokenStream, from: number, names: readonly Token[]): boolean {
  if (stream.at(from)?.kind !== 'word') return false;
  for (let index = from + 1; ![';', '{', undefined].includes(stream.at(index)?.text); index++) {
    if (names.some((name) => name.kind === 'word' && name.text === stream.at(index)?.text)) return true;
  }
  return false;
}

function closerIn(stream: TokenStream, open: number): number {
  let index = open;
  for (let depth = 0; stream.at(index); index++) {
    checkTokenCount(index - open);
    if ((depth += bracketStep(stream.at(index))) <= 0) break;
  }
  return index;
}

export function lastTokenOf({ first, body, handlers }: Definition): Token {
  return handlers.at(-1) ?? body.at(-1) ?? first;
}
