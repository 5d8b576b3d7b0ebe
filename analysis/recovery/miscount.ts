// Recovers nothing, but keeps the other methods from a version about which the timeline is seen to be wrong.
import { mayWriteMemory } from '../currency/aliases';
import type { Sighting } from '../currency/sighting';
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { isRegion } from '../points/gaps';
import { edgeTaken } from '../source/evaluate';
import type { FlowEdge } from '../source/model';
import type { Method, Query } from './method';
import { environmentOf, stateAt } from './source-state';

/** The test that alone leads to an assignment in a loop. clang may run the assignment first, and once too often. */
export function guardOf({ story: { timeline } }: Track, version: Version): FlowEdge | undefined {
  const node = version.kind === 'event' && !isRegion(version.event.step) ? version.event.step : undefined;
  const [edge, another] = node?.predecessors ?? [];
  if (!node || !edge || another || timeline.hasMarkers || timeline.part.hasEffects(node)) return undefined;
  const { from } = edge;
  const isRepeatable = from.assignments.length === 0 && !mayWriteMemory(from);
  return isRepeatable && from.kind === 'condition' && timeline.part.flow.loopsAround(node).length > 0
    ? edge
    : undefined;
}

/** The timeline has it wrong: it misses assignments that the locations show, or has one that the source skips. */
export async function isMiscounted({ track, version, epoch }: Query): Promise<boolean> {
  if (track.story.timeline.hasMarkers) return false;
  const { code } = track.story.timeline.part;
  const stated = track
    .witnessesOf(version)
    .filter(({ expression, index }) => expression && code.dominates(index, epoch.index));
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

export const miscount: Method = async (query) => ((await isMiscounted(query)) ? 'contested' : undefined);
