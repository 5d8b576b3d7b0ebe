// The proved counters of a function as locations that need no running program, for writing into DWARF.
import { expectationAt } from '../currency/expectation';
import { storyOf, type Track } from '../currency/track';
import type { Version } from '../currency/versions';
import type { AddressRange, Variable } from '../dwarf/model';
import type { FunctionModel } from '../points/function-model';
import { type Moment, momentDuring } from '../points/place-in-source';
import { flowOf } from '../points/source-flow';
import type { Timeline } from '../points/timeline';
import { expressedAt } from './elimination';
import { type Formula, formulaOf } from './formula';
import { inFlightOf, type Relation, relationsOf } from './relations';

export interface ProvedLocation {
  readonly variable: Variable;
  /** The formula holds before each instruction of it. */
  readonly range: AddressRange;
  readonly formula: Formula;
  /** How many iterations run together. The formula gives the first. */
  readonly inFlight: number;
}

/** In terms of what the machine holds just before an instruction. */
export function formulaAt(
  timeline: Timeline,
  relation: Relation,
  size: number,
  index: number,
  mayUseEntry: boolean,
): Formula | undefined {
  const { machine } = relationsOf(timeline).analysis;
  const term = expressedAt(relation.term, size * 8, machine, index);
  return term && (mayUseEntry || !term.has('machine')) ? formulaOf(term) : undefined;
}

function provedAt(track: Track, version: Version, index: number): { formula: Formula; inFlight: number } | undefined {
  const { timeline } = track.story;
  const relation = relationsOf(timeline).of(track, version, index);
  const formula = relation && formulaAt(timeline, relation, track.subject.size, index, true);
  return formula && { formula, inFlight: inFlightOf(relation) };
}

/** A version that reaches an instruction, in terms of what the machine holds just before that. */
export function provedFormula(track: Track, version: Version, index: number): Formula | undefined {
  return provedAt(track, version, index)?.formula;
}

function locationsIn(timeline: Timeline): ProvedLocation[] {
  const { code, nodes, flow } = timeline.part;
  const story = storyOf(timeline);
  const counters = [...story.subjects.all].filter((subject) => relationsOf(timeline).source.isCounted(subject));
  const moments = new Map<number, Moment>();
  nodes.forEach((node, index) => {
    if (counters.length > 0 && node && flow.shape.loopOf(node.id) && code.shape.isReachable(code.blockOf(index).id))
      moments.set(index, momentDuring(timeline, node, { index, view: Infinity }));
  });
  const textOf = (thing: unknown): string =>
    JSON.stringify(thing, (_, value: unknown) => (typeof value === 'bigint' ? `${value}` : value));
  return counters.flatMap((subject) => {
    const track = story.trackOf(subject);
    const found: ProvedLocation[] = [];
    for (const [index, moment] of moments) {
      const expected = expectationAt(track, moment);
      const proved = expected.kind === 'version' ? provedAt(track, expected.version, index) : undefined;
      if (!proved) continue;
      const [{ address, length }, last] = [code.instructions[index]!, found.at(-1)];
      const goesOn =
        last?.range.end === address &&
        last.inFlight === proved.inFlight &&
        textOf(last.formula) === textOf(proved.formula);
      const range = { start: goesOn ? found.pop()!.range.start : address, end: address + length };
      found.push({ variable: subject.variable, range, ...proved });
    }
    return found;
  });
}

/** The value at an instruction is the one from before the statement that the instruction serves. */
export function provedLocations(model: FunctionModel): ProvedLocation[] {
  return model.debug.instances.flatMap((instance) => {
    const source = model.debug.isOptimized ? model.sourceOf(instance) : undefined;
    const hasLoop = source && flowOf(source).shape.loops.length > 0;
    const timeline = hasLoop ? model.timelineOf(instance) : undefined;
    return timeline ? locationsIn(timeline) : [];
  });
}
