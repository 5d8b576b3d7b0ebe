// Runs an expression that has no pieces. It does no I/O: it suspends to ask for each input.
import { toUnsigned } from '../bytes';
import type { Die } from '../die';
import type { Expression } from '../expression';
import { MAX_EXPRESSION_STEPS } from '../limits';
import type { BinaryOperator, Operation, PlacedOperation } from '../operations';
import {
  applyBinary,
  applyClangBinary,
  applyUnary,
  convert,
  GENERIC,
  reinterpret,
  sized,
  type StackType,
  stackTypeOf,
  type StackValue,
  wordOf,
} from './stack-values';
import { Unavailable } from './unavailable';
import { unsized } from './unsized';

export type Request =
  | { readonly kind: 'register' | 'entry-register' | 'entry-memory'; readonly register: number }
  | { readonly kind: 'memory'; readonly address: bigint; readonly length: number }
  | { readonly kind: 'parameter'; readonly originId: number }
  | { readonly kind: 'frame-base' | 'frame-address' };

export type Outcome =
  | { readonly kind: 'register'; readonly register: number }
  /** What is left on the stack: the value's address, or with `value` the value itself. */
  | {
      readonly kind: 'address' | 'value';
      readonly top: StackValue;
      /** It is wrong if the arithmetic was done in 32 bits, as that for a value of this size or less may have been. */
      readonly needsWideArithmetic?: boolean;
    }
  | { readonly kind: 'implicit-value'; readonly bytes: Uint8Array }
  | { readonly kind: 'implicit-pointer'; readonly target: Die; readonly byteOffset: number };

export type Evaluation<Result> = Generator<Request, Result, Uint8Array>;

const MASK_BITS = new Map([
  [0xffn, 8],
  [0xffffn, 16],
  [0xffffffffn, 32],
]);
const malformed = (): Unavailable => new Unavailable('has a malformed description');

class StackMachine {
  private readonly stack: StackValue[] = [];
  private readonly operations: readonly PlacedOperation[];
  /** Rust shares clang's back end. */
  private readonly isFromLlvm: boolean;
  private needsWideArithmetic = false;

  constructor(
    private readonly expression: Expression,
    private readonly bias: bigint,
  ) {
    this.operations = expression.operations;
    this.isFromLlvm = /clang|LLVM/.test(expression.unit.producer);
  }

  *run(): Evaluation<Outcome> {
    for (let index = 0, steps = 0; ; steps++) {
      if (steps >= MAX_EXPRESSION_STEPS)
        throw new Unavailable(`takes more than the limit of ${MAX_EXPRESSION_STEPS} steps to compute`);
      const operation = this.operations[index++];
      if (!operation) return { kind: 'address', top: this.pop() };
      switch (operation.kind) {
        case 'register':
        case 'implicit-value':
        case 'implicit-pointer':
        case 'stack-value':
          if (operation !== this.expression.effectiveOperations.at(-1)) throw malformed();
          if (operation.kind !== 'stack-value') return operation as Outcome;
          return { kind: 'value', top: this.pop(), needsWideArithmetic: this.needsWideArithmetic };
        case 'skip':
        case 'branch':
          if (operation.kind === 'skip' || wordOf(this.pop()) !== 0n) index = this.indexAt(operation.target);
          break;
        case 'binary':
          this.needsWideArithmetic ||= this.shiftsOverflowDown(index - 1);
          this.applyBinary(operation.operator, this.maskedWidthAt(index - 1));
          break;
        default:
          yield* this.execute(operation);
      }
    }
  }

  private *execute(operation: Operation): Evaluation<unknown> {
    const { stack } = this;
    switch (operation.kind) {
      case 'address':
        return this.pushWord(BigInt(operation.address) + this.bias);
      case 'constant':
        return this.pushWord(operation.value);
      case 'typed-constant':
        return this.pushBytes(operation.bytes, stackTypeOf(operation.type));
      case 'add-constant':
        return this.addConstant(operation.value);
      case 'register-offset':
        return this.pushWord(toUnsigned(yield { kind: 'register', register: operation.register }) + operation.offset);
      case 'typed-register':
        return this.pushBytes(yield { kind: 'register', register: operation.register }, stackTypeOf(operation.type));
      case 'frame-offset':
        return this.pushWord(toUnsigned(yield { kind: 'frame-base' }) + operation.offset);
      case 'frame-address':
        return this.pushWord(toUnsigned(yield { kind: 'frame-address' }));
      case 'dereference': {
        const bytes = yield { kind: 'memory', address: wordOf(this.pop()), length: operation.size };
        if (operation.type) return this.pushBytes(bytes, stackTypeOf(operation.type));
        // A whole word may be loaded for a narrower value.
        return this.pushWord(toUnsigned(bytes), operation.size < 8 ? operation.size * 8 : undefined);
      }
      case 'entry-value':
        return yield* this.pushEntryValue(this.expression.nested(operation.bytes).operations);
      case 'parameter': {
        const originId = this.expression.unit.module.originIds.ofVariable(operation.parameter);
        return this.pushWord(toUnsigned(yield { kind: 'parameter', originId }));
      }
      case 'pick':
        return stack.push(stack.at(-1 - operation.depth) ?? this.fail());
      case 'drop':
        return this.pop();
      case 'swap':
        return stack.push(this.pop(), this.pop());
      case 'rotate': {
        const [top, second, third] = [this.pop(), this.pop(), this.pop()];
        return stack.push(top, third, second);
      }
      case 'unary':
        if (operation.operator === 'abs') this.requirePlainSign(stack.at(-1));
        return stack.push(applyUnary(operation.operator, this.pop()));
      case 'convert':
        return stack.push(convert(this.pop(), stackTypeOf(operation.type)));
      case 'reinterpret':
        return stack.push(reinterpret(this.pop(), stackTypeOf(operation.type)));
      case 'nop':
      case 'uninitialized':
        return undefined;
      case 'thread-local':
        throw new Unavailable('is thread-local');
      case 'unsupported':
        throw new Unavailable(`depends on ${operation.what}`);
      default:
        throw malformed();
    }
  }

