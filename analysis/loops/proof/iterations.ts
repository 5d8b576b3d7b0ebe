// Numbers the iterations of source loops along a timeline, each relative to the last place where counting broke off.
// This is only what the timeline believes; proofs.ts checks it against the code.
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import { isRegion, type Region } from '../../points/gaps';
import type { Event, Lane, Timeline } from '../../points/timeline';
import type { FlowNode } from '../../source/model';
import { isSeam, type Seam } from '../seams';
import type { Comparison } from '../terms/comparisons';
import type { SourceTerms } from '../terms/source-terms';
import { type Term, termOf } from '../terms/term';

/** `start` is iteration 0. The others are unknown: ways with different counts `join`, or a region may `skip` some. */
export interface Root {
  readonly loop: Loop;
  readonly kind: 'start' | 'join' | 'skip';
  readonly block: number;
}

export interface Count {
  readonly root: Root;
  readonly offset: number;
}

/** Has only the loops that are running. */
export type Counts = ReadonlyMap<Loop, Count>;

const MAX_PASSES = 12;
const MAX_REPLAYED = 40;

export const blockIdOf = ({ lane }: Event): number => (lane.from ?? lane.block).id;

const isSame = (a: Count | undefined, b: Count | undefined): boolean => a?.root === b?.root && a?.offset === b?.offset;

export class Iterations {
  readonly #after = new Map<Event, Counts>();
  readonly #leaving = new Map<Lane, Counts>();
  readonly #entering = new Map<number, Counts>();
  readonly #roots = new Map<unknown, Map<Loop, Root>>();
  /** By the block that heads a cycle: the loops whose counts differ when it comes round again. */
  readonly #varying = new Map<number, Set<Loop>>();

  constructor(
    readonly timeline: Timeline,
    private readonly source: SourceTerms,
  ) {
    for (let passes = 0; !this.#pass(); passes++) {
      if (passes < MAX_PASSES) continue;
      this.#after.clear();
      return;
    }
  }

  /** Of the iteration that a statement's event belongs to; for a region, of the one in which it ends. */
  at(event: Event): Counts | undefined {
    return this.#after.get(event);
  }

  /** On the way from one block into another. */
  arriving(from: number, to: number, loop: Loop): Count {
    return this.#leaving.get(this.timeline.arrival(from, to).lane)?.get(loop) ?? this.#idle(loop);
  }

  rootJoinedAt(block: number, loop: Loop): Root | undefined {
    return this.#roots.get(block)?.get(loop);
  }

  #idle(loop: Loop): Count {
    return { root: this.#root(loop, 'start', 'start', -1), offset: -1 };
  }

  #root(loop: Loop, kind: Root['kind'], key: unknown, block: number): Root {
    const roots = memo(this.#roots, key, () => new Map<Loop, Root>());
    return memo(roots, loop, () => ({ loop, kind, block }));
  }

