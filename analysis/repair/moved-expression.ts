// One of the compiler's expressions, rewritten for another place, where its inputs are in other registers.
import type { Sighting } from '../currency/sighting';
import { toUnsigned } from '../dwarf/bytes';
import type { Expression } from '../dwarf/expression';
import type { DwarfExpression } from '../dwarf/model';
import type { Operation, PlacedOperation } from '../dwarf/operations';
import { registerCell } from '../x86/values';
import type { MachineTerms } from './machine-terms';
import { binary, constant, type Term } from './term';

const ANYWHERE = new Set<Operation['kind']>(['address', 'constant', 'add-constant', 'pick', 'drop', 'swap', 'rotate']);

const WIDTH_FREE = new Set(['plus', 'minus', 'mul', 'and', 'or', 'xor', 'shl']);

/**
 * Both compilers may leave out the width of a division, shift or comparison. clang may also go on naming a register
 * that a loop pass has replaced.
 */
export function isDoubtful(expression: DwarfExpression): boolean {
  const isNarrow = (operation: Operation): boolean =>
    operation.kind === 'binary' && !WIDTH_FREE.has(operation.operator);
  if (expression.shape.kind !== 'computed') return false;
  return expression.unit.compiler === 'clang' || (expression as Expression).operations.some(isNarrow);
}

export function constantOf(expression: DwarfExpression): bigint | undefined {
  const [first, second, third] = (expression as Expression).operations;
  if (first?.kind === 'implicit-value' && !second && first.bytes.length <= 8) return toUnsigned(first.bytes);
  return first?.kind === 'constant' && second?.kind === 'stack-value' && !third ? first.value : undefined;
}

function moved(
  operation: PlacedOperation,
  { bytes }: Expression,
  from: number,
  machine: MachineTerms,
): Term | undefined {
  const { values } = machine;
  const same: Term = { code: [...bytes.subarray(operation.start, operation.end)] };
  const { kind } = operation;
  if (kind !== 'register-offset' && kind !== 'frame-offset')
    return ANYWHERE.has(kind) || kind === 'unary' || kind === 'binary' ? same : undefined;
  const base = kind === 'frame-offset' ? 'frame' : operation.register;
  const offset = values.slots.statedOffsetAt(from, base, Number(operation.offset));
  if (offset !== undefined) return machine.frameAddress(offset);
  const contents = base !== 'frame' && base < 16 ? machine.of(values.at(registerCell(base), from, 8), 8) : undefined;
  return contents && binary('plus', contents, constant(operation.offset));
}

/** Undefined for one that reads memory, branches, or has types or entry values. */
export function movedTerm({ expression, index, bitOffset }: Sighting, machine: MachineTerms): Term | undefined {
  if (!expression || bitOffset !== 0 || isDoubtful(expression)) return undefined;
  const value = constantOf(expression);
  if (value !== undefined) return constant(value);
  const { operations } = expression as Expression;
  if (operations.at(-1)?.kind !== 'stack-value' || expression.inputs.readsMemory) return undefined;
  const parts: Term[] = [];
  for (const operation of operations.slice(0, -1)) {
    const part = moved(operation, expression as Expression, index, machine);
    if (!part) return undefined;
    parts.push(part);
  }
  return parts.length === 1 ? parts[0] : { code: parts.flatMap(({ code }) => code) };
}
