// Shapes of location that clang is known to get wrong.
import type { Expression as ParsedExpression } from '../dwarf/expression';
import type { DwarfExpression } from '../dwarf/model';
import { expressionAt } from '../dwarf/read-location';
import { isLeftBehind, isOutOfPace } from '../loops/paces';
import { isRegion } from '../points/gaps';
import { indexesOf } from '../points/instance-code';
import { type Event, nodesOf } from '../points/timeline';
import { keyOfExpression, someWithin } from '../source/expression';
import type { Expression } from '../source/model';
import { type MachineValue, registerCell } from '../x86/values';
import { isConstant, type Sighting } from './sighting';
import { assigns } from './subject';
import type { VariableVersions, Version } from './versions';

/** No object lies in the first page, so a register with a smaller displacement is itself the address. */
const PAGE_SIZE = 4096;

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

/** It gives what a register or memory holds, at most in another width. */
export function isMerelyConverted(expression: DwarfExpression): boolean {
  const [, ...rest] = (expression as ParsedExpression).operations;
  return rest.every(({ kind }) => kind === 'dereference' || kind === 'convert' || kind === 'stack-value');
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
function isNegatedResult({ timeline }: VariableVersions, version: Version, { expression, inputs }: Sighting): boolean {
  const step = version.kind === 'event' ? version.event.step : undefined;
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

/** It is the result of another assignment to the variable, whose code sank below this one or rose above its test. */
function isAnothersValue(versions: VariableVersions, version: Version, { expression, inputs }: Sighting): boolean {
  const { part, lanes } = versions.timeline;
  const value = expression ? undefined : inputs[0]!.value;
  const author = value?.kind === 'defined' && value.cell.kind === 'register' ? part.nodes[value.index] : undefined;
  if (!value || !author || !assigns(author, versions.subject) || version.kind === 'outside') return false;
  if (version.kind === 'join') {
    const { block } = version;
    const isNextLap = part.code.blockOf(value.index).id === block && part.code.shape.loopOf(block)?.header === block;
    const isRunOnEveryWay = versions.sourcesOf(version).every(({ step }) => step === author);
    return isNextLap && !isRunOnEveryWay && versions.in(lanes[block]!).length === 0;
  }
  const { step } = version.event;
  if (isRegion(step) || !assigns(step, versions.subject) || step.expressions.some(isCopy)) return false;
  return !part.computes(step) && part.flow.rank(author) < part.flow.rank(step);
}

/** clang moves a later statement's operation on the variable into the ways that join, and still names their result. */
function isFoldedIntoJoin(versions: VariableVersions, version: Version, { inputs }: Sighting): boolean {
  const { part } = versions.timeline;
  const { code, nodes, flow, whole } = part;
  const { declared } = versions.subject;
  const isLaterUse = ({ kind, index }: MachineValue): boolean => {
    const author = kind === 'defined' && !part.isCopy(index) ? nodes[index] : undefined;
    if (!author || versions.changes(author) || code.instructions[index]!.loads || !part.isOwn(index)) return false;
    const isRead = (each: Expression): boolean => each.kind === 'variable' && each.variable === declared;
    const isEarlier = (event: Event): boolean =>
      [...nodesOf(event)].every((node) => !versions.changes(node) || flow.rank(node) < flow.rank(author));
    return author.expressions.some((each) => someWithin(each, isRead)) && versions.sourcesOf(version).every(isEarlier);
  };
  return inputs.some(({ value, width }) => {
    const { id } = code.blockOf(value.index);
    if (value.kind !== 'join' || code.shape.loopOf(id)?.header === id) return false;
    return code.shape
      .livePredecessors(id)
      .some((from) => isLaterUse(whole.values.after(value.cell, code.blocks[from]!.end - 1, width)));
  });
}

/** The code chooses between the ways through a region, and this location owes nothing to that choice. */
function isOlderThanChoice(
  { timeline: { part } }: VariableVersions,
  version: Version,
  { inputs, index }: Sighting,
): boolean {
  const step = version.kind === 'event' ? version.event.step : undefined;
  if (!step || !isRegion(step) || step.starts.length < 2 || inputs.length === 0) return false;
  const choice = indexesOf({ start: part.code.blockOf(index).start, end: index }).find(
    (at) => part.nodes[at] === step.decider && part.code.instructions[at]!.mnemonic.startsWith('cmov'),
  );
  return choice !== undefined && inputs.every(({ value }) => part.whole.values.isDefinedBefore(value, choice));
}

/** A constant outlives a loop that was unrolled, if nothing is left of the last iterations. */
function isConstantPastRegion(versions: VariableVersions, version: Version, sighting: Sighting): boolean {
  if (version.kind !== 'join' || !isConstant(sighting)) return false;
  return versions.incoming(version.block).some(({ version: way }) => way.kind === 'event' && isRegion(way.event.step));
}

/** After `if (x + w > limit)`, `x += w` needs no code, and clang names the sum as x from the test on. */
function isSharedWithLater(versions: VariableVersions, version: Version, { expression, inputs }: Sighting): boolean {
  const { part } = versions.timeline;
  const value = expression ? undefined : inputs[0]!.value;
  const author = value?.kind === 'defined' && !part.isCopy(value.index) ? part.nodes[value.index] : undefined;
  if (!author || versions.changes(author)) return false;
  const reusesAuthors = ({ step }: Event): boolean => {
    const [only, second] = isRegion(step) || part.computes(step) ? [] : step.expressions;
    if (only?.kind !== 'assign' || second || only.operator === '=') return false;
    const sum = keyOfExpression({
      kind: 'binary',
      operator: only.operator.slice(0, -1),
      left: only.target,
      right: only.value,
    });
    return author.expressions.some((whole) =>
      someWithin(whole, (each) => each.kind === 'binary' && keyOfExpression(each) === sum),
    );
  };
  return versions.definitions.some((event) => versions.at(event) === version && reusesAuthors(event));
}

/** When a loop's index becomes a pointer, clang can go on describing the index as that register plus a constant. */
function isIndexTurnedPointer({ timeline, subject }: VariableVersions, _: Version, sighting: Sighting): boolean {
  const { code, whole } = timeline.part;
  const [input, second] = sighting.inputs;
  const operations = (sighting.expression as ParsedExpression | undefined)?.operations ?? [];
  const isOffset = operations.length === 2 && operations[0]!.kind === 'register-offset';
  if (!input || second || !isOffset || subject.variable.type.kind !== 'integer' || subject.size >= 8) return false;
  const { id, end } = code.blockOf(sighting.index);
  const blocks = [code.blocks[id]!, ...code.shape.graph.successors[id]!.map((next) => code.blocks[next]!)];
  const { register } = input.value.cell.kind === 'register' ? input.value.cell : { register: undefined };
  return blocks.flatMap(indexesOf).some((index) => {
    const { memory, loads, stores } = code.instructions[index]!;
    if (!(loads || stores) || typeof memory?.base !== 'number' || memory.index !== undefined) return false;
    const base = whole.values.at(registerCell(memory.base), index, 8);
    const isCarried =
      index >= end && base.kind === 'join' && base.index === code.blockOf(index).start && memory.base === register;
    return Math.abs(memory.displacement) < PAGE_SIZE && (base === input.value || isCarried);
  });
}

const FAULTS = [
  isOutOfPace,
  isLeftBehind,
  isIndexTurnedPointer,
  isSharedWithLater,
  isNegatedResult,
  isAnothersValue,
  isFoldedIntoJoin,
  isOlderThanChoice,
  isConstantPastRegion,
];

export function isKnownFalse(versions: VariableVersions, version: Version, sighting: Sighting): boolean {
  return FAULTS.some((isFalse) => isFalse(versions, version, sighting));
}

export function isCopy(expression: Expression): boolean {
  if (expression.kind === 'assign') return expression.operator === '=' && isCopy(expression.value);
  return expression.kind === 'cast'
    ? isCopy(expression.operand)
    : expression.kind !== 'update' && expression.kind !== 'binary' && expression.kind !== 'literal';
}
