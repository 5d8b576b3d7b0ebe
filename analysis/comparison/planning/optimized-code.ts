// Taps for optimized code: a step for each event of the timeline, and a value wherever the currency analysis has a
// witness of what an assignment gave.
import { type Sighting, sightingAt } from '../../currency/sighting';
import type { Subject } from '../../currency/subject';
import { storyOf, type Track } from '../../currency/track';
import type { Version } from '../../currency/versions';
import type { Variable } from '../../dwarf/model';
import { isInlinedPart, isOutlinedPart } from '../../frames/split-functions';
import { memo } from '../../memo';
import type { FunctionModel } from '../../points/function-model';
import { isRegion } from '../../points/gaps';
import type { Event, Timeline } from '../../points/timeline';
import type { FlowNode } from '../../source/model';
import { framePlace, type Reading } from '../../tracing/taps';
import type { Cell } from '../../x86/values';
import type { Channel } from '../catalog';
import { bitsOf } from '../values/scalars';
import type { CopyPlan, Where } from './copy-plan';
import { formulaOf } from './formula';
import { tapGuesses } from './guesses';
import { Basis, type Step, type Value } from './plan';

const MAX_WITNESSES = 3;

interface Source extends Pick<Value, 'basis' | 'formula'> {
  readonly index: number;
  readonly readings: readonly Reading[];
}

interface Execution {
  readonly node: FlowNode;
  readonly channel: Channel;
}

function whereOf({ lane, index }: Event): Where {
  return { index, when: lane.from ? lane.block.start : 'before' };
}

/** The events that count executions. What is missing from one part of a split function runs in the other. */
function countedEvents({ events, part: { instance, source } }: Timeline): readonly Event[] {
  const isPart = instance.caller ? isInlinedPart(instance) : isOutlinedPart(instance.owner);
  return isPart ? events.filter(({ isAnchored, step }) => isAnchored && step !== source.entry) : events;
}

export function tapOptimizedCode(copy: CopyPlan, timeline: Timeline): void {
  const steps = new Map<Event, Step>();
  const story = storyOf(timeline);
  const assignments = new Map<Track, Map<Event, Execution>>();
  const tracks = new Map<Variable, Map<number | undefined, Track>>();
  const trackOf = ({ variable, piece, size }: Subject): Track => {
    const whole = story.subjects.of(variable)!;
    const byOffset = memo(tracks, variable, () => new Map<number | undefined, Track>());
    return memo(byOffset, piece?.bitOffset, () => story.trackOf(piece ? { ...whole, piece, size } : whole));
  };
  for (const event of countedEvents(timeline)) {
    const { step: node } = event;
    steps.set(event, isRegion(node) ? copy.doubt(node.nodes, whereOf(event)) : copy.begin(node, whereOf(event)));
    if (isRegion(node)) continue;
    for (const { subject, channel } of copy.assignedBy(node)) {
      const track = trackOf(subject);
      if (node.kind === 'entry' || !track.versions.clobbers(node))
        memo(assignments, track, () => new Map<Event, Execution>()).set(event, { node, channel });
    }
  }
  for (const [track, executions] of assignments) {
    const unseen = [...executions].filter(([event, each]) => !tapOwnValue(copy, track, event, each, steps.get(event)!));
    if (unseen.length > 0) tapJoins(copy, track, new Map(unseen), steps);
  }
  if (copy.plan.guesses) tapGuesses(copy, steps);
}

function readingOf({ debug, code }: FunctionModel, cell: Cell | undefined, index: number): Reading | undefined {
  if (cell?.kind !== 'stack') return cell;
  const place = framePlace(debug, code.instructions[index]!.address, cell.offset);
  return place && { kind: 'memory', place, size: cell.size };
}

/** An entry value can be read for as long as some register or slot still holds it. */
function describedSource(model: FunctionModel, { expression, index }: Sighting, size: number): Source | undefined {
  const formula = formulaOf(expression!, size);
  if (!formula) return undefined;
  const { values, code, debug } = model;
  const kept = formula.entryRegisters.map((register) => {
    const value = values.at({ kind: 'register', register }, code.indexAt(debug.entry)!, 8);
    return value.kind === 'entry' ? values.holders(value, index, 8)[0] : undefined;
  });
  const cells = [...formula.registers.map((register): Cell => ({ kind: 'register', register })), ...kept];
  const readings = cells.flatMap((cell) => readingOf(model, cell, index) ?? []);
  return readings.length < cells.length
    ? undefined
    : { index, readings, formula: formula.evaluate, basis: Basis.described };
}

/** A small struct is passed, and often kept, in one register. */
function upperPartOf({ expression, bitOffset, index }: Sighting, size: number): Source | undefined {
  const { shape } = expression!;
  if (shape.kind !== 'register' || shape.register > 32 || bitOffset + 8 * size > 64) return undefined;
  const readings = [{ kind: 'register', register: shape.register } as const];
  return { index, readings, formula: ([whole]) => whole! >> BigInt(bitOffset), basis: Basis.held };
}

