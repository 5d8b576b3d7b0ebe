// Works out the assignment that gives a version, by the rules of C, from the values that its operands had then.
// Sound because each operand is itself recovered as of that assignment, and memory is read only if unchanged since.
import { isRegion } from '../points/gaps';
import type { Found, Query } from './method';
import { replayOf, stateAfter, stateAt } from './source-state';

export async function recompute({ track: { story, subject }, version, epoch }: Query): Promise<Found | undefined> {
  if (version.kind !== 'event') return undefined;
  const { event } = version;
  if (isRegion(event.step)) return (await replayOf(story, event, event.step, epoch)).final?.valueOf(subject);
  return event.step.kind === 'entry'
    ? undefined
    : stateAfter(event.step, stateAt(story, event, epoch)).valueOf(subject);
}
