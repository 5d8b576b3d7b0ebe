// The shape of a source function's flow graph, and the paths through it that code leaves no trace of.
import { GraphShape, graphOf, type Loop } from '../flow/graph';
import { memo } from '../memo';
import type { FlowNode, SourceFunction } from '../source/model';

type Cost = (node: FlowNode, from: FlowNode | undefined) => number;

/** By node id; Infinity for a node that was not reached. */
type Costs = Float32Array;

export class SourceFlow {
  readonly shape: GraphShape;
  readonly #reversed: GraphShape;
  readonly #next: readonly (readonly FlowNode[])[];
  readonly #laps = new Map<FlowNode, Costs>();

  /** `loopingCall` is a call of the function itself that the compiler has made a jump to its entry. */
  constructor(
    readonly source: SourceFunction,
    loopingCall?: FlowNode,
  ) {
    const successors = source.nodes.map((node) =>
      node === loopingCall ? [source.entry.id] : [...new Set(node.successors.map(({ to }) => to.id))],
    );
    const graph = graphOf(source.entry.id, successors);
    this.shape = new GraphShape(graph);
    this.#reversed = new GraphShape(graphOf(source.exit.id, graph.predecessors));
    this.#next = successors.map((ids, id) =>
      id === source.exit.id ? [source.entry] : ids.map((to) => source.nodes[to]!),
    );
  }

  /** An inlined function can run again within one machine frame, so its exit leads to its entry. */
  next(node: FlowNode): readonly FlowNode[] {
    return this.#next[node.id]!;
  }

  previous(node: FlowNode): FlowNode[] {
    const { nodes, entry, exit } = this.source;
    return [...this.shape.graph.predecessors[node.id]!.map((id) => nodes[id]!), ...(node === entry ? [exit] : [])];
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
    const own = this.shape.loopOf(node.id);
    const loop = own?.header === node.id ? own.parent : own;
    for (let id = this.shape.dominator[node.id]!; id >= 0 && id !== loop?.header; id = this.shape.dominator[id]!) {
      const isTest = this.shape.graph.successors[id]!.length > 1;
      if (isTest && !this.#reversed.dominates(node.id, id)) guards.push(this.source.nodes[id]!);
    }
    return guards;
  }

  /** How few times a path between two nodes can go round a loop; 0 from a node to itself. */
  laps(from: FlowNode, to: FlowNode): number {
    const isLap: Cost = (node, previous) => (previous && this.rank(node) <= this.rank(previous) ? 1 : 0);
    return memo(this.#laps, from, () => this.cheapest([from], undefined, isLap))[to.id]!;
  }

  /** Whether a path leads from one node to a later one without going round a loop. */
  isAhead(from: FlowNode, to: FlowNode): boolean {
    const seen = new Set([to]);
    for (const node of seen) {
      if (node === from) return true;
      for (const previous of this.previous(node)) {
        if (this.rank(previous) < this.rank(node) && this.rank(previous) >= this.rank(from)) seen.add(previous);
      }
    }
    return false;
  }

  /** Those of the starts from which `goal` costs least to reach; all of them if none reaches it. Costs are 0 or 1. */
  cheapestStarts(starts: readonly FlowNode[], goal: FlowNode, cost: (node: FlowNode) => number): FlowNode[] {
    const seen = new Set([goal]);
    for (let tier = new Set([goal]), dearer: Set<FlowNode>; tier.size > 0; tier = dearer) {
      dearer = new Set();
      for (const node of tier) {
        for (const previous of this.previous(node).filter((other) => !seen.has(other))) {
          seen.add(previous);
          (cost(previous) > 0 ? dearer : tier).add(previous);
        }
      }
      const found = starts.filter((start) => tier.has(start));
      if (found.length > 0) return found;
    }
    return [...starts];
  }

  /** The least cost of reaching each node, not going past `goal` nor spending more than it takes to get there. */
  cheapest(starts: readonly FlowNode[], goal: FlowNode | undefined, cost: Cost): Costs {
    const best = new Float32Array(this.source.nodes.length).fill(Infinity);
    const tiers: FlowNode[][] = [];
    const offer = (node: FlowNode, spent: number, from: FlowNode | undefined): void => {
      const total = spent + (node === goal ? 0 : cost(node, from));
      if (total >= best[node.id]!) return;
      best[node.id] = total;
      (tiers[total] ??= []).push(node);
    };
    for (const start of starts) offer(start, 0, undefined);
    for (let spent = 0; spent < tiers.length && spent <= (goal ? best[goal.id]! : Infinity); spent++) {
      const tier = tiers[spent] ?? [];
      for (let at = 0; at < tier.length; at++) {
        const node = tier[at]!;
        if (node === goal || best[node.id] !== spent) continue;
        const onward = this.#next[node.id]!;
        for (let way = 0; way < onward.length; way++) offer(onward[way]!, spent, node);
      }
    }
    return best;
  }
}

const flows = new WeakMap<SourceFunction, SourceFlow>();

export function flowOf(source: SourceFunction): SourceFlow {
  return memo(flows, source, () => new SourceFlow(source));
}
