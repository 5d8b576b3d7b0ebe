// Works out the assignment that gives a version, by the rules of C, from the values that its operands had then.
// Sound because each operand is itself recovered as of that assignment, and memory is read only if unchanged since.
import type { Subject } from '../currency/subject';
import type { Story } from '../currency/track';
import { isRegion } from '../points/gaps';
import { type Event, nodesOf } from '../points/timeline';
import { operandsOf } from '../source/evaluate';
import type { FlowNode } from '../source/model';
import type { Found, Query } from './method';
import { replayOf, stateAfter, stateAt } from './source-state';

/** It updates the variable in a loop whose passes each do several iterations, which clang's locations do not count. */
function isUncounted(story: Story, event: Event, subject: Subject): boolean {
  const { hasMarkers, mergedLoops, part } = story.timeline;
  if (hasMarkers || mergedLoops.size === 0) return false;
  const { versions } = story.trackOf(subject);
  const isMerged = (node: FlowNode): boolean => part.flow.loopsAround(node).some((loop) => mergedLoops.has(loop));
  const isUpdate = (node: FlowNode): boolean =>
    subject.declared !== undefined &&
    versions.changes(node) &&
    operandsOf(node, { kind: 'variable', variable: subject.declared }).variables.includes(subject.declared);
  const before = versions.at(event);
  const isAfterMerged = before.kind === 'event' && isRegion(before.event.step) && before.event.step.starts.length === 0;
  return isAfterMerged && [...nodesOf(event)].some((node) => isMerged(node) && isUpdate(node));
}

export async function recompute({ track: { story, subject }, version, epoch }: Query): Promise<Found | undefined> {
  if (version.kind !== 'event') return undefined;
  const { event } = version;
  if (isUncounted(story, event, subject)) return undefined;
  if (isRegion(event.step)) return (await replayOf(story, event, event.step, epoch)).final?.valueOf(subject);
  return event.step.kind === 'entry'
    ? undefined
    : stateAfter(event.step, stateAt(story, event, epoch)).valueOf(subject);
}
