// The sightings of a version that say something about it at another place in the function.
import { passedSightings } from '../currency/passed-sightings';
import { plainSighting, type Sighting } from '../currency/sighting';
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { memo, memoPair } from '../memo';
import { isRegion } from '../points/gaps';
import { type Cell, cellKey, type MachineValue } from '../x86/values';
import { blockOf } from './epoch';

const MAX_JOINS = 40;
const MAX_SIGHTINGS = 12;
const general = new WeakMap<Version, Map<number, readonly Sighting[]>>();
const carried = new WeakMap<Version, readonly Sighting[]>();

function plainValuesOf(track: Track, version: Version): MachineValue[] {
  return track.witnessesOf(version).flatMap(({ expression, inputs }) => (expression ? [] : [inputs[0]!.value]));
}

/** Whether the cell holds the variable on every edge into a join, assuming so for the joins being checked. */
function carries(
  track: Track,
  join: Version & { kind: 'join' },
  cell: Cell,
  assumed: Map<Version, MachineValue>,
): boolean {
  const { code, whole } = track.story.timeline.part;
  const width = track.subject.size;
  if (assumed.size > MAX_JOINS || join.block === code.shape.graph.entry) return false;
  assumed.set(join, whole.values.at(cell, code.blocks[join.block]!.start, width));
  return track.versions.incoming(join.block).every(({ from, version }) => {
    const value = whole.values.after(cell, code.blocks[from]!.end - 1, width);
    if (track.versions.isUnset(version) || plainValuesOf(track, version).includes(value)) return true;
    if (version.kind !== 'join') return false;
    if (assumed.has(version)) return assumed.get(version) === value;
    const holders = whole.values.holders(value, code.blocks[version.block]!.start, width);
    return holders.length > 0 && carries(track, version, holders[0]!, assumed);
  });
}

/** Where the DWARF gave up at a join, though every way in brings the variable in the same place. */
function carriedThrough(track: Track, join: Version & { kind: 'join' }): Sighting[] {
  const { code, whole } = track.story.timeline.part;
  const width = track.subject.size;
  if (width > 16 || width <= 0) return [];
  const candidates = track.versions
    .incoming(join.block)
    .flatMap(({ from, version }) =>
      plainValuesOf(track, version).flatMap((value) => whole.values.holdersLeaving(value, from, width)),
    );
  const cell = [...new Map(candidates.map((found) => [cellKey(found), found])).values()].find((found) =>
    carries(track, join, found, new Map()),
  );
  const { start } = code.blocks[join.block]!;
  return cell ? [plainSighting(whole.values.at(cell, start, width), width, start)] : [];
}

/** The sightings of a version that can be evaluated at another place. */
export function portableSightings(track: Track, version: Version, now: number): readonly Sighting[] {
  return memoPair(general, version, now, () => generalSightings(track, version, now));
}

function generalSightings(track: Track, version: Version, now: number): Sighting[] {
  const { part } = track.story.timeline;
  const { code } = part;
  const home = blockOf(version);
  const step = version.kind === 'event' ? version.event.step : undefined;
  const isBranching = step !== undefined && (isRegion(step) || part.hasBranches(step));
  // On another path a location may be true of that path alone: `i` is `n` after a loop, `a ? a : b` is `a` on one arm.
  const isGeneral = ({ index, expression, inputs }: Sighting): boolean => {
    if (code.dominates(index, now) || code.blockOf(index) === code.blockOf(now)) return true;
    if (isBranching) return false;
    const isFromHome =
      inputs.length > 0 && inputs.every(({ value }) => code.blockOf(value.index).id === home && value.kind !== 'entry');
    return code.blockOf(index).id === home || (isFromHome && (!expression || version.kind === 'event'));
  };
  return sightingsOf(track, version).filter(isGeneral).slice(0, MAX_SIGHTINGS);
}

function sightingsOf(track: Track, version: Version): readonly Sighting[] {
  return memo(carried, version, () => {
    const stated = track.witnessesOf(version);
    const witnesses = stated.length > 0 ? stated : passedSightings(track.versions, version);
    const { code } = track.story.timeline.part;
    const isEnough = witnesses.some(({ isPinned, index }) => !isPinned && code.blockOf(index).id === blockOf(version));
    return version.kind === 'join' && !isEnough ? [...witnesses, ...carriedThrough(track, version)] : witnesses;
  });
}
