// The calls that are still running in the source, when a function's last call of itself has become a loop.
// Sound because each is found by the way that the program is known to have come, and is judged as of that time.
import { storyOf, type Story } from '../currency/track';
import type { Versions, Version } from '../currency/versions';
import { isRegion } from '../points/gaps';
import type { Moment } from '../points/place-in-source';
import type { Event, Spot } from '../points/timeline';
import type { Activation } from './activation';
import { presentOf, type Epoch } from './epoch';
import { epochBefore } from './path-taken';

const MAX_CALLS = 100;
const MAX_JOINS = 200;

export interface EarlierCall {
  /** The statement that made the next call. */
  readonly event: Event;
  readonly moment: Moment;
  readonly epoch: Epoch;
}

/** The event that a version was on the way taken, with an epoch in which it is the latest run of that event. */
async function resolved(web: Versions, spot: Spot, present: Epoch): Promise<[Version, Epoch] | undefined> {
  let [version, epoch] = [web.at(spot), present];
  for (let joins = 0; version.kind === 'join'; joins++) {
    const earlier = joins < MAX_JOINS ? await epochBefore(epoch.latestFor(version.block), version.block) : undefined;
    if (!earlier?.crossing) return undefined;
    [version, epoch] = [web.at(web.timeline.arrival(earlier.crossing.from, version.block)), earlier];
  }
  return [version, epoch];
}

/** `first`: nothing but a real call led to the one that is running at the spot. */
async function callBefore(story: Story, spot: Spot, now: Epoch): Promise<EarlierCall | 'first' | undefined> {
  const { timeline } = story;
  const { loopingCall: node, source } = timeline.part;
  const [entered, then] = (await resolved(story.entries, spot, now)) ?? [];
  if (entered?.kind !== 'event' || isRegion(entered.event.step)) return undefined;
  const [previous, epoch] = (await resolved(story.steps, entered.event, then!)) ?? [];
  if (previous?.kind !== 'event') return previous && 'first';
  const { event } = previous;
  if (event.step === source.exit) return 'first';
  const moment: Moment = { timeline, spot: event, node, visit: 0, progress: 'running' };
  return event.step === node ? { event, moment, epoch: epoch! } : undefined;
}

/** Newest first. Unless `isComplete`, there may have been more. */
export async function earlierCalls(
  activation: Activation,
  { timeline, spot }: Moment,
): Promise<{ calls: EarlierCall[]; isComplete: boolean }> {
  const story = storyOf(timeline);
  const calls: EarlierCall[] = [];
  let call = await callBefore(story, spot, presentOf(activation));
  while (typeof call === 'object' && calls.length < MAX_CALLS) {
    calls.push(call);
    call = await callBefore(story, call.event, call.epoch);
  }
  return { calls, isComplete: call === 'first' };
}

/** The blocks at which it matters to `earlierCalls` which way the program came. */
export function joinsBetweenCalls({ entries, steps, timeline }: Story, spot: Spot): number[] {
  const blocks = new Set<number>();
  const visit = (web: Versions, start: Spot): void => {
    const versions = new Set([web.at(start)]);
    for (const version of versions) {
      if (version.kind !== 'join') continue;
      blocks.add(version.block);
      for (const way of web.incoming(version.block)) versions.add(way.version);
    }
  };
  visit(entries, spot);
  for (const event of timeline.events) {
    if (event.step === timeline.part.source.entry) visit(steps, event);
    if (event.step === timeline.part.loopingCall) visit(entries, event);
  }
  return [...blocks];
}
