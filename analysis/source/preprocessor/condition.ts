import { checkNesting } from '../limits';
import { closerOf, textOf, tokenize, type Token } from '../text/tokens';
import { Expander } from './expander';
import { UNDEFINED, type Meaning } from './macros';

/** The outcome with no flags but the known ones, and whether other flags could change it. */
export interface Outcome {
  readonly value: bigint;
  readonly isCertain: boolean;
}

export interface ConditionContext {
  meaningOf(name: string): Meaning;
  hasInclude(operand: string): boolean;
}

type Operation = (left: bigint, right: bigint) => bigint | boolean;

const LEVELS: readonly Readonly<Record<string, Operation>>[] = [
  { '||': (a, b) => a !== 0n || b !== 0n },
  { '&&': (a, b) => a !== 0n && b !== 0n },
  { '|': (a, b) => a | b },
  { '^': (a, b) => a ^ b },
  { '&': (a, b) => a & b },
  { '==': (a, b) => a === b, '!=': (a, b) => a !== b },
  { '<': (a, b) => a < b, '>': (a, b) => a > b, '<=': (a, b) => a <= b, '>=': (a, b) => a >= b },
  { '<<': (a, b) => a << (b & 63n), '>>': (a, b) => a >> (b & 63n) },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': (a, b) => (b ? a / b : 0n), '%': (a, b) => (b ? a % b : 0n) },
];
const OPERATORS = new Map(
  LEVELS.flatMap((operations, level) => Object.entries(operations).map(([text, apply]) => [text, { level, apply }])),
);
const UNKNOWN: Outcome = { value: 0n, isCertain: false };

/** Evaluates the text after `#if`. */
export function evaluateCondition(text: string, context: ConditionContext): Outcome {
  // Whatever the dialect is, it is taken to be C++11 or later.
  const source = tokenize(text.replace(/__cplusplus(?=\s*(>=|<)\s*(201103|199711)L?\b)/g, '201103'));
  let shielded = 0;
  const meaningOf = (name: Token): Meaning => (shielded > 0 ? UNDEFINED : context.meaningOf(name.text));
  // Most conditions only test for definitions, and have nothing to expand.
  const isPlain = !/[A-Za-z_]/.test(text.replace(/defined[\s(]+\w+/g, ''));
  if (isPlain && !text.includes("'")) return new ConditionParser(source, context).parse();
  const expander = new Expander(source.values(), { meaningOf });
  const tokens: Token[] = [];
  for (let token = expander.next(); token; token = expander.next()) {
    tokens.push(token);
    if (token.text === 'defined') shielded = 1;
    else if (token.text !== '(') shielded = 0;
  }
  const outcome = new ConditionParser(tokens, context).parse();
  // Unsigned arithmetic is not modelled.
  const isShaky =
    tokens.some((token) => token.kind === 'number' && /u/i.test(token.text)) && /[-~]/.test(textOf(tokens));
  return isShaky ? { ...outcome, isCertain: false } : outcome;
}

class ConditionParser {
  private index = 0;
  private depth = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly context: ConditionContext,
  ) {}

  parse(): Outcome {
    const outcome = this.choice();
    return this.index === this.tokens.length ? outcome : { ...outcome, isCertain: false };
  }

  private accept(text: string): boolean {
    if (this.tokens[this.index]?.text !== text) return false;
    this.index++;
    return true;
  }

  private choice(): Outcome {
    const test = this.binary(0);
    if (!this.accept('?')) return test;
    const yes = this.choice();
    this.accept(':');
    const no = this.choice();
    const chosen = test.value ? yes : no;
    return { value: chosen.value, isCertain: test.isCertain && chosen.isCertain };
  }

  private binary(minimum: number): Outcome {
    let left = this.unary();
    for (;;) {
      const text = this.tokens[this.index]?.text ?? '';
      const operator = OPERATORS.get(text);
      if (!operator || operator.level < minimum) return left;
      this.index++;
      const sides = [left, this.binary(operator.level + 1)] as const;
      const settles = (side: Outcome): boolean => side.isCertain && text === (side.value ? '||' : '&&');
      left = {
        value: BigInt(operator.apply(sides[0].value, sides[1].value)),
        isCertain: sides.every((side) => side.isCertain) || sides.some(settles),
      };
    }
  }

  private unary(): Outcome {
    checkNesting(++this.depth);
    const token = this.tokens[this.index++];
    const outcome = token ? this.operand(token) : UNKNOWN;
    this.depth--;
    return token?.isDoubtful ? { ...outcome, isCertain: false } : outcome;
  }

  private operand(token: Token): Outcome {
    if (token.kind === 'word') return this.word(token.text);
    if (token.text === '(') {
      const inner = this.choice();
      return this.accept(')') ? inner : UNKNOWN;
    }
    if (['!', '-', '+', '~'].includes(token.text)) {
      const { value, isCertain } = this.unary();
      return { value: { '!': BigInt(!value), '-': -value, '~': ~value }[token.text] ?? value, isCertain };
    }
    const digits = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)[ul]*$/i.exec(token.text.replaceAll("'", ''))?.[1];
    return digits ? { value: BigInt(digits.replace(/^0(?=\d)/, '0o')), isCertain: true } : UNKNOWN;
  }

  private word(name: string): Outcome {
    if (name === 'defined') {
      const isBracketed = this.accept('(');
      const operand = this.tokens[this.index++]?.text ?? '';
      if (isBracketed) this.accept(')');
      return isDefined(operand, this.context);
    }
    if (this.tokens[this.index]?.text === '(') {
      const close = closerOf(this.tokens, this.index);
      const operand = textOf(this.tokens.slice(this.index + 1, close));
      this.index = close + 1;
      const isLikely = name.startsWith('__has_include')
        ? this.context.hasInclude(operand)
        : /^__has_(builtin|attribute|cpp_attribute)$|^__is_identifier$/.test(name);
      return { value: BigInt(isLikely), isCertain: false };
    }
    if (name === 'true' || name === 'false') return { value: BigInt(name === 'true'), isCertain: true };
    return { value: 0n, isCertain: this.context.meaningOf(name).isDefinednessKnown };
  }
}

export function isDefined(name: string, context: ConditionContext): Outcome {
  if (/^__has_(include(_next)?|builtin|attribute|cpp_attribute)$/.test(name)) return { value: 1n, isCertain: true };
  const meaning = context.meaningOf(name);
  return { value: BigInt(meaning.likely !== undefined), isCertain: meaning.isDefinednessKnown };
}
