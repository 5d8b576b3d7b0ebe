// The words in which verdicts explain themselves, always in terms of source lines.
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import { type Event, nodesOf } from '../points/timeline';
import type { Activation } from '../recovery/activation';
import { portableSightings } from '../recovery/portable-sightings';
import type { FlowNode } from '../source/model';
import type { MachineValue } from '../x86/values';
import type { Sighting } from './sighting';
import type { Track } from './track';
import type { Version } from './versions';

export interface Doubt {
  readonly state: 'noncurrent' | 'suspect';
  readonly reason: string;
}

const MAX_LINES_NAMED = 3;

export function linesText(lines: Iterable<number>): string {
  const sorted = [...new Set(lines)].sort((a, b) => a - b);
  const named = sorted.slice(0, MAX_LINES_NAMED).join(', ');
  return `${sorted.length === 1 ? 'line' : 'lines'} ${named}${sorted.length > MAX_LINES_NAMED ? ' and others' : ''}`;
}

export const lineOf = ({ range }: FlowNode): number => range.start.line;

export function assigningLines({ versions }: Track, events: readonly Event[]): number[] {
  const nodes = events.flatMap((event) => [...nodesOf(event)].filter(versions.changes));
  const setting = nodes.filter((node) => !versions.leavesUnset(node));
  return (setting.length > 0 ? setting : nodes).map(lineOf);
}

const origins = new WeakMap<Version, readonly number[]>();

/** The lines from which a version can have its value, each once. */
export function originLines(track: Track, version: Version): readonly number[] {
  return memo(origins, version, () => [...new Set(assigningLines(track, track.versions.sourcesOf(version)))]);
}

export function contradiction(track: Track, version: Version): Doubt {
  const lines = linesText(originLines(track, version));
  return { state: 'suspect', reason: `the compiler's accounts of the value from ${lines} disagree` };
}

/** Why the location at the stop does not, or may not, have the expected version. */
export function doubtAbout(track: Track, version: Version, sighting: Sighting, index: number): Doubt {
  const { versions } = track;
  const expected = linesText(originLines(track, version));
  const missed = track.missedBy(sighting, version);
  const isCertain = (event: Event): boolean =>
    !isRegion(event.step) &&
    event.step.assignments.some(({ variable, isCertain }) => isCertain && variable === track.subject.declared);
  if (missed) {
    const lines = linesText(assigningLines(track, [missed]));
    return version.kind === 'event' && version.event === missed && isCertain(missed)
      ? { state: 'noncurrent', reason: `the assignment at ${lines} was removed or delayed` }
      : { state: 'suspect', reason: `it may not have followed the assignment at ${lines}` };
  }
  const others = track.versionsSeenAs(sighting.key);
  const { code } = track.story.timeline.part;
  const later = others.find(
    (other) => other.kind === 'event' && other.event.lane.block === code.blockOf(index) && other.event.index >= index,
  );
  if (later?.kind === 'event') {
    const lines = linesText(assigningLines(track, [later.event]));
    return isCertain(later.event)
      ? { state: 'noncurrent', reason: `${lines} ran early` }
      : { state: 'suspect', reason: `${lines} may have run early` };
  }
  if (others.length > 0 && version.kind === 'event' && isCertain(version.event))
    return { state: 'noncurrent', reason: `${expected} has yet to run` };
  const nearby = assigningLines(track, versions.in(track.story.timeline.lanes[code.blockOf(index).id]!));
  return { state: 'suspect', reason: `${nearby.length > 0 ? linesText(nearby) : expected} may have run early or late` };
}

/** The line of the instruction that overwrote the last copy of a value, on the way to the stop. */
function overwrittenAt(
  { model, place }: Activation,
  track: Track,
  value: MachineValue,
  width: number,
): number | undefined {
  const { code, values } = model;
  const lineAt = (index: number): number | undefined =>
    model.attribution.positionIn(track.story.timeline.part.instance, index)?.line || undefined;
  const isHeld = (index: number): boolean => values.holders(value, index, width).length > 0;
  for (let block = code.blocks[code.blockOf(place.index).id], last = place.index; block;) {
    const first = block === code.blockOf(value.index) && value.kind === 'defined' ? value.index + 1 : block.start;
    if (first >= block.end || isHeld(first)) {
      let index = Math.min(first, last);
      while (index < last && isHeld(index + 1)) index++;
      // An instruction with no line goes by the one before it.
      for (; index >= block.start; index--) if (lineAt(index)) return lineAt(index);
      return undefined;
    }
    if (block === code.blockOf(value.index)) return undefined;
    block = code.blocks[code.shape.dominator[block.id]!];
    last = (block?.end ?? 0) - 1;
  }
  return undefined;
}

const PROBE_NOTES = {
  unwatched: 'no probe was in place yet, and one will be next time',
  withdrawn: 'its probe was withdrawn for slowing the program',
};

export function whyNonresident(activation: Activation, track: Track, version: Version): string {
  const lines = linesText(originLines(track, version));
  const [input] = portableSightings(track, version, activation.place.index).flatMap(({ inputs }) => inputs);
  const isPast = input && activation.model.values.isDefinedBefore(input.value, activation.place.index);
  const line = isPast ? overwrittenAt(activation, track, input.value, input.width) : undefined;
  const why = line
    ? `overwritten at line ${line}`
    : isPast
      ? `the value from ${lines} was overwritten`
      : input
        ? `the value from ${lines} is not computed until later`
        : `the value from ${lines} was optimized away`;
  const missed = (['withdrawn', 'unwatched'] as const).find((kind) => activation.missedProbes.has(kind));
  return missed && activation.around.pool && (isPast || missed === 'withdrawn')
    ? `${why}; ${PROBE_NOTES[missed]}`
    : why;
}
