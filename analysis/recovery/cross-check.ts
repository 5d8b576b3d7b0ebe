// Checks what a location gives against the rest that is known: the version's other locations, the assignment in the
// source, and for a loop's variable the value with which the loop began. Compilers do get locations wrong.

import type { Sighting } from '../currency/sighting';
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { isRegion } from '../points/gaps';
import { nodesOf } from '../points/timeline';
import { operandsOf } from '../source/evaluate';
import type { Expression, FlowNode } from '../source/model';
import { sameBytes } from '../x86/bits';
import type { MachineValue } from '../x86/values';
import { argument } from './argument';
import { loopRelation } from './loop-relation';
import { bytesOf, type Found, type Query } from './method';
import { isMiscounted } from './miscount';
import { epochBefore, pathTaken } from './path-taken';
import { portableSightings } from './portable-sightings';
import { isImpossible } from './possible-values';
import { readSighting } from './read-sighting';
import { recompute } from './recompute';
import { isAggregate } from '../currency/subject';
import { memo } from '../memo';
import type { Instruction } from '../x86/instruction';
import { solvedRelation } from './solved-relation';

/** `overruled`: the location is wrong, and other methods may do better. `contested`: nothing can be believed. */
export type Outcome = 'stands' | 'overruled' | 'contested';

const readValues = new WeakMap<MachineValue, boolean>();

/** The other locations that the version has had on the way here, or is about to have. */
export function rivalsOf(track: Track, version: Version, sighting: Sighting, now: number): Sighting[] {
  const { code, whole } = track.story.timeline.part;
  // clang's arithmetic on a loop's registers can be wrong at one place and right at the next.
  const isAtHand = ({ expression, inputs }: Sighting): boolean =>
    !track.story.timeline.hasMarkers &&
    sighting.expression !== undefined &&
    expression !== undefined &&
    inputs.length > 0 &&
    inputs.every(({ value }) => whole.values.isDefinedBefore(value, now));
  return portableSightings(track, version, now).filter(
    (rival) =>
      rival.key !== sighting.key &&
      !rival.isPinned &&
      !rival.home &&
      (code.dominates(rival.index, now) || isAtHand(rival)),
  );
}

/** clang narrows a mask to the bits that are still needed, and still calls the result the variable. */
function maskingWays({ story: { timeline }, versions }: Track, block: number): { from: number; nodes: FlowNode[] }[] {
  if (timeline.hasMarkers || timeline.part.code.shape.loopOf(block)?.header === block) return [];
  const isMasking = (part: Expression): boolean => part.kind === 'assign' && /^[&|^]=$/.test(part.operator);
  return versions.incoming(block).flatMap(({ from, version }) => {
    const nodes =
      version.kind === 'event'
        ? [...nodesOf(version.event)].filter((node) => versions.changes(node) && node.expressions.some(isMasking))
        : [];
    return nodes.length > 0 ? [{ from, nodes }] : [];
  });
}

/** The way here may have been through a mask of which nothing is left. */
async function mayLackBits({ track, version, epoch }: Query): Promise<boolean> {
  if (version.kind !== 'join') return false;
  const { part } = track.story.timeline;
  const isGone = (node: FlowNode): boolean =>
    !part.computes(node) && node.expressions.some((each) => each.kind === 'assign' && each.operator === '&=');
  const ways = maskingWays(track, version.block).filter(({ nodes }) => nodes.some(isGone));
  const taken = ways.length > 0 ? (await epochBefore(epoch, version.block))?.crossing?.from : undefined;
  return ways.some(({ from }) => from === (taken ?? from));
}

/** A macro or statement assigns the variable more than once and left no code: clang may name any of those values. */
function mayBeEarlierPart({ track: { story, subject }, version }: Query): boolean {
  if (story.timeline.hasMarkers || version.kind !== 'event' || isRegion(version.event.step)) return false;
  const node = version.event.step;
  return (
    node.assignments.filter(({ variable }) => variable === subject.declared).length > 1 &&
    !story.timeline.part.computes(node)
  );
}

/** clang's arithmetic can name the wrong register of a loop. This one is the same in each lap, and an operand is not. */
function standsStill(
  { track: { story, subject }, version }: Query,
  { expression, inputs, isPinned }: Sighting,
): boolean {
  const { part, hasMarkers } = story.timeline;
  if (hasMarkers || !expression || isPinned || inputs.length === 0 || version.kind !== 'event') return false;
  const { step, lane } = version.event;
  const lap = part.code.shape.loopOf(lane.block.id);
  const loop = lap && part.sourceLoopOf(lap);
  if (!lap || !loop || isRegion(step) || !subject.declared || !loop.members.has(step.id)) return false;
  const { variables } = operandsOf(step, { kind: 'variable', variable: subject.declared });
  const isStepped = ({ kind, assignments }: FlowNode): boolean =>
    kind === 'loop-step' && assignments.some(({ variable }) => variables.includes(variable));
  return (
    inputs.every(({ value }) => !lap.members.has(part.code.blockOf(value.index).id)) &&
    part.flow.membersOf(loop).some((node) => part.flow.shape.loopOf(node.id) === loop && isStepped(node))
  );
}

/** gcc's plain locations are dependable, except after a branch that it removed. */
export function isCheckedBySource(track: Track, version: Version, { expression, isPinned }: Sighting): boolean {
  if (version.kind !== 'event') return version.kind === 'join' && maskingWays(track, version.block).length > 0;
  const isComputed =
    expression?.shape.kind === 'computed' ||
    (isPinned && version.event.step !== track.story.timeline.part.source.entry);
  return !track.story.timeline.hasMarkers || isRegion(version.event.step) || isComputed;
}

