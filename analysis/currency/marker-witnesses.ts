// Reads off which version of a variable each of gcc's locations is about: at a marker, the one that the source has.
import { expressionAt } from '../dwarf/read-location';
import { machineTermsOf } from '../loops/terms/machine-terms';
import { statedTerm } from '../loops/terms/stated-terms';
import { isRegion } from '../points/gaps';
import { indexesOf } from '../points/instance-code';
import type { Event, Spot } from '../points/timeline';
import { someWithin } from '../source/expression';
import type { Expression } from '../source/model';
import type { MachineValue } from '../x86/values';
import { type Sighting, sightingAt } from './sighting';
import type { VariableVersions, Version } from './versions';

/** Where ways join, gcc may keep the location from the block above for a few views, before it admits to none. */
function isLeftOver(versions: VariableVersions, { index, inputs }: Sighting, { lane }: Spot): boolean {
  const { code } = versions.timeline.part;
  if (index !== lane.block.start || code.shape.livePredecessors(lane.block.id).length < 2) return false;
  const { variable } = versions.subject;
  const { address } = code.instructions[index]!;
  const isDropped = expressionAt(variable, { address, view: Infinity }) === undefined;
  const isAssigned = versions.in(lane).some((event) => event.index === index);
  const isOver = lane.events.some(
    (event) => event.index === index && event.step === versions.timeline.part.source.exit,
  );
  const isOfOneWay =
    expressionAt(variable, { address: address - 1, view: 0 }) !== undefined ||
    (code.shape.loopOf(lane.block.id)?.header === lane.block.id &&
      inputs.some(({ value }) => value.kind === 'join' && value.index === index));
  return isDropped && !isAssigned && !isOver && isOfOneWay;
}

/** A location that begins after the last marker before alignment padding gets view 0, as if it came before them all. */
function mayBeginLater(versions: VariableVersions, { index }: Sighting, view: number, { lane }: Spot): boolean {
  const { code, source } = versions.timeline.part;
  const { address, mnemonic } = code.instructions[index]!;
  const { variable } = versions.subject;
  const isLater = (event: Event): boolean => event.index === index && event.view >= view && event.step !== source.entry;
  if (!/^(nop|xchg)$/.test(mnemonic) || !versions.in(lane).some(isLater)) return false;
  const [before, first, here, last] = [
    { address: address - 1, view: 0 },
    { address, view: 0 },
    { address, view },
    { address, view: Infinity },
  ].map((at) => expressionAt(variable, at));
  return here !== before && here === first && here === last;
}

/** gcc can go on naming a register that a loop has taken over, for a variable which that loop leaves alone. */
function isTakenOver(
  { timeline: { part }, definitions }: VariableVersions,
  { expression, inputs, index: seenAt }: Sighting,
): boolean {
  const { code, whole } = part;
  const input = expression ? undefined : inputs[0];
  if (input?.value.kind !== 'join') return false;
  const { value, width } = input;
  const { id } = code.blockOf(value.index);
  const loop = code.shape.loopOf(id);
  if (!loop?.members.has(code.blockOf(seenAt).id)) return false;
  if (definitions.some(({ lane }) => loop.members.has((lane.from ?? lane.block).id))) return false;
  const isComputed = ({ kind, index }: MachineValue): boolean =>
    kind === 'defined' &&
    loop.members.has(code.blockOf(index).id) &&
    code.instructions[index]!.flow === 'next' &&
    !code.instructions[index]!.loads &&
    !part.isCopy(index);
  return (
    value.cell.kind === 'register' &&
    code.shape
      .livePredecessors(id)
      .some((from) => isComputed(whole.values.after(value.cell, code.blocks[from]!.end - 1, width)))
  );
}

/** gcc can describe a counter by a register that the loop overwrites, so that all laps but the first give one value. */
function stopsCounting(versions: VariableVersions, version: Version, sighting: Sighting): boolean {
  if (version.kind !== 'join' || !sighting.expression || sighting.inputs.length < 2) return false;
  const { code, whole } = versions.timeline.part;
  const { id, start } = code.blockOf(sighting.index);
  if (id !== version.block || sighting.index !== start) return false;
  const isStep = (part: Expression): boolean =>
    part.kind === 'update' && part.target.kind === 'variable' && part.target.variable === versions.subject.declared;
  return versions.incoming(id).some(({ from, version: way }) => {
    const step = code.shape.isBackEdge(from, id) && way.kind === 'event' ? way.event.step : undefined;
    const index = code.blocks[from]!.end - 1;
    if (!step || isRegion(step) || !step.expressions.some(isStep) || code.instructions[index]!.flow === 'next')
      return false;
    const machine = machineTermsOf(whole.values);
    return statedTerm({ ...sighting, index }, versions.subject.size, machine)?.constant !== undefined;
  });
}

