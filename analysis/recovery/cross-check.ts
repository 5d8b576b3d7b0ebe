// Checks what a location gives against the rest that is known: the version's other locations, the assignment in the
// source, and for a loop's variable the value with which the loop began. Compilers do get locations wrong.
import { mayWriteMemory } from '../currency/aliases';
import { isConstant, type Sighting } from '../currency/sighting';
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { isRegion } from '../points/gaps';
import { nodesOf } from '../points/timeline';
import { edgeTaken } from '../source/evaluate';
import type { Expression, FlowEdge } from '../source/model';
import { sameBytes } from '../x86/bits';
import type { MachineValue } from '../x86/values';
import { argument } from './argument';
import { loopRelation } from './loop-relation';
import { bytesOf, type Found, type Query } from './method';
import { pathTaken } from './path-taken';
import { portableSightings } from './portable-sightings';
import { readSighting } from './read-sighting';
import { recompute } from './recompute';
import { environmentOf, stateAt } from './source-state';

/** `overruled`: the location is wrong, and other methods may do better. `contested`: nothing can be believed. */
export type Outcome = 'stands' | 'overruled' | 'contested';

/** The other locations that the version has had on the way here. */
export function rivalsOf(track: Track, version: Version, sighting: Sighting, now: number): Sighting[] {
  const { code } = track.story.timeline.part;
  return portableSightings(track, version, now).filter(
    ({ key, index, isPinned, home }) => key !== sighting.key && !isPinned && !home && code.dominates(index, now),
  );
}

/** clang narrows a mask to the bits that are still needed, and still calls the result the variable. */
function mayLackBits({ story: { timeline }, versions }: Track, block: number): boolean {
  const isMasking = (part: Expression): boolean => part.kind === 'assign' && /^[&|^]=$/.test(part.operator);
  const masks = (version: Version): boolean =>
    version.kind === 'event' &&
    [...nodesOf(version.event)].some((node) => versions.changes(node) && node.expressions.some(isMasking));
  const isHeader = timeline.part.code.shape.loopOf(block)?.header === block;
  return !timeline.hasMarkers && !isHeader && versions.incoming(block).some(({ version }) => masks(version));
}

/** gcc's plain locations are dependable, except after a branch that it removed. */
export function isCheckedBySource(track: Track, version: Version, { expression }: Sighting): boolean {
  if (version.kind !== 'event') return version.kind === 'join' && mayLackBits(track, version.block);
  return !track.story.timeline.hasMarkers || isRegion(version.event.step) || expression?.shape.kind === 'computed';
}

export interface LoopEntry {
  /** The version with which the loop begins. */
  readonly version: Version;
  /** What an input of the location was then. */
  onEntry(value: MachineValue, width: number): MachineValue;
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

/** The test that alone leads to an assignment in a loop. clang may run the assignment first, and once too often. */
export function guardOf({ story: { timeline } }: Track, version: Version): FlowEdge | undefined {
  const node = version.kind === 'event' && !isRegion(version.event.step) ? version.event.step : undefined;
  const [edge, another] = node?.predecessors ?? [];
  if (!node || !edge || another || timeline.hasMarkers || timeline.part.hasEffects(node)) return undefined;
  const { from } = edge;
  const isRepeatable = from.assignments.length === 0 && !mayWriteMemory(from);
  return isRepeatable && from.kind === 'condition' && timeline.part.flow.loopsAround(node).length > 0 ? edge : undefined;
}

/** The timeline has it wrong: it misses assignments that the locations show, or has one that the source skips. */
export async function isMiscounted({ track, version, epoch }: Query): Promise<boolean> {
  if (track.story.timeline.hasMarkers) return false;
  const { code } = track.story.timeline.part;
  const stated = track.witnessesOf(version).filter(({ expression, index }) => expression && code.dominates(index, epoch.index));
  const isRestated = (a: Sighting, b: Sighting): boolean =>
    a.key !== b.key &&
    a.expression?.bytes.length === b.expression?.bytes.length &&
    a.inputs.length === b.inputs.length &&
    a.inputs.every(({ value }, at) => value === b.inputs[at]!.value);
  if (stated.some((a) => stated.some((b) => isRestated(a, b)))) return true;
  const guard = guardOf(track, version);
  if (!guard || version.kind !== 'event') return false;
  const taken = await edgeTaken(guard.from, environmentOf(stateAt(track.story, version.event, epoch), []));
  return taken !== undefined && taken.to !== guard.to;
}

async function bySource(query: Query, sighting: Sighting): Promise<Found | undefined> {
  const { track, version } = query;
  if (version.kind === 'join') return mayLackBits(track, version.block) ? pathTaken(query) : undefined;
  return (await recompute(query)) ?? (isConstant(sighting) ? argument(query) : undefined);
}

export async function crossCheck(query: Query, sighting: Sighting, value: Found['value']): Promise<Outcome> {
  const { track, version, epoch } = query;
  const { hasMarkers } = track.story.timeline;
  if (value.kind !== 'bytes') return 'stands';
  const relation = await loopRelation(query);
  const proved = relation === 'contested' ? undefined : bytesOf(relation);
  if (proved) return sameBytes(proved, value.bytes) ? 'stands' : 'overruled';
  if (await isMiscounted(query)) return 'contested';
 const dissenters: Sighting[] = [];
  for (const rival of rivalsOf(track, version, sighting, epoch.index)) {
    const bytes = bytesOf(await readSighting(rival, track.subject, epoch));
    if (bytes && !sameBytes(bytes, value.bytes)) dissenters.push(rival);
  }
  // Without markers, the likeliest cause is an assignment that the timeline has missed.
  if (dissenters.length > 0 && !hasMarkers) return 'contested';

  const isChecked = dissenters.length > 0 || isCheckedBySource(track, version, sighting);
  const expected = isChecked ? bytesOf(await bySource(query, sighting)) : undefined;
  if (expected) {
    if (sameBytes(expected, value.bytes)) return 'stands';
    const isKnownFault = version.kind === 'join' || isUnextended(value.bytes, expected);
    return hasMarkers || sighting.expression || isKnownFault ? 'overruled' : 'contested';
  }
  if (dissenters.some(({ expression }) => !expression)) return sighting.expression ? 'overruled' : 'contested';
  if (dissenters.length > 0 && sighting.expression) return 'contested';
  return (await beginsWrong(query, sighting)) ? 'contested' : 'stands';
}
