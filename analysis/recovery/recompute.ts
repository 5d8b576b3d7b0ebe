// Works out the assignment that gives a version, by the rules of C, from the values that its operands had then.
// Sound because each operand is itself recovered as of that assignment, and memory is read only if unchanged since.
import type { Subject } from '../currency/subject';
import type { Story } from '../currency/track';
import { isRegion, type Region } from '../points/gaps';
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

/** The rest of a region, from a test that cannot be worked out, leaves the variable alone whichever way that goes. */
function isPastAssignments(story: Story, { nodes, end }: Region, test: FlowNode, subject: Subject): boolean {
  const { versions } = story.trackOf(subject);
  const rest = new Set([test]);
  for (const node of rest)
    for (const next of story.timeline.part.flow.next(node)) if (next !== end && nodes.has(next)) rest.add(next);
  return end !== undefined && ![...rest].some(versions.changes);
}

export async function recompute({ track: { story, subject }, version, epoch }: Query): Promise<Found | undefined> {
  if (version.kind !== 'event') return undefined;
  const { event } = version;
  if (isUncounted(story, event, subject)) return undefined;
  if (isRegion(event.step)) {
    const { final, steps } = await replayOf(story, event, event.step, epoch);
    const last = steps.at(-1);
    return (
      final ?? (last && isPastAssignments(story, event.step, last.node, subject) ? last.state : undefined)
    )?.valueOf(subject);
  }
  return event.step.kind === 'entry'
    ? undefined
    : stateAfter(event.step, stateAt(story, event, epoch)).valueOf(subject);
}
