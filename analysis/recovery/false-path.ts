// Where the code shows no branch, the timeline takes the source's shortest way. This works out the tests on that way,
// and one that goes the other way shows that statements have run of which the timeline knows nothing.
import type { Story, Track } from '../currency/track';
import { isRegion } from '../points/gaps';
import type { Moment } from '../points/place-in-source';
import { nodesOf, type Event, type Spot } from '../points/timeline';
import { edgeTaken } from '../source/evaluate';
import type { FlowNode } from '../source/model';
import type { Epoch } from './epoch';
import { environmentOf, stateAt } from './source-state';

const MAX_EVENTS = 8;

interface Detour {
  readonly test: FlowNode;
  /** What may have run instead. */
  readonly nodes: readonly FlowNode[];
}

/** The events that are known to have led to a spot, latest first. */
function eventsUpTo({ steps }: Story, spot: Spot): Event[] {
  const events: Event[] = [];
  for (let last = steps.at(spot); last.kind === 'event' && events.length < MAX_EVENTS; last = steps.at(last.event))
    events.push(last.event);
  return events;
}

async function findDetour(story: Story, { spot, node }: Moment, epoch: Epoch): Promise<Detour | undefined> {
  const { part } = story.timeline;
  const events = eventsUpTo(story, spot);
  for (const [back, event] of events.entries()) {
    const [test, next] = [event.step, back > 0 ? events[back - 1] : spot.lane.events[spot.offset]];
    if (isRegion(test) || test.kind !== 'condition' || test.calls.length > 0 || !next || isRegion(next.step)) continue;
    const isShown = next.lane !== event.lane && part.code.shape.livePredecessors(next.lane.block.id).length === 1;
    if (isShown || !part.flow.next(test).includes(next.step)) continue;
    const taken = (await edgeTaken(test, environmentOf(stateAt(story, event, epoch), [])))?.to;
    if (!taken || taken === next.step) continue;
    // Only what lies before the two ways meet is in doubt.
    const assumed = events
      .slice(0, back)
      .reverse()
      .flatMap((each) => [...nodesOf(each)]);
    const isMet = (each: FlowNode): boolean => each === node || assumed.includes(each);
    const instead = new Set([taken]);
    for (const each of instead)
      if (!isMet(each) && each.kind !== 'exit') for (const later of part.flow.next(each)) instead.add(later);
    const meeting = assumed.findIndex((each) => instead.has(each));
    return {
      test,
      nodes: [...[...instead].filter((each) => !isMet(each)), ...assumed.slice(0, meeting < 0 ? Infinity : meeting)],
    };
  }
  return undefined;
}

/** The test that shows the timeline to be wrong about this variable at the moment, if one does. */
export async function refutingTest(track: Track, moment: Moment, epoch: Epoch): Promise<FlowNode | undefined> {
  const detour = await epoch.cached(moment, () => findDetour(track.story, moment, epoch));
  return detour?.nodes.some(track.versions.changes) ? detour.test : undefined;
}
