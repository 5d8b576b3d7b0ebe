// Reads a value off a test that the source has passed: after `while (n)`, n is 0.
// Sound because every way into a statement that has run implies that value, for the version that reached it.
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { toBytes } from '../dwarf/bytes';
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import type { Event } from '../points/timeline';
import type { Expression, FlowEdge } from '../source/model';
import type { Method } from './method';

interface Fact {
  readonly event: Event;
  readonly value: bigint;
  readonly line: number;
}

const facts = new WeakMap<Track, Map<Version, Fact[]>>();

/** Small enough for every integer type to compare it as written. */
const smallLiteral = (part: Expression): bigint | undefined =>
  part.kind === 'literal' && /^(0|[1-9]\d?)$/.test(part.text) ? BigInt(part.text) : undefined;

function impliedBy({ from, when }: FlowEdge, { subject, versions }: Track): bigint | undefined {
  const isOwn = (part: Expression): boolean => part.kind === 'variable' && part.variable === subject.declared;
  const implied = (test: Expression, holds: boolean): bigint | undefined => {
    if (isOwn(test)) return holds ? undefined : 0n;
    if (test.kind === 'unary' && test.operator === '!') return implied(test.operand, !holds);
    if (test.kind !== 'binary') return undefined;
    if (test.operator === (holds ? '&&' : '||')) return implied(test.left, holds) ?? implied(test.right, holds);
    return test.operator === (holds ? '==' : '!=') && isOwn(test.left) ? smallLiteral(test.right) : undefined;
  };
  const isPlainTest = from.kind === 'condition' && !from.isCompound && !versions.changes(from);
  return isPlainTest && from.value && typeof when === 'boolean' ? implied(from.value, when) : undefined;
}

function findFacts(track: Track): Map<Version, Fact[]> {
  const { timeline } = track.story;
  const found = new Map<Version, Fact[]>();
  const { kind, isVolatile } = track.subject.variable.type;
  if ((kind !== 'integer' && kind !== 'pointer') || isVolatile) return found;
  const implying = new Map<FlowEdge, bigint>();
  for (const edge of timeline.part.source.nodes.flatMap(({ kind, successors }) =>
    kind === 'condition' ? successors : [],
  )) {
    const value = impliedBy(edge, track);
    if (value !== undefined) implying.set(edge, value);
  }
  for (const event of implying.size > 0 ? timeline.events : []) {
    const { step } = event;
    const edge = isRegion(step) || event.lane.from ? undefined : step.predecessors.find((each) => implying.has(each));
    if (!edge) continue;
    const { steps } = track.story;
    const isOnlyWay =
      edge.to.predecessors.length === 1 || steps.sourcesOf(steps.at(event)).every((last) => last.step === edge.from);
    const hasTwin = edge.from.successors.some((other) => other !== edge && other.to === edge.to);
    if (isOnlyWay && !hasTwin)
      memo(found, track.versions.at(event), () => []).push({
        event,
        value: implying.get(edge)!,
        line: edge.from.range.start.line,
      });
  }
  return found;
}

export function testedValue(track: Track, version: Version, now: number): Fact | undefined {
  const { code } = track.story.timeline.part;
  return memo(facts, track, () => findFacts(track))
    .get(version)
    ?.find(({ event }) => code.dominates(event.index, now));
}

export const tested: Method = async ({ track, version, epoch }) => {
  const fact = testedValue(track, version, epoch.index);
  if (!fact) return undefined;
  const { value, line } = fact;
  const evidence = [{ text: `The test at line ${line} leads this way only if it is ${value}.`, line }];
  return { value: { kind: 'bytes', bytes: toBytes(value, track.subject.size) }, method: 'recomputed', evidence };
};