export interface LoopEntry {
  /** The version with which the loop begins. */
  readonly version: Version;
  /** What an input of the location was then. */
  readonly onEntry: (value: MachineValue, width: number) => MachineValue;
}

/** Set if the sighting describes a loop's variable in terms of what the machine has at the head of the loop. */
export function loopEntryOf(track: Track, version: Version, sighting: Sighting): LoopEntry | undefined {
  const { part, hasMarkers } = track.story.timeline;
  const { code, whole } = part;
  if (version.kind !== 'join' || sighting.isPinned || sighting.home || (hasMarkers && !sighting.expression))
    return undefined;
  const { start } = code.blocks[version.block]!;
  const ways = track.versions.incoming(version.block);
  const [way, another] = ways.filter(({ from }) => !code.shape.isBackEdge(from, version.block));
  if (!way || another || ways.length === 1) return undefined;
  if (!sighting.inputs.every(({ value }) => whole.values.isDefinedBefore(value, start))) return undefined;
  const last = code.blocks[way.from]!.end - 1;
  return {
    version: way.version,
    onEntry: (value, width) =>
      value.kind === 'join' && value.index === start ? whole.values.after(value.cell, last, width) : value,
  };
}

async function beginsWrong({ track, version, epoch }: Query, sighting: Sighting): Promise<boolean> {
  const entry = loopEntryOf(track, version, sighting);
  const stated = entry && bytesOf(await readSighting(sighting, track.subject, epoch, entry.onEntry));
  if (!entry || !stated) return false;
  const first = bytesOf(await epoch.valueOf(track, entry.version));
  return first ? !sameBytes(first, stated) : epoch.isContested(entry.version);
}

/** clang names the narrow value that it has yet to sign-extend. */
function isUnextended(stated: Uint8Array, expected: Uint8Array): boolean {
  const length = expected.findLastIndex((byte) => byte !== 0xff) + 1;
  return length < expected.length && stated.every((byte, at) => byte === expected[at] || (at >= length && byte === 0));
}

/** A caller need not pass what its callee never reads, though the callee's locations go on naming the register. */
function mayNotBePassed({ track: { story, subject }, version }: Query, { expression, inputs }: Sighting): boolean {
  const { code, whole, source, instance } = story.timeline.part;
  const value = expression ? undefined : inputs[0]?.value;
  if (version.kind !== 'event' || version.event.step !== source.entry || instance.caller || value?.kind !== 'entry')
    return false;
  const { cell } = value;
  const isRead = ({ reads, flow }: Instruction, index: number): boolean =>
    cell.kind !== 'register' ||
    (flow !== 'call' && reads.includes(cell.register) && whole.values.at(cell, index, subject.size) === value);
  return isAggregate(subject.variable.type) || !memo(readValues, value, () => code.instructions.some(isRead));
}

/** The compiler worked it out, as it does not a parameter's own register or that register's value on entry. */
const isDerived = ({ expression }: Sighting): boolean =>
  expression !== undefined && expression.inputs.entryRegisters.length === 0;

async function bySource(query: Query, sighting: Sighting): Promise<Found | undefined> {
  const { track, version } = query;
  if (version.kind === 'join') return isCheckedBySource(track, version, sighting) ? pathTaken(query) : undefined;
  return (
    (await recompute(query)) ?? (isDerived(sighting) || mayNotBePassed(query, sighting) ? argument(query) : undefined)
  );
}

export async function crossCheck(query: Query, sighting: Sighting, value: Found['value']): Promise<Outcome> {
  const { track, version, epoch } = query;
  const { hasMarkers } = track.story.timeline;
  if (value.kind !== 'bytes') return 'stands';
  if (await isMiscounted(query)) return 'contested';
  const relation = (await loopRelation(query)) ?? (await solvedRelation(query, value.bytes));
  const proved = relation === 'contested' ? undefined : bytesOf(relation);
  if (proved) return sameBytes(proved, value.bytes) ? 'stands' : 'overruled';

  if (!hasMarkers && (await isImpossible(track, version, value.bytes))) return 'overruled';

  const dissenters: Sighting[] = [];
  for (const rival of rivalsOf(track, version, sighting, epoch.index)) {
    const bytes = bytesOf(await readSighting(rival, track.subject, epoch));
    if (bytes && !sameBytes(bytes, value.bytes)) dissenters.push(rival);
  }
  // Without markers, the likeliest cause is an assignment that the timeline has missed.
  if (dissenters.length > 0 && !hasMarkers) return 'contested';

  const isUnpassed = mayNotBePassed(query, sighting);
  const isChecked = dissenters.length > 0 || isUnpassed || isCheckedBySource(track, version, sighting);
  const expected = isChecked ? bytesOf(await bySource(query, sighting)) : undefined;
  if (expected) {
    if (sameBytes(expected, value.bytes)) return 'stands';
    const isKnownFault =
      isUnpassed || version.kind === 'join' || mayBeEarlierPart(query) || isUnextended(value.bytes, expected);
    return hasMarkers || sighting.expression || isKnownFault ? 'overruled' : 'contested';
  }
  if (dissenters.some(({ expression }) => !expression)) return sighting.expression ? 'overruled' : 'contested';
  if (dissenters.length > 0 && sighting.expression) return 'contested';
  return mayBeEarlierPart(query) ||
    standsStill(query, sighting) ||
    (await beginsWrong(query, sighting)) ||
    (await mayLackBits(query))
    ? 'contested'
    : 'stands';
}
