// Shapes of location that clang is known to get wrong.
import type { Expression as ParsedExpression } from '../dwarf/expression';
import type { DwarfExpression } from '../dwarf/model';
import { expressionAt } from '../dwarf/read-location';
import { isRegion, type GapStep } from '../points/gaps';
import { someWithin } from '../source/expression';
import type { Expression } from '../source/model';
import { registerCell } from '../x86/values';
import { isConstant, type Sighting } from './sighting';
import type { VariableVersions } from './versions';

/** The constants of an unrolled loop can come in any order. The last is then not what its counter ends with. */
export function endsShuffled(changes: readonly Sighting[]): boolean {
  const constants = changes.flatMap(({ expression }) => (expression && constantOf(expression)) ?? []);
  const last = constants.at(-1)!;
  return (
    isConstant(changes.at(-1)!) && constants.some((other) => other < last) && constants.some((other) => other > last)
  );
}

function constantOf(expression: DwarfExpression): bigint | undefined {
  const [first] = (expression as ParsedExpression).operations;
  return expression.shape.kind === 'constant' && first?.kind === 'constant' ? first.value : undefined;
}

/** clang can follow a register to its spill slot, after another statement has put something else in it. */
export function isSpillOfAnother(
  { timeline, subject, changes }: VariableVersions,
  spill: Sighting | undefined,
  earlier: Sighting | undefined,
): boolean {
  const [address, load, last] = (spill?.expression as ParsedExpression | undefined)?.operations ?? [];
  if (
    !spill ||
    !earlier ||
    address?.kind !== 'register-offset' ||
    load?.kind !== 'dereference' ||
    last?.kind !== 'stack-value'
  )
    return false;
  const {
    code,
    nodes,
    whole: { values },
  } = timeline.part;
  const offset = values.slots.statedOffsetAt(spill.index, address.register, Number(address.offset));
  const held = expressionAt(subject.variable, { address: code.instructions[earlier.index]!.address, view: 0 })?.shape;
  if (offset === undefined || held?.kind !== 'register') return false;
  const { kind, cell, index } = values.at({ kind: 'stack', offset, size: subject.size }, spill.index, subject.size);
  const author = kind === 'defined' && index >= earlier.index && index < spill.index ? nodes[index] : undefined;
  return author !== undefined && !changes(author) && cell === registerCell(held.register);
}

/** When clang folds a later subtraction of a variable, it can describe the variable as minus itself. */
export function isNegatedResult(
  { timeline }: VariableVersions,
  step: GapStep | undefined,
  { expression, inputs }: Sighting,
): boolean {
  const operations = (expression as ParsedExpression | undefined)?.operations ?? [];
  const [[first], last, value] = [operations, operations.at(-2), inputs[0]?.value];
  const isNegation =
    first?.kind === 'constant' && first.value === 0n && last?.kind === 'binary' && last.operator === 'minus';
  if (!isNegation || !step || isRegion(step) || value?.kind !== 'defined' || timeline.part.nodes[value.index] !== step)
    return false;
  const subtracts = (part: Expression): boolean =>
    part.kind === 'call' || ('operator' in part && /[-~]/.test(part.operator));
  return !step.expressions.some((whole) => someWithin(whole, subtracts));
}
