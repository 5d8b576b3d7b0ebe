// Clears a variable in memory of the doubt that one of its stores is missing, when the path taken avoided that one.
import { doubtAboutHome } from '../currency/memory-home';
import { assigns } from '../currency/subject';
import type { Track } from '../currency/track';
import { type Version, Versions } from '../currency/versions';
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import type { Spot } from '../points/timeline';
import type { FlowNode } from '../source/model';
import type { Slot } from '../x86/stack-slots';
import { blockOf, type Epoch } from './epoch';
import { epochBefore } from './path-taken';

const MAX_STEPS_BACK = 300;
const MAX_JOINS = 8;
const webs = new WeakMap<Track, Versions>();

/** The track's versions without those of stores and calls that merely might reach the variable. */
function writesOf(track: Track): Versions {
  const { story, subject } = track;
  const writes = (node: FlowNode): boolean =>
    node.kind === 'entry' || assigns(node, subject) || subject.declared?.escapes.includes(node) === true;
  return memo(webs, track, () => new Versions(story.timeline, writes));
}

/** The version before one that only hands out the variable's address. */
function before(track: Track, version: Version): Version | undefined {
  const isPassedOn =
    version.kind === 'event' &&
    !isRegion(version.event.step) &&
    version.event.step.kind !== 'entry' &&
    !assigns(version.event.step, track.subject);
  return isPassedOn ? writesOf(track).at(version.event) : undefined;
}

/** The blocks at which it matters which way the program came. */
export function joinsInDoubt(track: Track, spot: Spot, slot: Slot, now: number): number[] {
  const web = writesOf(track);
  const joins: number[] = [];
  const walk = new Set<Version | undefined>([web.at(spot)]);
  for (const version of walk) {
    if (!version || joins.length >= MAX_JOINS || !doubtAboutHome(track, version, slot, now, web)) continue;
    if (version.kind === 'join') joins.push(version.block);
    for (const earlier of version.kind === 'join' ? web.incoming(version.block) : [{ version: before(track, version) }])
      walk.add(earlier.version);
  }
  return joins;
}

export async function isStoredOnPath(track: Track, spot: Spot, slot: Slot, present: Epoch): Promise<boolean> {
  const web = writesOf(track);
  let [version, epoch]: [Version | undefined, Epoch] = [web.at(spot), present];
  for (let steps = 0; version && steps < MAX_STEPS_BACK; steps++) {
    const current: Version = version;
    if (!doubtAboutHome(track, current, slot, present.index, web)) return true;
    if (current.kind !== 'join') {
      version = before(track, current);
      continue;
    }
    const earlier = await epochBefore(epoch.latestFor(blockOf(current)), current.block);
    if (!earlier?.crossing) return false;
    [version, epoch] = [web.at(track.story.timeline.arrival(earlier.crossing.from, current.block)), earlier];
  }
  return false;
}
