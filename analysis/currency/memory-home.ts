// For a variable that lives in memory: whether the code has stored what the source assigned.
import { isRegion } from '../points/gaps';
import { type Event, nodesOf } from '../points/timeline';
import { overlap, type Slot } from '../x86/stack-slots';
import { lacksStore } from './missing-stores';
import { type Doubt, lineOf, linesText } from './reasons';
import { assigns } from './subject';
import type { Track } from './track';
import type { Version } from './versions';

const MAX_VERSIONS = 200;

export function doubtAboutHome(track: Track, version: Version, slot: Slot | undefined, now: number): Doubt | undefined {
  const { versions, subject, story } = track;
  const { code, whole, nodes } = story.timeline.part;
  const stores = [...whole.values.slots.accesses].flatMap(([index, touched]) =>
    slot && code.instructions[index]!.stores && overlap(touched, slot) ? [index] : [],
  );
  // The blocks from which the stop can be reached with no store to the slot on the way.
  const storing = new Set(stores.map((index) => code.blockOf(index).id));
  const here = code.blockOf(now).id;
  const exposed = new Set(
    stores.some((index) => code.blockOf(index).id === here && index < now) ? [] : code.shape.livePredecessors(here),
  );
  for (const id of exposed) if (!storing.has(id)) for (const from of code.shape.livePredecessors(id)) exposed.add(from);
  const isStoredFor = ({ lane, step, index: place }: Event): boolean => {
    const home = (lane.from ?? lane.block).id;
    const isStoredHere = stores.some((index) => {
      const { id } = code.blockOf(index);
      const isOwn = nodes[index] === step || !(nodes[index] && assigns(nodes[index], subject));
      return (id === home || id === lane.block.id) && isOwn && (index < now || id !== here || place > now);
    });
    return isStoredHere || (!exposed.has(home) && (home !== here || place > now));
  };
  const unstored: number[] = [];
  const walk = new Set([version]);
  for (const member of walk) {
    if (walk.size > MAX_VERSIONS) break;
    if (member.kind === 'join') for (const { version: earlier } of versions.incoming(member.block)) walk.add(earlier);
    if (member.kind !== 'event') continue;
    const { event } = member;
    const assigning = [...nodesOf(event)].filter(
      (node) => assigns(node, subject) && !versions.leavesUnset(node) && node.assignments.length > 0,
    );
    const isReal = (node: (typeof assigning)[number]): boolean =>
      story.timeline.part.hasEffects(node) &&
      (isRegion(event.step) || node.calls.length > 0 || !lacksStore(story.timeline, event, node, now));
    const missing = assigning.filter(
      (node) =>
        !isStoredFor(event) &&
        !(
          isReal(node) &&
          !stores.some((index) => index >= now && nodes[index] === node && code.blockOf(index) === code.blockOf(now))
        ),
    );
    if (missing.length > 0 && member === version && event.step === missing[0])
      return { state: 'noncurrent', reason: `the store at line ${lineOf(missing[0]!)} was removed or delayed` };
    unstored.push(...missing.map(lineOf));
    const isBirth = !isRegion(event.step) && versions.isBirth(event.step);
    if (!isBirth && (assigning.length === 0 || isRegion(event.step))) walk.add(versions.at(event));
  }
  return unstored.length > 0
    ? { state: 'suspect', reason: `the store at ${linesText(unstored)} may have been removed or delayed` }
    : undefined;
}