  /** Call sites record a register's value, and at most the value that it points to. */
  private *pushEntryValue([first, second, ...rest]: readonly Operation[]): Evaluation<unknown> {
    if (first && 'register' in first && rest.length === 0) {
      const { register } = first;
      const offset = first.kind === 'register-offset' ? first.offset : 0n;
      if (!second) {
        const bytes = yield { kind: 'entry-register', register };
        return first.kind === 'typed-register'
          ? this.pushBytes(bytes, stackTypeOf(first.type))
          : this.pushWord(toUnsigned(bytes) + offset);
      }
      if (second.kind === 'dereference' && first.kind === 'register-offset' && offset === 0n) {
        const bytes = (yield { kind: 'entry-memory', register }).subarray(0, second.size);
        return second.type ? this.pushBytes(bytes, stackTypeOf(second.type)) : this.pushWord(toUnsigned(bytes));
      }
    }
    throw new Unavailable('depends on what memory held when the function was entered');
  }

  /** clang reads a narrow register as the whole one, and masks it at once. */
  private maskedWidthAt(index: number): number | undefined {
    const [source, mask, operation] = [-2, -1, 0].map((step) => this.operations[index + step]);
    const isMask = operation?.kind === 'binary' && operation.operator === 'and' && source?.kind === 'register-offset';
    return isMask && mask?.kind === 'constant' ? MASK_BITS.get(mask.value) : undefined;
  }

  /** gcc does not cut an `unsigned` product or sum to 32 bits before it shifts it right. */
  private shiftsOverflowDown(index: number): boolean {
    const [source, , shift] = [-2, -1, 0].map((step) => this.operations[index + step]);
    const [value, count] = [this.stack.at(-2), this.stack.at(-1)];
    if (shift?.kind !== 'binary' || shift.operator !== 'shr' || value?.kind !== 'generic' || count?.kind !== 'generic')
      return false;
    const mayOverflow =
      source?.kind === 'binary'
        ? /^(mul|plus|minus|shl)$/.test(source.operator)
        : source?.kind === 'unary' || source?.kind === 'add-constant';
    return mayOverflow && count.raw < 32n && value.raw >> 32n !== 0n;
  }

  /** gcc applies signed operations to an `int` without widening it, so a negative one looks large and positive. */
  private requirePlainSign(value: StackValue | undefined): void {
    if (!this.isFromLlvm && value?.kind === 'generic' && value.raw >> 31n === 1n)
      throw new Unavailable('is described by arithmetic whose width the compiler left out');
  }

  private applyBinary(operator: BinaryOperator, sourceBits?: number): void {
    const [right, left] = [this.pop(), this.pop()];
    if (operator === 'shra' || operator === 'div') this.requirePlainSign(left);
    if (operator === 'div') this.requirePlainSign(right);
    const isStandard = !this.isFromLlvm && left.kind !== 'unsized' && right.kind !== 'unsized';
    const result = isStandard ? applyBinary(operator, left, right) : applyClangBinary(operator, left, right);
    this.stack.push(result.kind === 'unsized' && sourceBits ? { ...result, sourceBits } : result);
  }

  private addConstant(value: bigint): void {
    const top = this.stack.at(-1);
    if (top?.kind === 'signed' || top?.kind === 'unsigned') this.stack.push(sized(top, value));
    else this.pushWord(value);
    this.applyBinary('plus');
  }

  private pushWord(value: bigint, sourceBits?: number): void {
    this.stack.push(this.isFromLlvm ? unsized(BigInt.asUintN(64, value), sourceBits) : sized(GENERIC, value));
  }

  private pushBytes(bytes: Uint8Array, type: StackType): void {
    if (bytes.length * 8 < type.bits) throw new Unavailable('is wider than the place that is said to hold it');
    this.stack.push(sized(type, toUnsigned(bytes)));
  }

  private pop(): StackValue {
    return this.stack.pop() ?? this.fail();
  }

  private indexAt(target: number): number {
    if (target === this.expression.bytes.length) return this.operations.length;
    const index = this.operations.findIndex(({ start }) => start === target);
    return index < 0 ? this.fail() : index;
  }

  private fail(): never {
    throw malformed();
  }
}

/** Throws Unavailable, or a FormatError for damage. */
export function evaluate(expression: Expression, bias: bigint): Evaluation<Outcome> {
  return new StackMachine(expression, bias).run();
}
