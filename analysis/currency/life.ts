// A variable's state before each line of its function, as far as the code alone tells. It only feeds a picture: no
// verdict rests on it.
import type { Variable } from '../dwarf/model';
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import { type Event, nodesOf, type Timeline } from '../points/timeline';
import type { FlowNode } from '../source/model';
import { isWitnessed } from './expectation';
import { sightingAt } from './sighting';
import { usesEntryValue } from './stated-verdict';
import { assigns } from './subject';
import { storyOf, type Track } from './track';

/** From best to worst. A line whose code was copied gets the worst of its copies. */
const STATES = ['unassigned', 'held', 'lost', 'stale'] as const;

export interface LifeLine {
  readonly line: number;
  /** `stale`: there is a location, but it may be about another of the variable's values. */
  readonly state: (typeof STATES)[number];
  readonly assigns: boolean;
}

export interface Life {
  readonly firstLine: number;
  readonly lastLine: number;
  /** In order: the lines in the variable's scope that begin a statement. */
  readonly lines: readonly LifeLine[];
}

function stateAt(track: Track, event: Event, node: FlowNode): LifeLine['state'] {
  const { versions, subject } = track;
  const isEntry = node.kind === 'entry';
  const version = isEntry ? versions.madeBy(event) : versions.at(event);
  const isUnsettled = isRegion(event.step) && versions.definitions.includes(event);
  if ((!isEntry && versions.isBirth(node)) || (!isUnsettled && versions.isUnset(version))) return 'unassigned';
  const sighting = sightingAt(versions.timeline.part.whole.values, subject, event.index, event.view);
  if (!sighting || (sighting.expression && usesEntryValue(sighting.expression))) return 'lost';
  const isFixed = subject.variable.location.kind === 'fixed' && sighting.expression?.shape.kind === 'memory';
  return isFixed || (!isUnsettled && isWitnessed(track, version, sighting)) ? 'held' : 'stale';
}

export function lifeOf(timeline: Timeline, variable: Variable): Life | undefined {
  const story = storyOf(timeline);
  const subject = story.subjects.of(variable);
  if (!subject?.declared) return undefined;
  const { source } = timeline.part;
  const { position, scope, isParameter } = subject.declared;
  const eventsOf = new Map<FlowNode, Event[]>();
  for (const event of timeline.events) for (const node of nodesOf(event)) memo(eventsOf, node, () => []).push(event);

  const byLine = new Map<number, FlowNode[]>();
  for (const node of source.nodes) {
    const { start, end } = node.range;
    const isInScope = node.kind === 'entry' ? isParameter : end.line >= position.line && start.line <= scope.end.line;
    if (isInScope && node.kind !== 'exit' && eventsOf.has(node)) memo(byLine, start.line, () => []).push(node);
  }
  const lines = [...byLine].map(([line, nodes]): LifeLine => {
    const first = nodes.reduce((a, b) => (b.range.start.column < a.range.start.column ? b : a));
    const states = (eventsOf.get(first) ?? []).map((event) => stateAt(story.trackOf(subject), event, first));
    const isAssigned = (node: FlowNode): boolean => node.assignments.length > 0 && assigns(node, subject);
    return { line, state: STATES.findLast((one) => states.includes(one)) ?? 'lost', assigns: nodes.some(isAssigned) };
  });
  return {
    firstLine: source.range.start.line,
    lastLine: source.range.end.line,
    lines: lines.sort((a, b) => a.line - b.line),
  };
}
