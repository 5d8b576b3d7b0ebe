// C and C++ expressions as a tree, so that each operand and each read of memory can be judged alone.
import { UserError } from '../../errors';
import { isAssignment, TYPE_KEYWORDS, type Token } from './tokens';

export type Node =
  | { readonly kind: 'name' | 'dollar' | 'literal'; readonly text: string }
  | { readonly kind: 'unary'; readonly operator: string; readonly operand: Node }
  | { readonly kind: 'binary'; readonly operator: string; readonly left: Node; readonly right: Node }
  | { readonly kind: 'choice'; readonly test: Node; readonly yes: Node; readonly no: Node }
  | { readonly kind: 'member'; readonly object: Node; readonly name: string; readonly isArrow: boolean }
  | { readonly kind: 'index'; readonly array: Node; readonly index: Node }
  | { readonly kind: 'call'; readonly callee: Node; readonly args: readonly Node[] }
  /** `prefix` is such as `(int)` or `static_cast<int>`. */
  | { readonly kind: 'cast'; readonly prefix: string; readonly operand: Node }
  /** `operator` is empty for `=`. */
  | {
      readonly kind: 'assign';
      readonly operator: string;
      readonly target: Node;
      readonly value: Node;
      readonly givesOld?: boolean;
    }
  /** Only the types of its names matter. */
  | { readonly kind: 'sizeof'; readonly tokens: readonly Token[] }
  /** Syntax that is left to gdb, such as template arguments. */
  | { readonly kind: 'opaque'; readonly tokens: readonly Token[] };

/** `unknown` may be a template, a function or a mistake. */
export type NameClass = (name: string) => 'value' | 'type' | 'unknown';

export const MAX_NESTING = 100;

const LEVELS = ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '@', '+ -', '* / %'];
const PRECEDENCE = new Map(LEVELS.flatMap((level, index) => level.split(' ').map((text) => [text, index] as const)));
const ONE: Node = { kind: 'literal', text: '1' };

class NotUnderstood extends Error {}

export function parse(tokens: readonly Token[], classOf: NameClass): Node {
  try {
    return new Parser(tokens, classOf).whole();
  } catch (error) {
    if (error instanceof NotUnderstood) return { kind: 'opaque', tokens };
    throw error;
  }
}

class Parser {
  private position = 0;
  private depth = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly classOf: NameClass,
  ) {}

  whole(): Node {
    const node = this.sequence();
    if (this.peek()) throw new NotUnderstood();
    return node;
  }

  private sequence(): Node {
    let left = this.assignment();
    while (this.accept(',')) left = { kind: 'binary', operator: ',', left, right: this.assignment() };
    return left;
  }

  private assignment(): Node {
    const left = this.binary(0);
    if (this.accept('?')) {
      const yes = this.sequence();
      this.expect(':');
      return { kind: 'choice', test: left, yes, no: this.assignment() };
    }
    const next = this.peek();
    if (!next || !isAssignment(next)) return left;
    return { kind: 'assign', operator: this.take().text.slice(0, -1), target: left, value: this.assignment() };
  }

  private binary(lowest: number): Node {
    let left = this.unary();
    for (;;) {
      const precedence = PRECEDENCE.get(this.peek()?.text ?? '');
      if (precedence === undefined || precedence < lowest) return left;
      left = { kind: 'binary', operator: this.take().text, left, right: this.binary(precedence + 1) };
    }
  }

  private unary(): Node {
    if (++this.depth > MAX_NESTING) throw new UserError(`An expression may nest at most ${MAX_NESTING} deep.`);
    const node = this.prefixed();
    this.depth--;
    return node;
  }

  private prefixed(): Node {
    const start = this.position;
    const text = this.peek()?.text ?? '';
    if (text === '++' || text === '--') {
      return { kind: 'assign', operator: this.take().text.charAt(0), target: this.unary(), value: ONE };
    }
    if (/^[-+*&!~]$/.test(text)) return { kind: 'unary', operator: this.take().text, operand: this.unary() };
    if (/^(sizeof|_Alignof|alignof)$/.test(text)) {
      this.take();
      if (this.isAtTypeInParentheses()) this.balanced('(', ')');
      else this.unary();
      return { kind: 'sizeof', tokens: this.tokens.slice(start, this.position) };
    }
    if (this.isAtTypeInParentheses()) return { kind: 'cast', prefix: this.balanced('(', ')'), operand: this.unary() };
    return this.postfixed(this.primary());
  }

  private isAtTypeInParentheses(): boolean {
    const first = this.peek(1);
    if (this.peek()?.text !== '(' || !first) return false;
    if (first.kind !== 'name') return TYPE_KEYWORDS.has(first.text);
    const found = this.classOf(first.text);
    return found === 'type' || (found === 'unknown' && (first.text === 'class' || this.peek(2)?.text === '<'));
  }

  /** The text of a type, with its brackets. */
  private balanced(open: string, close: string): string {
    const taken = [this.expect(open)];
    for (let depth = 1; depth > 0;) {
      const token = this.take();
      // A type that mentions a variable would make gdb look it up itself.
      const isTag = TYPE_KEYWORDS.has(taken.at(-1)?.text ?? '');
      if (token.kind === 'name' && !isTag && this.classOf(token.text) === 'value') throw new NotUnderstood();
      if (token.text === open) depth++;
      else if (token.text === close || token.text === close + close) depth -= token.text.length;
      taken.push(token);
    }
    return taken.map(({ text }) => (text === '>>' ? '> >' : text)).join(' ');
  }

  private primary(): Node {
    const { kind, text } = this.take();
    if (kind === 'literal' || kind === 'dollar') return { kind, text };
    if (kind === 'name') {
      const found = this.classOf(text);
      if (found === 'type' || (found === 'unknown' && this.peek()?.text === '<')) throw new NotUnderstood();
      return { kind, text };
    }
    if (text.endsWith('_cast')) {
      const prefix = text + this.balanced('<', '>');
      this.expect('(');
      return { kind: 'cast', prefix, operand: this.closedBy(')') };
    }
    if (text !== '(') throw new NotUnderstood();
    return this.closedBy(')');
  }

  private postfixed(operand: Node): Node {
    for (let node = operand; ;) {
      const text = this.peek()?.text;
      if (this.accept('[')) node = { kind: 'index', array: node, index: this.closedBy(']') };
      else if (this.accept('(')) node = { kind: 'call', callee: node, args: this.argumentList() };
      else if (this.accept('.') || this.accept('->')) {
        const name = this.take();
        if (name.kind !== 'name' || name.text.includes('::')) throw new NotUnderstood();
        node = { kind: 'member', object: node, name: name.text, isArrow: text === '->' };
      } else if (text === '++' || text === '--') {
        node = { kind: 'assign', operator: this.take().text.charAt(0), target: node, value: ONE, givesOld: true };
      } else return node;
    }
  }

  private argumentList(): Node[] {
    if (this.accept(')')) return [];
    const args = [this.assignment()];
    while (this.accept(',')) args.push(this.assignment());
    this.expect(')');
    return args;
  }

  private closedBy(close: string): Node {
    const node = this.sequence();
    this.expect(close);
    return node;
  }

  private peek(ahead = 0): Token | undefined {
    return this.tokens[this.position + ahead];
  }

  private take(): Token {
    const token = this.tokens[this.position++];
    if (!token) throw new NotUnderstood();
    return token;
  }

  private accept(text: string): boolean {
    if (this.peek()?.text !== text) return false;
    this.position++;
    return true;
  }

  private expect(text: string): Token {
    const token = this.take();
    if (token.text !== text) throw new NotUnderstood();
    return token;
  }
}