  /** Supposes that counts are the same each time round a cycle, and returns whether that held. */
  #pass(): boolean {
    const { lanes, edges, part } = this.timeline;
    const { shape } = part.code;
    const entering = this.#entering;
    const run = (lane: Lane, counts: Counts): void => {
      let current = counts;
      for (const event of lane.events) this.#after.set(event, (current = this.#past(event, current)));
      this.#leaving.set(lane, current);
    };
    const ways = (id: number, isBack: boolean): Counts[] =>
      shape
        .livePredecessors(id)
        .filter((from) => shape.isBackEdge(from, id) === isBack)
        .map((from) => this.#leaving.get(this.timeline.arrival(from, id).lane)!);
    const differing = (all: readonly Counts[]): Loop[] =>
      all.flatMap((counts) =>
        [...counts]
          .filter(([loop, count]) => all.some((other) => !isSame(other.get(loop), count)))
          .map(([loop]) => loop),
      );

    for (const id of shape.order) {
      const forward = ways(id, false);
      const counts = new Map(forward[0]);
      for (const loop of [...differing(forward), ...(this.#varying.get(id) ?? [])])
        counts.set(loop, { root: this.#root(loop, 'join', id, id), offset: 0 });
      entering.set(id, counts);
      run(lanes[id]!, counts);
      for (const next of shape.graph.successors[id]!) {
        const edge = edges.get(next)?.find(({ from }) => from?.id === id);
        if (edge) run(edge, this.#leaving.get(lanes[id]!)!);
      }
    }
    let isStable = true;
    for (const { header } of shape.loops) {
      const varying = memo(this.#varying, header, () => new Set<Loop>());
      for (const loop of differing([entering.get(header)!, ...ways(header, true)])) {
        isStable &&= varying.has(loop);
        varying.add(loop);
      }
    }
    return isStable;
  }

  #past(event: Event, counts: Counts): Counts {
    const { step } = event;
    if (!isRegion(step)) return this.#during(step, counts, event);
    if (isSeam(step)) return this.#across(step.seam, counts, event);
    const replayed = this.#replay(step, counts, event);
    if (replayed) return replayed;
    const { nodes, end } = step;
    const after = new Map<Loop, Count>();
    for (const loop of new Set([...nodes].flatMap((node) => this.source.loopsAround(node)))) {
      const isInside = [...nodes].every(({ id }) => loop.members.has(id));
      const goesRound = nodes.has(this.timeline.part.source.nodes[loop.header]!);
      const isKept = !goesRound && (isInside || (end !== undefined && end.id !== loop.header));
      after.set(loop, (isKept ? counts.get(loop) : undefined) ?? this.#skipped(loop, event));
    }
    return after;
  }

  #across({ nest, to }: Seam, counts: Counts, event: Event): Counts {
    const { inner, outer } = nest;
    if (to === 'any')
      return new Map([...counts, ...[inner, outer].map((loop) => [loop, this.#skipped(loop, event)] as const)]);
    const { lap, copies } = nest;
    const loop = to === 'next' ? inner : outer;
    const earlier = event.lane.events.slice(0, event.offset);
    const isAt = ({ step, isAnchored }: Event, { header }: Loop): boolean =>
      isAnchored && !isRegion(step) && step.id === header;
    const left = earlier
      .slice(
        0,
        earlier.findLastIndex((other) => isAt(other, outer)),
      )
      .findLast((other) => isAt(other, inner));
    const count = (to === 'next' ? left && this.#after.get(left) : lap && this.#entering.get(lap.header))?.get(loop);
    const by = { first: 0, next: -1, last: copies - 1 }[to];
    return new Map(counts).set(loop, count ? { ...count, offset: count.offset + by } : this.#skipped(loop, event));
  }

  #skipped(loop: Loop, event: Event): Count {
    return { root: this.#root(loop, 'skip', event, blockIdOf(event)), offset: 0 };
  }

  #during(node: FlowNode, counts: Counts, event: Event): Counts {
    return new Map(
      this.source.loopsAround(node).map((loop): [Loop, Count] => {
        if (node.id !== loop.header) return [loop, counts.get(loop) ?? this.#skipped(loop, event)];
        const { root, offset } = counts.get(loop) ?? this.#idle(loop);
        return [loop, { root, offset: offset + 1 }];
      }),
    );
  }

  /** Follows the source through a region whose tests are of constants, as those of a fully unrolled loop are. */
  #replay({ starts, decider, nodes, end }: Region, initial: Counts, event: Event): Counts | undefined {
    let counts = initial;
    let node = this.#choose(decider, starts, counts);
    for (let steps = 0; node && node !== end && steps < MAX_REPLAYED; steps++) {
      counts = this.#during(node, counts, event);
      const ways: FlowNode[] = this.timeline.part.flow.next(node).filter((next) => next === end || nodes.has(next));
      node = this.#choose(node, ways, counts);
    }
    return node && node === end ? counts : undefined;
  }

  #choose(test: FlowNode | undefined, ways: readonly FlowNode[], counts: Counts): FlowNode | undefined {
    if (ways.length <= 1 || !test) return ways.length === 1 ? ways[0] : undefined;
    const valueOf = (term: Term): bigint | undefined =>
      this.source.expanded(term).substituted((atom) => {
        const count = atom.kind === 'count' ? counts.get(atom.loop) : undefined;
        return count?.root.kind === 'start' ? termOf(count.offset) : undefined;
      }).constant;
    const fails = ({ kind, difference, bits, sides }: Comparison): boolean => {
      const gap = valueOf(difference);
      if (gap === undefined) return false;
      if (kind === 'unequal') return gap === 0n;
      // In 64 bits a negative operand may stand for a huge unsigned one.
      return gap >= 0n && (bits < 64 || (sides?.every((side) => (valueOf(side) ?? -1n) >= 0n) ?? false));
    };
    const { whenTrue, whenFalse } = this.source.statement(test);
    const truth = whenTrue.some(fails) ? false : whenFalse.some(fails) ? true : undefined;
    const taken = truth === undefined ? undefined : test.successors.find(({ when }) => when === truth)?.to;
    return taken && ways.includes(taken) ? taken : undefined;
  }
}
