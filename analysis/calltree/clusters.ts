// Gathers calls by their place in the source, since how many calls an inlined function's pieces stand for, and in what
// order, is only an inference.
import { memo } from '../memo';
import { type Call, type Edge, forEachChild, type Routine } from './tree';

/** The calls from one place, or from several that cannot be told apart. */
export interface Cluster {
  readonly edge: Edge;
  count: number;
  readonly calls: Map<Call, number>;
  /** The position of its first call among its caller's. */
  readonly order: number;
}

export const placeOf = ({ line, column }: Edge): string => `${line}:${column}`;
export const callsBack = ({ calls }: Cluster): boolean => [...calls.keys()].some(({ children }) => children.length > 0);

/** By routine, then by place. */
export class Clusters extends Map<Routine, Map<string, Cluster>> {
  /** Their order is then no longer that of the calls. */
  isSpliced = false;
  #count = 0;

  addChildrenOf(calls: ReadonlyMap<Call, number>): this {
    for (const [call, times] of calls) {
      const add = (child: Call, edge: Edge, count: number): void => {
        const places = memo(this, edge.routine, () => new Map<string, Cluster>());
        const cluster = memo(places, placeOf(edge), () => ({
          edge,
          count: 0,
          calls: new Map<Call, number>(),
          order: this.#count++,
        }));
        cluster.count += count;
        cluster.calls.set(child, (cluster.calls.get(child) ?? 0) + count);
      };
      forEachChild(call, add, times);
    }
    return this;
  }

  /** Puts a cluster's children in its place. */
  splice(cluster: Cluster): void {
    this.remove(cluster);
    this.addChildrenOf(cluster.calls);
    this.isSpliced = true;
  }

  remove({ edge }: Cluster): void {
    const places = this.get(edge.routine)!;
    places.delete(placeOf(edge));
    if (places.size === 0) this.delete(edge.routine);
  }

  list(): Cluster[] {
    return [...this.values()].flatMap((places) => [...places.values()]);
  }
}

export function pooled(clusters: readonly Cluster[]): Cluster | undefined {
  if (clusters.length <= 1) return clusters[0];
  const calls = new Map<Call, number>();
  for (const [call, count] of clusters.flatMap((cluster) => [...cluster.calls]))
    calls.set(call, (calls.get(call) ?? 0) + count);
  return { ...clusters[0]!, calls, count: clusters.reduce((sum, { count }) => sum + count, 0) };
}

export const isOutOfLine = ({ calls }: Cluster): boolean =>
  [...calls.keys()].every(({ edge }) => edge?.how !== 'inlined');
