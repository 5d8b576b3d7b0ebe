// Stand-ins for text that has no syntax tree: each is an expression that does all that the text may do.
import { addressOf, opaque, UNKNOWN_VALUE } from '../expression';
import type { Expression } from '../model';
import { STATEMENT_WORDS, TYPE_WORDS } from '../syntax/keywords';
import { ASSIGNMENT_OPERATORS, bracketStep, closerOf, splitAtCommas, wordSet, type Token } from '../text/tokens';
import type { LocalVariable } from './variables';

export interface Names {
  readonly isCpp: boolean;
  /** The expression for a local variable of that name, if one is in scope. */
  findVariable(name: string): Expression | undefined;
  /** Whether a call of this name may bind a reference to a scalar argument. */
  mayBind(callee: string, index: number, count: number): boolean;
}

const READING_OPERATORS = wordSet('+ - * / % ^ | ! ~ < > <= >= == != || <<');

export function mayAssign(target: Expression): Expression {
  return opaque([{ kind: 'assign', operator: '=', target, value: UNKNOWN_VALUE }]);
}

/** It may assign, or take the address of, every variable that it names. */
export function notUnderstood(tokens: readonly Token[], names: Names): Expression {
  const variables = new Skim(tokens, names).variables();
  return opaque(
    variables.flatMap((variable) => [mayAssign(variable), addressOf(variable)]),
    true,
  );
}

/** For preprocessed text. Calls of the `accounted` functions are not counted as effects. */
export function skimmed(
  tokens: readonly Token[],
  names: Names,
  accounted: ReadonlySet<string> = new Set(),
): Expression {
  const skim = new Skim(tokens, names);
  const written = skim.variables((index) => skim.isWritten(index));
  const exposed = skim.variables((index, variable) => !skim.isWritten(index) && skim.isExposed(index, variable));
  const stores = tokens.some(({ text }) => ASSIGNMENT_OPERATORS.has(text) || text === '++' || text === '--');
  const calls = calleesIn(tokens).some((callee) => !accounted.has(callee));
  return opaque([...written.map(mayAssign), ...exposed.map(addressOf)], stores || calls);
}

