// Turns a DWARF location that computes a value from registers into a function of what a tap reads.
import { toBytes, toUnsigned } from '../../dwarf/bytes';
import { evaluate } from '../../dwarf/evaluator/evaluate';
import { Unavailable } from '../../dwarf/evaluator/unavailable';
import { lowBitsOf } from '../../dwarf/evaluator/unsized';
import type { Expression } from '../../dwarf/expression';
import type { DwarfExpression } from '../../dwarf/model';

const MAX_INPUTS = 6;

type Term = (readings: readonly bigint[]) => bigint;

/** The readings are the registers, then the values that the entry registers had. */
export interface Formula {
  readonly registers: readonly number[];
  readonly entryRegisters: readonly number[];
  readonly evaluate: (readings: readonly bigint[]) => bigint | undefined;
}

export function formulaOf(described: DwarfExpression, size: number): Formula | undefined {
  const expression = described as Expression;
  const { operations, inputs } = expression;
  const { registers, entryRegisters } = inputs;
  const isPlain = !inputs.readsMemory && !inputs.usesParameterReference && inputs.frameOffsets.length === 0;
  const isValue = ['stack-value', 'implicit-value'].includes(operations.at(-1)?.kind ?? '');
  // An address would need the module's bias.
  if (!isPlain || !isValue || operations.some(({ kind }) => kind === 'address' || kind === 'piece')) return undefined;
  if (registers.length + entryRegisters.length > MAX_INPUTS || registers.some((each) => each === 16 || each > 32))
    return undefined;
  return {
    registers,
    entryRegisters,
    evaluate: compiled(expression) ?? ((readings) => interpreted(expression, size, readings)),
  };
}

/** Operations whose low bits are the same at any width. */
const BINARY: Readonly<Record<string, (a: bigint, b: bigint) => bigint>> = {
  plus: (a, b) => a + b,
  minus: (a, b) => a - b,
  mul: (a, b) => a * b,
};

/** Most formulas are sums, and one may be worked out many millions of times. */
function compiled({ operations, inputs }: Expression): Term | undefined {
  const stack: Term[] = [];
  for (const operation of operations.slice(0, -1)) {
    if (operation.kind === 'register-offset') {
      const position = inputs.registers.indexOf(operation.register);
      stack.push((readings) => readings[position]! + operation.offset);
    } else if (operation.kind === 'constant' && inputs.registers.length > 0) {
      stack.push(() => operation.value);
    } else if (operation.kind === 'add-constant' && stack.length > 0) {
      const term = stack.pop()!;
      stack.push((readings) => term(readings) + operation.value);
    } else if (operation.kind === 'binary' && BINARY[operation.operator] && stack.length > 1) {
      const [right, left, combine] = [stack.pop()!, stack.pop()!, BINARY[operation.operator]!];
      stack.push((readings) => combine(left(readings), right(readings)));
    } else {
      return undefined;
    }
  }
  return stack.length === 1 ? stack[0] : undefined;
}

function interpreted(expression: Expression, size: number, readings: readonly bigint[]): bigint | undefined {
  const { registers, entryRegisters } = expression.inputs;
  try {
    const evaluation = evaluate(expression, 0n);
    let step = evaluation.next();
    while (!step.done) {
      const request = step.value;
      if (request.kind !== 'register' && request.kind !== 'entry-register') return undefined;
      const position =
        request.kind === 'register'
          ? registers.indexOf(request.register)
          : registers.length + entryRegisters.indexOf(request.register);
      step = evaluation.next(toBytes(readings[position]!, 8));
    }
    const outcome = step.value;
    if (outcome.kind === 'implicit-value') return outcome.bytes.length >= size ? toUnsigned(outcome.bytes) : undefined;
    if (outcome.kind !== 'value' || (outcome.needsWideArithmetic && size <= 4)) return undefined;
    const { top } = outcome;
    if (top.kind === 'unsized') return lowBitsOf(top, 8 * size);
    const fits = top.kind === 'float' ? top.bits === 8 * size : top.bits > 8 * (size - 1) || top.raw === 0n;
    return fits ? top.raw : undefined;
  } catch (error) {
    if (error instanceof Unavailable) return undefined;
    throw error;
  }
}
