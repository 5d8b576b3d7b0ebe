// Goes through all that two builds recorded: counts what agrees and what is left out, and lists what differs.
import type { Channel } from '../catalog';
import { areEqual, forEachPair } from './pairing';
import type { Recording, ThreadRecording } from './recording';
import type { Entry } from './series';

export interface Runs {
  readonly reference: Recording;
  readonly optimized: Recording;
  /** More runs of the reference. */
  readonly repeats: readonly Recording[];
  /** A run of the reference whose fresh memory was filled with a pattern. */
  readonly scribbled?: Recording;
  /** A run was stopped before its end, so that counts cannot be expected to be equal. */
  readonly isCut: boolean;
  /** A duration can be the same in every run of one build, and another in the other. */
  readonly readsClock: boolean;
  /** Undefined for the default of each type. */
  readonly tolerance: number | undefined;
}

export interface Pair {
  /** Counts from 0, in the order of creation. */
  readonly thread: number;
  readonly channel: Channel;
  /** In the reference's series. */
  readonly position: number;
  readonly reference: Entry;
  readonly optimized: Entry;
}

export interface Difference extends Pair {
  /** The builds ran the statement equally often, so that no execution can have been missed. */
  readonly isCountEqual: boolean;
}

/** Numbers of the reference's values. */
export interface LeftOut {
  /** Past the first executions of their statement. */
  later: number;
  /** The optimized build has no value that is certain to be this one. */
  unavailable: number;
  /** It is not certain which execution of the optimized build is theirs. */
  unpaired: number;
  /** They differ between runs of the reference. */
  unstable: number;
  uninitialized: number;
  /** Pointers to something whose place in the other build is not known. */
  pointers: number;
  /** They, or an earlier value of their statement, differ, but not credibly or not first. */
  doubted: number;
}

export interface Tally {
  compared: number;
  readonly leftOut: LeftOut;
  /** The first of each channel, in the reference's order. */
  readonly differences: Difference[];
  /** The last in the optimized build's order. */
  lastAgreement: Pair | undefined;
  firstUnstable: Pair | undefined;
  firstUninitialized: Pair | undefined;
}

export function tally(runs: Runs): Tally {
  const leftOut = { later: 0, unavailable: 0, unpaired: 0, unstable: 0, uninitialized: 0, pointers: 0, doubted: 0 };
  const firsts = { lastAgreement: undefined, firstUnstable: undefined, firstUninitialized: undefined };
  const result: Tally = { compared: 0, leftOut, differences: [], ...firsts };
  runs.reference.threads.forEach((recording, thread) => {
    const others = (some: readonly Recording[]): ThreadRecording[] =>
      some.flatMap(({ threads }) => threads[thread] ?? []);
    const [optimized] = others([runs.optimized]);
    const [repeats, scribbled] = [others(runs.repeats), others(runs.scribbled ? [runs.scribbled] : [])];
    for (const channel of runs.reference.catalog.channels) {
      const series = recording.values[channel.id];
      if (!series) continue;
      const recorded = channel.kind === 'store' ? series.length : recording.executions[channel.statement.id]!.length;
      leftOut.later += Math.max(0, totalOf(recording, channel) - recorded);
      const unstable = firstChange(channel, thread, recording, repeats);
      const uninitialized = unstable ? undefined : firstChange(channel, thread, recording, scribbled);
      result.firstUnstable = earlier(result.firstUnstable, unstable);
      result.firstUninitialized = earlier(result.firstUninitialized, uninitialized);
      if (unstable || uninitialized) leftOut[unstable ? 'unstable' : 'uninitialized'] += recorded;
      else if (!optimized?.values[channel.id]) leftOut.unavailable += recorded;
      else tallyChannel(result, { thread, channel, recorded }, recording, optimized, runs.tolerance);
    }
  });
  result.differences.sort((a, b) => a.reference.time - b.reference.time);
  return result;
}

const earlier = (a: Pair | undefined, b: Pair | undefined): Pair | undefined =>
  !a || (b && b.reference.time < a.reference.time) ? b : a;

function totalOf(recording: ThreadRecording, { id, kind, statement }: Channel): number {
  return kind === 'store' ? (recording.storedTotals.get(id) ?? 0) : recording.totalOf(statement);
}

/** One change spoils the whole channel, since its other values may agree by chance. */
function firstChange(
  channel: Channel,
  thread: number,
  first: ThreadRecording,
  others: readonly ThreadRecording[],
): Pair | undefined {
  let change: Pair | undefined;
  for (const series of others.flatMap(({ values }) => values[channel.id] ?? [])) {
    if (series.isIdenticalTo(first.values[channel.id]!)) continue;
    forEachPair(channel, first.values[channel.id]!, series, (reference, optimized, position) => {
      if (areEqual(channel, reference, optimized, 0) === false)
        change = { thread, channel, position, reference, optimized };
      return !change;
    });
  }
  return change;
}

function tallyChannel(
  result: Tally,
  { thread, channel, recorded }: Pick<Pair, 'thread' | 'channel'> & { recorded: number },
  one: ThreadRecording,
  other: ThreadRecording,
  tolerance: number | undefined,
): void {
  const isCountEqual = totalOf(one, channel) === totalOf(other, channel);
  const [doubt, otherDoubt] = [one, other].map(({ firstDoubts }) => firstDoubts.get(channel.statement.id) ?? Infinity);
  const firstDoubt = Math.min(doubt!, otherDoubt!);
  // With unequal counts the executions still pair up to the first that may have been missed.
  const end = isCountEqual ? Infinity : channel.kind === 'store' && firstDoubt < Infinity ? 0 : firstDoubt;
  let [agreed, unplaced, reached] = [0, 0, isCountEqual ? recorded : Math.min(recorded, end, totalOf(other, channel))];
  let last = result.lastAgreement?.optimized.time ?? -1;
  let [lastPosition, lastReference, lastOptimized]: [number, Entry?, Entry?] = [0];
  let rest: 'unpaired' | 'doubted' = 'unpaired';
  forEachPair(channel, one.values[channel.id]!, other.values[channel.id]!, (reference, optimized, position) => {
    if (position >= end) return false;
    const verdict = areEqual(channel, reference, optimized, tolerance);
    if (verdict === false) {
      result.differences.push({ thread, channel, position, reference, optimized, isCountEqual });
      [reached, rest] = [position, 'doubted'];
    } else if (verdict === undefined) {
      unplaced++;
    } else if (++agreed && optimized.time > last) {
      last = optimized.time;
      lastPosition = position;
      lastReference = reference;
      lastOptimized = optimized;
    }
    return verdict !== false;
  });
  if (lastReference && lastOptimized)
    result.lastAgreement = {
      thread,
      channel,
      position: lastPosition,
      reference: lastReference,
      optimized: lastOptimized,
    };
  reached = Math.max(reached, agreed + unplaced);
  result.compared += agreed;
  result.leftOut.pointers += unplaced;
  result.leftOut.unavailable += reached - agreed - unplaced;
  result.leftOut[rest] += recorded - reached;
}
