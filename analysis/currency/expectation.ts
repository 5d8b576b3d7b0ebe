// Which version of a variable the source has at a moment, and whether the location at the stop is about that one.
import { isRegion, nodesBefore, type Region } from '../points/gaps';
import { type CodePlace, hasPassed, type Moment } from '../points/place-in-source';
import { type Event, nodesOf, type Timeline } from '../points/timeline';
import { lineOf } from './reasons';
import type { Sighting } from './sighting';
import type { Track } from './track';
import type { Version } from './versions';

export type Expectation =
  | { readonly kind: 'version'; readonly version: Version }
  /** Being declared by the running statement. */
  | { readonly kind: 'unborn' }
  /** The statements of a region, up to the one at the moment, must be replayed from this version. */
  | { readonly kind: 'replayed'; readonly version: Version }
  /** The running statement may or may not have changed it yet. */
  | { readonly kind: 'unsettled'; readonly version: Version; readonly reason: string };

export function eventAt({ spot }: Moment): Event | undefined {
  return spot.lane.events[spot.offset];
}

export function expectationAt(track: Track, moment: Moment): Expectation {
  const { versions } = track;
  const { node, progress, spot } = moment;
  const version = versions.at(spot);
  const unsettled = (reason: string): Expectation => ({ kind: 'unsettled', version, reason });
  if (progress === 'lost') {
    const assignments = new Set(
      versions.definitions.flatMap((event) =>
        [...nodesOf(event)].filter((other) => versions.changes(other) && !versions.leavesUnset(other)),
      ),
    );
    const isFixed =
      assignments.size === 1 &&
      !versions.isUnset(version) &&
      [...assignments].every(
        (only) =>
          only !== node && (only.kind === 'entry' || track.story.timeline.part.flow.loopsAround(only).length === 0),
      );
    const last = version.kind === 'event' && !isRegion(version.event.step) ? version.event.step : undefined;
    const isQuiet = !node && !versions.in(spot.lane).length && version.kind !== 'outside';
    if (isFixed || isQuiet) return { kind: 'version', version };
    return unsettled(
      node
        ? `the code of line ${lineOf(node)} was moved`
        : `the program is between statements${last ? `, after line ${lineOf(last)}` : ''}`,
    );
  }
  if (node && progress !== 'before' && versions.changes(node)) {
    if (versions.assignsLast(node) && versions.isBirth(node)) return { kind: 'unborn' };
    if (progress === 'merged' || !versions.assignsLast(node))
      return unsettled(`line ${lineOf(node)} is under way, and may have changed it`);
  }
  const event = progress === 'merged' ? undefined : eventAt(moment);
  const isInRegion = event && node && isRegion(event.step) && event.step.nodes.has(node);
  return isInRegion && versions.in(spot.lane).includes(event)
    ? { kind: 'replayed', version }
    : { kind: 'version', version };
}

/** The version at a moment, if no values have to be known to tell which it is. */
export function certainVersionAt(track: Track, moment: Moment): Version | undefined {
  const expected = expectationAt(track, moment);
  if (expected.kind !== 'replayed') return expected.kind === 'version' ? expected.version : undefined;
  const region = eventAt(moment)!.step as Region;
  const before = moment.progress === 'before' ? nodesBefore(region, moment.node!) : undefined;
  return before && ![...before].some(track.versions.changes) ? expected.version : undefined;
}

/** A statement with no marker shows in the locations only once its code has run. */
function isYetToCompute({ part, fences }: Timeline, { step }: Event, { index }: CodePlace): boolean {
  const isAhead = !isRegion(step) && part.nodes.slice(index, part.code.blockOf(index).end).includes(step);
  return isAhead && !fences.some(({ anchor }) => anchor.node === step && anchor.fence === 'before');
}

/** gcc's locations are right for the statement last begun. That is the moment's, if no assignment lies between. */
export function isMarkedCurrent(track: Track, moment: Moment, place: CodePlace, isCalling: boolean): boolean {
  const { timeline, spot, progress } = moment;
  if (!timeline.hasMarkers || progress === 'before' || progress === 'lost') return false;
  const lane = timeline.lanes[timeline.part.code.blockOf(place.index).id]!;
  const offset = lane.events.filter((event) => hasPassed(event, place)).length;
  const event = progress === 'running' ? eventAt(moment) : undefined;
  if (event && (!event.isAnchored || (event.lane === lane && event.offset >= offset))) return false;
  const isAssigning = event !== undefined && track.versions.in(event.lane).includes(event);
  // Once the calls are over, the assignment itself may have happened.
  if (isAssigning && !isCalling) return false;
  const version = track.versions.at({ lane, offset });
  if (version.kind === 'event' && version.event !== event && isYetToCompute(timeline, version.event, place))
    return false;
  return version === (isAssigning ? track.versions.madeBy(event) : track.versions.at(spot));
}

export function isWitnessed(track: Track, version: Version, sighting: Sighting): boolean {
  return track.witnessesOf(version).some(({ key }) => key === sighting.key);
}
