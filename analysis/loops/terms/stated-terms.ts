// A location in the DWARF as a term, where it is a sum of registers, addresses and constants.
import type { Sighting } from '../../currency/sighting';
import { toUnsigned } from '../../dwarf/bytes';
import type { Expression } from '../../dwarf/expression';
import type { Operation } from '../../dwarf/operations';
import { registerCell } from '../../x86/values';
import type { MachineTerms } from './machine-terms';
import { type Term, termOf } from './term';

const DW_OP_REG0 = 0x50;
const WORD_MASK = 0xffff_ffffn;

function pushedBy(operation: Operation, index: number, machine: MachineTerms): Term | undefined {
  const { code, values } = machine;
  const inFrame = (base: number | 'frame'): Term | undefined => {
    const offset = values.slots.statedOffsetAt(index, base, 0);
    return offset === undefined ? undefined : termOf({ kind: 'cfa' }).plus(offset);
  };
  if (operation.kind === 'constant') return termOf(operation.value);
  if (operation.kind === 'address') return termOf({ kind: 'bias' }).plus(operation.address);
  if (operation.kind === 'frame-offset') return inFrame('frame')?.plus(operation.offset);
  if (operation.kind === 'register-offset' && operation.register < 16)
    return (inFrame(operation.register) ?? machine.at(registerCell(operation.register), index, 8)).plus(
      operation.offset,
    );
  const register =
    operation.kind === 'entry-value' && operation.bytes.length === 1 ? operation.bytes[0]! - DW_OP_REG0 : -1;
  if (register < 0 || register >= 16) return undefined;
  const value = values.at(registerCell(register), code.blocks[code.shape.graph.entry]!.start, 8);
  return value.kind === 'entry' ? machine.of(value, 8) : undefined;
}

function combined(operator: string, left: Term, right: Term): Term | undefined {
  if (operator === 'plus') return left.plus(right);
  if (operator === 'minus') return left.minus(right);
  if (operator === 'mul') return left.times(right);
  const { constant } = right;
  return operator === 'shl' && constant !== undefined && constant >= 0n && constant < 64n
    ? left.times(1n << constant)
    : undefined;
}

/** Right in its low `size` bytes, unless `isRough`, which takes conversions and masks to lose nothing. */
export function statedTerm(
  { expression, inputs, index }: Sighting,
  size: number,
  machine: MachineTerms,
  isRough = false,
): Term | undefined {
  if (!expression) return machine.of(inputs[0]!.value, size);
  const { operations } = expression as Expression;
  const last = operations.at(-1);
  if (last?.kind === 'implicit-value')
    return operations.length === 1 && last.bytes.length >= size ? termOf(toUnsigned(last.bytes)) : undefined;
  if (last?.kind !== 'stack-value') return undefined;
  const stack: Term[] = [];
  for (const operation of operations.slice(0, -1)) {
    if (isRough && operation.kind === 'convert') continue;
    const isMask = operation.kind === 'binary' && operation.operator === 'and' && stack.at(-1)?.constant === WORD_MASK;
    if (isRough && isMask && stack.pop()) continue;
    const result =
      operation.kind === 'add-constant'
        ? stack.pop()?.plus(operation.value)
        : operation.kind === 'binary' && stack.length > 1
          ? combined(operation.operator, ...(stack.splice(-2) as [Term, Term]))
          : pushedBy(operation, index, machine);
    if (!result) return undefined;
    stack.push(result);
  }
  return stack.at(-1)?.low(size * 8);
}