export function calleesIn(tokens: readonly Token[]): string[] {
  const isCallee = ({ kind, text }: Token, index: number): boolean =>
    kind === 'word' &&
    /^[(<]$/.test(tokens[index + 1]?.text ?? '') &&
    (tokens[index + 1]?.text === '(' || tokens[index - 1]?.text === '::') &&
    !isKeyword(text);
  return tokens.filter(isCallee).map(({ text }) => text);
}

/** Only the operands between the first two colons are written. */
export function assembly(tokens: readonly Token[], names: Names): Expression {
  const first = tokens.findIndex(({ text }) => text === ':' || text === '::');
  const second =
    tokens[first]?.text === '::' ? first : tokens.findIndex(({ text }, index) => index > first && /^::?$/.test(text));
  const outputs = first < 0 ? [] : tokens.slice(first, second < 0 ? undefined : second);
  return opaque([...new Skim(outputs, names).variables().map(mayAssign), skimmed(tokens, names)], true);
}

/** A variable that a lambda captures by reference escapes, unless the lambda does no more than read it. */
export function closure(tokens: readonly Token[], names: Names): Expression {
  const close = closerOf(tokens, 0);
  const captures = splitAtCommas(tokens.slice(1, close));
  const modes = new Map(captures.map((capture) => [capture.at(-1)?.text, capture[0]?.text === '&']));
  const body = new Skim(tokens.slice(close), names);
  const changed = body.variables((index, variable) => {
    const isByReference = modes.get(variable.name) ?? modes.has('&');
    return isByReference && !variable.isConst && (body.isWritten(index) || body.isExposed(index, variable));
  });
  const initialized = captures.flatMap((capture) => {
    const equals = capture.findIndex(({ text }) => /^[=({]$/.test(text));
    if (equals <= 0) return [];
    const source = capture.slice(equals + 1);
    return capture[0]?.text === '&' ? new Skim(source, names).variables().map(addressOf) : [skimmed(source, names)];
  });
  return opaque([...changed.map(addressOf), ...initialized]);
}

function isKeyword(text: string): boolean {
  return STATEMENT_WORDS.has(text) || TYPE_WORDS.has(text) || text === 'sizeof' || text === 'constexpr';
}

/** Judges each use of a variable by the tokens beside it. */
class Skim {
  constructor(
    private readonly tokens: readonly Token[],
    private readonly names: Names,
  ) {}

  variables(test?: (index: number, variable: LocalVariable) => boolean): Expression[] {
    const found = new Map<string, Expression>();
    this.tokens.forEach(({ kind, text }, index) => {
      if (kind !== 'word' || found.has(text) || /^(\.|->|::)$/.test(this.textAt(index - 1))) return;
      const use = this.names.findVariable(text);
      if (use && (!test || use.kind !== 'variable' || test(index, use.variable as LocalVariable))) found.set(text, use);
    });
    return [...found.values()];
  }

  isWritten(index: number): boolean {
    const [before, after] = this.around(index).map((at) => this.textAt(at));
    return (
      (ASSIGNMENT_OPERATORS.has(after ?? '') && before !== '*') ||
      [before, after].some((text) => text === '++' || text === '--')
    );
  }

  /** Whether its address may be taken, or a part of it written. */
  isExposed(index: number, variable: LocalVariable): boolean {
    const [left, right] = this.around(index);
    const [before, after] = [this.textAt(left), this.textAt(right)];
    if (variable.shape !== 'scalar') return true;
    if (after === '->' || after === '[') return false;
    if (before === '&') return !/^(number|character)$/.test(this.tokens[left - 1]?.kind ?? '');
    if (!this.names.isCpp || READING_OPERATORS.has(before) || READING_OPERATORS.has(after)) return false;
    if (/^(\?|&&|&|>>|\])$/.test(after) || before === '&&') return before === '>>';
    if (before === '(' || before === ',') return this.mayBindAt(left);
    // An initializer may bind a reference; the right side of a plain assignment cannot.
    return !(
      ASSIGNMENT_OPERATORS.has(before) &&
      !this.statementBefore(left).some(({ text }) => /^(&|&&|decltype)$|ref/i.test(text))
    );
  }

  private textAt(index: number): string {
    return this.tokens[index]?.text ?? '';
  }

  /** The indexes of its neighbors, outside parentheses that only group. */
  private around(index: number): [number, number] {
    let [left, right] = [index - 1, index + 1];
    const isCall = (): boolean => this.tokens[left - 1]?.kind === 'word' || /^[>\])]$/.test(this.textAt(left - 1));
    while (
      this.textAt(left) === '(' &&
      this.textAt(right) === ')' &&
      (!isCall() || /^(=|.=|<<=|>>=|\+\+|--)$/.test(this.textAt(right + 1)))
    ) {
      [left, right] = [left - 1, right + 1];
    }
    return [left, right];
  }

  private statementBefore(index: number): readonly Token[] {
    let start = index;
    while (start > 0 && !/^[;{}]$/.test(this.textAt(start - 1))) start--;
    return this.tokens.slice(start, index);
  }

  /** For the argument that follows this parenthesis or comma. */
  private mayBindAt(separator: number): boolean {
    let open = separator;
    for (let depth = 0; open >= 0 && (depth += bracketStep(this.tokens[open])) <= 0;) open--;
    let name = open - 1;
    if (this.textAt(name) === '>') name = this.tokens.findLastIndex(({ text }, at) => at < open && text === '<') - 1;
    const callee = this.tokens[name];
    if (this.textAt(open) !== '(' || callee?.kind !== 'word' || this.names.findVariable(callee.text)) return true;
    if (callee.text.endsWith('_cast')) return this.textAt(open - 2).startsWith('&');
    if (isKeyword(callee.text)) return callee.text === 'return';
    const count = splitAtCommas(this.tokens.slice(open + 1, closerOf(this.tokens, open))).length;
    const position = open === separator ? 0 : splitAtCommas(this.tokens.slice(open + 1, separator)).length;
    return this.names.mayBind(callee.text, position, count);
  }
}
