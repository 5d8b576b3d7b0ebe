// The earlier differences that may have caused one that is believed, in the order in which they are worth trying.
import type { Channel } from '../catalog';
import { Basis } from '../planning/plan';
import { areEqual } from '../values/pairing';
import type { Recording } from '../values/recording';
import { type Bits, wordOf } from '../values/scalars';
import type { Series } from '../values/series';
import type { Pair, Runs } from '../values/tally';

/** How many executions get the optimized build's value, from the first that differs. */
const MAX_SUBSTITUTED = 4096;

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
export const canBeSubstituted = ({ kind, scalar }: Channel): boolean => scalar.kind !== 'pointer' && kind !== 'argument';

export function shownSuspect({ optimized }: Runs, pair: Pair): Suspect {
  const series = optimized.threads[0]!.values[pair.channel.id]!;
  // Stores are paired by their address, and so need not have the same positions.
  return suspectOf(pair, series, pair.channel.kind === 'store' ? series.countBefore(pair.optimized.time) : undefined);
}

/** For each value that the optimized build does not show: its guesses, from where none of them is right. Latest first. */
export function guessedSuspects({ reference, optimized, tolerance }: Runs, guessing: Recording, end: number): Suspect[] {
  const [one, other, third] = [reference, optimized, guessing].map(({ threads }) => threads[0]);
  if (!one || !other || !third) return [];
  const suspects = [...guessing.plan.guesses!].flatMap(([channel, guesses]) => {
    const [own, all] = [one.values[channel.id], guesses.flatMap(({ id }) => third.values[id] ?? [])];
    const isShown = (position: number): boolean =>
      channel.kind === 'store'
        ? one.storedTotals.get(channel.id) === other.storedTotals.get(channel.id)
        : (other.values[channel.id]?.at(position)?.basis ?? Basis.described) !== Basis.described;
    for (let position = 0; own && all.length > 0 && position < own.length; position++) {
      const expected = own.at(position);
      if (expected && expected.time >= end) break;
      if (!expected || isShown(position)) continue;
      const given = all.filter((series) => series.at(position));
      if (given.length === 0 || given.some((series) => areEqual(channel, expected, series.at(position)!, tolerance)))
        continue;
      return given.map((series) =>
        suspectOf({ thread: 0, channel, position, reference: expected, optimized: series.at(position)! }, series),
      );
    }
    return [];
  });
  return suspects.sort((a, b) => b.pair.reference.time - a.pair.reference.time);
}

/** With each error doubled. If that has the same effect, the effect says nothing about which value it was. */
export function exaggerated({ threads }: Recording, { pair, values }: Suspect): Suspect {
  const doubled = values.map((value, offset) => {
    const expected = threads[0]!.values[pair.channel.id]!.at(pair.position + offset);
    return value !== undefined && expected ? BigInt.asUintN(64, 2n * value - wordOf(expected)) : value;
  });
  return { pair, values: doubled };
}