/** A slot gets a new number at every store that might reach it, which hides the one that did. */
function lastWriteOf(
  { timeline }: VariableVersions,
  { kind, cell, index }: MachineValue,
  now: number,
): number | undefined {
  const { code, whole } = timeline.part;
  if (kind !== 'defined') return undefined;
  const stores = cell.kind === 'stack' ? whole.values.slots.storesTo(cell) : [];
  return stores.findLast((at) => at <= index && at >= code.blockOf(now).start && index < now) ?? index;
}

/**
 * When `x -= y` is scheduled above its marker, gcc may go on taking the register for the old x: the location
 * before the statement is then its result, and the one after it subtracts twice.
 */
function isOutOfStep(versions: VariableVersions, { expression, inputs, index }: Sighting, version: Version): boolean {
  const { code, nodes, whole } = versions.timeline.part;
  // An expression can name the slot to which one of its operands is only about to be spilled.
  const isOwnSpill = (at: number): boolean =>
    version.kind === 'event' &&
    version.event.step === nodes[at] &&
    !code.instructions[at]!.loads &&
    expression!.inputs.frameOffsets.includes(whole.values.slots.accesses.get(at)?.offset ?? NaN);
  if (expression?.inputs.readsMemory && indexesOf({ start: index, end: code.blockOf(index).end }).some(isOwnSpill))
    return true;
  const isOwnUpdate = (part: Expression): boolean =>
    (part.kind === 'update' || (part.kind === 'assign' && part.operator !== '=')) &&
    someWithin(part.target, (each) => each.kind === 'variable' && each.variable === versions.subject.declared);
  const { events } = versions.timeline.lanes[code.blockOf(index).id]!;
  return inputs.some(({ value }) => {
    const written = lastWriteOf(versions, value, index);
    const author = written === undefined ? undefined : nodes[written];
    if (written === undefined || !author?.assignments.some(({ variable }) => variable === versions.subject.declared))
      return false;
    const isResult = version.kind === 'event' && version.event.step === author;
    const isUpdate = author.expressions.some((whole) => someWithin(whole, isOwnUpdate));
    const isEarly = isResult
      ? version.event.index > written
      : events.some((event) => event.step === author && event.index >= index);
    const isHere = code.blockOf(written) === (isResult ? version.event.lane.block : code.blockOf(index));
    return (
      isUpdate &&
      isEarly &&
      isHere &&
      (isResult ? expression !== undefined : !expression && events.filter(({ step }) => step === author).length === 1)
    );
  });
}

export function readWitnesses(versions: VariableVersions, sink: (version: Version, sighting: Sighting) => void): void {
  const { timeline, subject } = versions;
  const add = (version: Version, sighting: Sighting): void => {
    if (isOutOfStep(versions, sighting, version) || stopsCounting(versions, version, sighting)) return;
    if (!isTakenOver(versions, sighting)) sink(version, sighting);
  };
  const { source, instance, code, whole } = timeline.part;
  for (const { anchor, spot, isFirst } of timeline.fences) {
    const { node, index, view, fence } = anchor;
    const sighting =
      node === source.exit && instance.caller ? undefined : sightingAt(whole.values, subject, index, view);
    if (!sighting || isLeftOver(versions, sighting, spot) || mayBeginLater(versions, sighting, view, spot)) continue;
    const after = versions.at(spot);
    // Parameters are bound before the marker of the entry.
    if (node === source.entry || !versions.changes(node)) add(after, sighting);
    else if (after.kind === 'event' && after.event.step === node) {
      const isCalling = fence === 'during' && (view !== Infinity || code.instructions[index]!.flow === 'call');
      if ((fence === 'before' && isFirst) || (isCalling && versions.assignsLast(node)))
        add(versions.at(after.event), sighting);
    }
  }
}
