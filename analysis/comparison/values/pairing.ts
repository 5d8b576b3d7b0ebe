// Sets the values of one channel in two runs side by side.
import type { Channel } from '../catalog';
import { arePointersEqual, offsetOf, UNKNOWN_OBJECT } from './objects';
import { areClose, type Bits } from './scalars';
import type { Entry, Series } from './series';

const MAX_WAITING_STORES = 1 << 16;

/** Undefined for pointers that cannot be told to be the same or to differ. */
export function areEqual({ scalar }: Channel, a: Bits, b: Bits, tolerance: number | undefined): boolean | undefined {
  if (scalar.kind === 'pointer') return arePointersEqual(a, b);
  return (a.low === b.low && a.high === b.high) || (scalar.kind === 'float' && areClose(scalar, a, b, tolerance));
}

/** Gets each pair with its positions in the two series, and says whether to go on. */
export type PairVisitor = (one: Entry, other: Entry, position: number, otherPosition: number) => boolean;

export function forEachPair(channel: Channel, one: Series, other: Series, visit: PairVisitor): void {
  if (channel.kind === 'store') return forEachStore(one, other, visit);
  for (let position = 0; position < Math.min(one.length, other.length); position++) {
    const a = one.at(position);
    const b = a && other.at(position);
    if (a && b && !visit(a, b, position, position)) return;
  }
}

/** Vectorized and interchanged loops store in another order, so the stores to each address are paired in turn. */
function forEachStore(one: Series, other: Series, visit: PairVisitor): void {
  const keyAt = (series: Series, position: number): string | undefined => {
    const target = series.secondAt(position);
    return target.high === UNKNOWN_OBJECT ? undefined : `${target.high} ${offsetOf(target)}`;
  };
  const waiting = new Map<string, { entry: Entry; position: number }[]>();
  let [next, waitingCount] = [0, 0];
  for (let position = 0; position < one.length; position++) {
    const [here, there] = [one.secondAt(position), next < other.length ? other.secondAt(next) : undefined];
    if (here.high === UNKNOWN_OBJECT) continue;
    if (waitingCount === 0 && here.high === there?.high && here.low === there.low) {
      if (!visit(one.at(position)!, other.at(next)!, position, next++)) return;
      continue;
    }
    const key = keyAt(one, position)!;
    for (; !waiting.has(key) && next < other.length; next++) {
      const found = keyAt(other, next);
      if (found === undefined) continue;
      if (++waitingCount > MAX_WAITING_STORES) return;
      const queue = waiting.get(found) ?? [];
      queue.push({ entry: other.at(next)!, position: next });
      waiting.set(found, queue);
    }
    const queue = waiting.get(key);
    const partner = queue?.shift();
    if (!partner) continue;
    waitingCount--;
    if (queue!.length === 0) waiting.delete(key);
    if (!visit(one.at(position)!, partner.entry, position, partner.position)) return;
  }
}
