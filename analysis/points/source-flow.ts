// The shape of a source function's flow graph, and the paths through it that code leaves no trace of.
import { GraphShape, graphOf, type Loop } from '../flow/graph';
import { memo } from '../memo';
import type { FlowNode, SourceFunction } from '../source/model';

type Cost = (node: FlowNode, from: FlowNode | undefined) => number;

export class SourceFlow {
  readonly shape: GraphShape;
  readonly #reversed: GraphShape;
  readonly #laps = new Map<FlowNode, Map<FlowNode, number>>();

  constructor(readonly source: SourceFunction) {
    const successors = source.nodes.map((node) => [...new Set(node.successors.map(({ to }) => to.id))]);
    const graph = graphOf(source.entry.id, successors);
    this.shape = new GraphShape(graph);
    this.#reversed = new GraphShape(graphOf(source.exit.id, graph.predecessors));
  }

  /** An inlined function can run again within one machine frame, so its exit leads to its entry. */
  next(node: FlowNode): FlowNode[] {
    if (node === this.source.exit) return [this.source.entry];
    return this.shape.graph.successors[node.id]!.map((id) => this.source.nodes[id]!);
  }

  rank(node: FlowNode): number {
    return node === this.source.exit ? this.source.nodes.length : this.shape.rank[node.id]!;
  }

  dominates(above: FlowNode, node: FlowNode): boolean {
    return this.shape.dominates(above.id, node.id);
  }

  loopsAround(node: FlowNode): Loop[] {
    return this.shape.loopsAround(node.id);
  }

  membersOf(loop: Loop): FlowNode[] {
    return [...loop.members].map((id) => this.source.nodes[id]!);
  }

  /** The tests inside a node's own loop that decide whether it runs, nearest first. */
  guardsOf(node: FlowNode): FlowNode[] {
    const guards: FlowNode[] = [];
    const loop = this.shape.loopOf(node.id);
    for (let id = this.shape.dominator[node.id]!; id >= 0 && id !== loop?.header; id = this.shape.dominator[id]!) {
      const isTest = this.shape.graph.successors[id]!.length > 1;
      if (isTest && !this.#reversed.dominates(node.id, id)) guards.push(this.source.nodes[id]!);
    }
    return guards;
  }

  /** How few times a path between two nodes can go round a loop; 0 from a node to itself. */
  laps(from: FlowNode, to: FlowNode): number {
    const isLap: Cost = (node, previous) => (previous && this.rank(node) <= this.rank(previous) ? 1 : 0);
    return memo(this.#laps, from, () => this.cheapest([from], undefined, isLap)).get(to) ?? Infinity;
  }

  /** The least cost of reaching each node, not going past `goal` nor spending more than it takes to get there. */
  cheapest(starts: readonly FlowNode[], goal: FlowNode | undefined, cost: Cost): Map<FlowNode, number> {
    const best = new Map<FlowNode, number>();
    const tiers: FlowNode[][] = [];
    const offer = (node: FlowNode, spent: number, from: FlowNode | undefined): void => {
      const total = spent + (node === goal ? 0 : cost(node, from));
      if (total >= (best.get(node) ?? Infinity)) return;
      best.set(node, total);
      (tiers[total] ??= []).push(node);
    };
    for (const start of starts) offer(start, 0, undefined);
    for (let spent = 0; spent < tiers.length && spent <= ((goal && best.get(goal)) ?? Infinity); spent++) {
      for (const node of tiers[spent] ?? []) {
        if (node !== goal && best.get(node) === spent) for (const next of this.next(node)) offer(next, spent, node);
      }
    }
    return best;
  }
}

const flows = new WeakMap<SourceFunction, SourceFlow>();

export function flowOf(source: SourceFunction): SourceFlow {
  return memo(flows, source, () => new SourceFlow(source));
}
