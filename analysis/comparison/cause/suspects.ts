// The earlier differences that may have caused one that is believed, in the order in which they are worth trying.
import type { FlowEdge, FlowNode } from '../../source/model';
import type { Channel } from '../catalog';
import { Basis } from '../planning/plan';
import { areEqual } from '../values/pairing';
import type { Recording } from '../values/recording';
import { type Bits, bitsOf, wordOf } from '../values/scalars';
import type { Series } from '../values/series';
import type { Pair, Runs } from '../values/tally';

/** How many executions get the optimized build's value, from the first that differs. */
const MAX_SUBSTITUTED = 4096;

/** A value that the reference gives this near is more likely another execution's than a different one. */
const NEIGHBOURS = [-4, -3, -2, -1, 1, 2, 3, 4];

export interface Suspect {
  readonly pair: Pair;
  /** What the optimized build is taken to give, by execution from the pair's on. */
  readonly values: readonly (bigint | undefined)[];
}

function suspectOf(pair: Pair, series: Series, start = pair.position): Suspect {
  const length = Math.min(MAX_SUBSTITUTED, series.length - start);
  const word = (bits: Bits | undefined): bigint | undefined => bits && wordOf(bits);
  return { pair, values: Array.from({ length }, (_, offset) => word(series.at(start + offset))) };
}

/** A pointer's value means nothing in the other build, and a printed number has no effects to show. */
export const canBeSubstituted = ({ kind, scalar }: Channel): boolean =>
  scalar.kind !== 'pointer' && kind !== 'argument';

export function shownSuspect({ optimized }: Runs, pair: Pair): Suspect {
  const series = optimized.threads[0]!.values[pair.channel.id]!;
  // Stores are paired by their address, and so need not have the same positions.
  return suspectOf(pair, series, pair.channel.kind === 'store' ? series.countBefore(pair.optimized.time) : undefined);
}

/** For the values before `end` that the optimized build does not show. The latest first. */
export function guessedSuspects(runs: Runs, guessing: Recording, end: number): Suspect[] {
  if ([runs.reference, runs.optimized, guessing].some(({ threads }) => threads.length === 0)) return [];
  const suspects = [
    ...[...guessing.plan.guesses!].flatMap(([channel, guesses]) => wrongGuesses(runs, guessing, channel, guesses)),
    ...runs.reference.catalog.channels.flatMap((channel) => rotatedLoop(runs, channel) ?? []),
  ];
  const timeOf = ({ pair }: Suspect): number => pair.reference.time;
  return suspects.filter((each) => timeOf(each) < end).sort((a, b) => timeOf(b) - timeOf(a));
}

/** From the first execution at which none of them is right. */
function wrongGuesses(runs: Runs, guessing: Recording, channel: Channel, guesses: readonly Channel[]): Suspect[] {
  const [one, other, third] = [runs.reference.threads[0]!, runs.optimized.threads[0]!, guessing.threads[0]!];
  const { id, kind, statement } = channel;
  const [own, all] = [one.values[id], guesses.flatMap((guess) => third.values[guess.id] ?? [])];
  const isShown = (position: number): boolean =>
    kind === 'store'
      ? one.storedTotals.get(id) === other.storedTotals.get(id)
      : (other.values[id]?.at(position)?.basis ?? Basis.described) !== Basis.described;
  const isGivenAt = (position: number, value: Bits): boolean => {
    const expected = own?.at(position);
    return expected !== undefined && areEqual(channel, expected, value, runs.tolerance) === true;
  };
  const mayBeMispaired = kind === 'result' || one.totalOf(statement) !== third.totalOf(statement);
  for (let position = 0; own && all.length > 0 && position < own.length; position++) {
    const reference = isShown(position) ? undefined : own.at(position);
    const given = reference ? all.filter((series) => series.at(position)) : [];
    if (given.length === 0 || given.some((series) => isGivenAt(position, series.at(position)!))) continue;
    return given.flatMap((series) => {
      const optimized = series.at(position)!;
      const isEcho = mayBeMispaired && NEIGHBOURS.some((step) => isGivenAt(position + step, optimized));
      return isEcho ? [] : suspectOf({ thread: 0, channel, position, reference: reference!, optimized }, series);
    });
  }
  return [];
}

function isLoopTest({ kind, range, predecessors }: FlowNode): boolean {
  const isBack = ({ from }: FlowEdge): boolean => from.kind === 'loop-step' || from.range.start.line > range.start.line;
  return kind === 'condition' && predecessors.some(isBack);
}

/** A loop that is known to run at least once loses its first test, and often shows only those that end it. */
function rotatedLoop({ reference, optimized }: Runs, channel: Channel): Suspect | undefined {
  const [own, shown] = [reference, optimized].map(({ threads }) => threads[0]!.values[channel.id]);
  const isUncounted = optimized.threads[0]!.firstDoubts.has(channel.statement.id);
  if (channel.kind !== 'branch' || !isLoopTest(channel.statement.node) || !own || !shown || !isUncounted)
    return undefined;
  const outcomes = [1];
  for (let at = 0; at < Math.min(shown.length, MAX_SUBSTITUTED); at++)
    outcomes.push(...(shown.at(at)?.low === 0 ? [0, 1] : [1]));
  outcomes.length = outcomes.lastIndexOf(0) + 1;
  const position = outcomes.findIndex((outcome, at) => own.at(at)?.low === 1 - outcome);
  const entry = own.at(position);
  if (!entry) return undefined;
  const pair = { thread: 0, channel, position, reference: entry, optimized: { ...entry, low: 1 - entry.low } };
  return { pair, values: outcomes.slice(position).map(BigInt) };
}

/** The same guess from the last later execution, before `end`, at which it is wrong. */
export function fromLastError(
  { reference, tolerance }: Runs,
  { pair, values }: Suspect,
  end: number,
): Suspect | undefined {
  const series = reference.threads[0]!.values[pair.channel.id]!;
  for (let offset = values.length - 1; offset > 0; offset--) {
    const [position, value] = [pair.position + offset, values[offset]];
    const expected = series.at(position);
    if (value === undefined || !expected || expected.time >= end) continue;
    const optimized = { ...pair.optimized, ...bitsOf(value) };
    if (!areEqual(pair.channel, expected, optimized, tolerance))
      return { pair: { ...pair, position, reference: expected, optimized }, values: values.slice(offset) };
  }
  return undefined;
}

/** With each error doubled. If that has the same effect, the effect says nothing about which value it was. */
export function exaggerated({ threads }: Recording, { pair, values }: Suspect): Suspect {
  const doubled = values.map((value, offset) => {
    const expected = threads[0]!.values[pair.channel.id]!.at(pair.position + offset);
    return value !== undefined && expected ? BigInt.asUintN(64, 2n * value - wordOf(expected)) : value;
  });
  return { pair, values: doubled };
}