function sourceOf(
  { model }: CopyPlan,
  track: Track,
  sighting: Sighting,
  index: number,
  node?: FlowNode,
): Source | undefined {
  const { size } = track.subject;
  if (sighting.bitOffset !== 0) return index === sighting.index ? upperPartOf(sighting, size) : undefined;
  if (sighting.expression) {
    const source = describedSource(model, sighting, size);
    return index === sighting.index || source?.readings.length === 0 ? source : undefined;
  }
  const { value } = sighting.inputs[0]!;
  if (index !== sighting.index && !model.values.isDefinedBefore(value, index)) return undefined;
  const isAtHome = sighting.home && index === sighting.index;
  const cell: Cell | undefined = isAtHome
    ? { ...sighting.home, kind: 'stack' }
    : model.values.holders(value, index, size)[0];
  const reading = readingOf(model, cell, index);
  const { nodes, instance } = track.story.timeline.part;
  const isPassed = value.kind === 'entry' && node?.kind === 'entry' && !instance.caller;
  const isComputed = isPassed || (value.kind === 'defined' && node !== undefined && nodes[value.index] === node);
  return reading && { index, readings: [reading], basis: isComputed ? Basis.computed : Basis.held };
}

/**
 * Until a statement's instructions have run, gcc describes its result by a formula, which shows what should be computed
 * and not what is. This finds the place where the variable moves to the register that the statement has written.
 */
function computedLater({ model, nodes }: CopyPlan, track: Track, event: Event): Sighting[] {
  const { lane, step } = event;
  if (!model.markers || lane.from || track.versions.in(lane).filter((each) => each.step === step).length > 1) return [];
  const end = track.versions.in(lane).find(({ offset }) => offset > event.offset)?.index ?? lane.block.end;
  const last = nodes.lastIndexOf(step as FlowNode, end - 1);
  const sighting =
    last >= event.index && last + 1 < end ? sightingAt(model.values, track.subject, last + 1, Infinity) : undefined;
  const value = sighting?.expression ? undefined : sighting?.inputs[0]?.value;
  return sighting &&
    value?.kind === 'defined' &&
    value.index >= event.index &&
    value.index <= last &&
    nodes[value.index] === step
    ? [sighting]
    : [];
}

/** Says whether every execution of the event will get its value. */
function tapOwnValue(copy: CopyPlan, track: Track, event: Event, { node, channel }: Execution, step: Step): boolean {
  const { code } = copy.model;
  const { block, from } = event.lane;
  const witnesses = [...track.witnessesOf(track.versions.madeBy(event)), ...computedLater(copy, track, event)];
  const sources = witnesses.flatMap((sighting) => {
    // Code that was scheduled early has its value before the statement begins.
    const isAhead = !from && code.blockOf(sighting.index) === block && sighting.index < event.index;
    const isAfter = isAhead || (!from && code.dominates(event.index, sighting.index));
    const source = sourceOf(copy, track, sighting, isAhead ? event.index : sighting.index, node);
    return source && (isAfter || source.readings.length === 0) ? [source] : [];
  });
  const constant = sources.find(({ readings }) => readings.length === 0)?.formula?.([]);
  // What the machine holds says more than what the compiler believes.
  const near = sources.filter(({ index, readings }) => readings.length > 0 && code.blockOf(index) === block);
  near.sort((a, b) => a.basis - b.basis);
  if (constant !== undefined && (near[0]?.basis ?? Basis.described) === Basis.described) {
    step.constants.push({ channel, bits: bitsOf(constant) });
    return true;
  }
  if (sources.length === 0) return false;
  const cell = copy.newCell();
  step.opens.push({ cell, channel });
  for (const { index, readings, ...meaning } of near.length > 0 ? near.slice(0, 1) : sources.slice(0, MAX_WITNESSES))
    copy.value({ index, when: 'before' }, readings, { cell, ...meaning });
  return near.length > 0;
}

/** Where paths have met, a variable's value is that of whichever assignment ran last. */
function tapJoins(copy: CopyPlan, track: Track, unseen: Map<Event, Execution>, steps: Map<Event, Step>): void {
  const { versions, story } = track;
  const { lanes, part } = story.timeline;
  const joins = new Set(lanes.map((lane) => versions.at({ lane, offset: 0 })).filter(({ kind }) => kind === 'join'));
  const isNext = (join: Version): boolean =>
    join.kind === 'join' &&
    versions.incoming(join.block).some(({ version }) => version.kind === 'event' && unseen.has(version.event));
  const sources = [...joins].filter(isNext).flatMap((join) => {
    const isUndisturbed = ({ index }: Sighting): boolean => {
      const lane = lanes[part.code.blockOf(index).id]!;
      return versions.at({ lane, offset: 0 }) === join && versions.in(lane).every((event) => event.index >= index);
    };
    const witnesses = track.witnessesOf(join).filter(isUndisturbed);
    return witnesses.flatMap((sighting) => sourceOf(copy, track, sighting, sighting.index) ?? []).slice(0, 1);
  });
  if (sources.length === 0) return;
  const cell = copy.newCell();
  for (const event of versions.definitions) {
    const channel = unseen.get(event)?.channel;
    if (channel) steps.get(event)!.opens.push({ cell, channel });
    else steps.get(event)?.voids.push(cell);
  }
  for (const { index, readings, ...meaning } of sources)
    copy.value({ index, when: 'before' }, readings, { cell, ...meaning }, true);
}
