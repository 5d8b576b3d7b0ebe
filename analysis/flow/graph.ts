// Order, dominance and loops of a control-flow graph, for machine code and source alike.

/** Nodes are numbered from 0. */
export interface Graph {
  readonly entry: number;
  readonly successors: readonly (readonly number[])[];
  readonly predecessors: readonly (readonly number[])[];
}

export interface Loop {
  readonly header: number;
  readonly members: ReadonlySet<number>;
  parent: Loop | undefined;
}

export function graphOf(entry: number, successors: readonly (readonly number[])[]): Graph {
  const predecessors = successors.map((): number[] => []);
  successors.forEach((targets, node) => targets.forEach((target) => predecessors[target]!.push(node)));
  return { entry, successors, predecessors };
}

function reversePostorder({ entry, successors }: Graph): number[] {
  const finished: number[] = [];
  const seen = new Set([entry]);
  const stack = [{ node: entry, next: 0 }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const targets = successors[top.node]!;
    // Last successor first, so that the order follows the text where it is free to.
    const target = targets[targets.length - ++top.next];
    if (target === undefined) {
      finished.push(top.node);
      stack.pop();
    } else if (!seen.has(target)) {
      seen.add(target);
      stack.push({ node: target, next: 0 });
    }
  }
  return finished.reverse();
}

export class GraphShape {
  /** The reachable nodes, in reverse postorder. */
  readonly order: readonly number[];
  /** Each node's place in `order`; -1 when unreachable. */
  readonly rank: Int32Array;
  /** Immediate dominators; -1 for the entry and the unreachable. */
  readonly dominator: Int32Array;
  readonly loops: readonly Loop[];
  readonly #innermostLoop: (Loop | undefined)[] = [];
  readonly #livePredecessors: (readonly number[] | undefined)[];
  #frontiers: Set<number>[] | undefined;

  constructor(readonly graph: Graph) {
    this.#livePredecessors = graph.successors.map(() => undefined);
    this.order = reversePostorder(graph);
    this.rank = new Int32Array(graph.successors.length).fill(-1);
    this.order.forEach((node, rank) => (this.rank[node] = rank));
    this.dominator = new Int32Array(graph.successors.length).fill(-1);
    this.#findDominators();
    this.loops = this.#findLoops();
  }

  isReachable(node: number): boolean {
    return this.rank[node]! >= 0;
  }

  livePredecessors(node: number): readonly number[] {
    return (this.#livePredecessors[node] ??= this.graph.predecessors[node]!.filter((from) => this.isReachable(from)));
  }

  isBackEdge(from: number, to: number): boolean {
    return this.rank[to]! <= this.rank[from]!;
  }

  /** A node dominates itself. */
  dominates(above: number, node: number): boolean {
    let at = node;
    while (at >= 0 && this.rank[at]! > this.rank[above]!) at = this.dominator[at]!;
    return at === above;
  }

  loopOf(node: number): Loop | undefined {
    return this.#innermostLoop[node];
  }

  /** Innermost first. */
  loopsAround(node: number): Loop[] {
    const loops: Loop[] = [];
    for (let loop = this.loopOf(node); loop; loop = loop.parent) loops.push(loop);
    return loops;
  }

  /** The joins where definitions made in these nodes can meet others: their iterated dominance frontier. */
  joinsOf(nodes: Iterable<number>): Set<number> {
    const frontiers = (this.#frontiers ??= this.#findFrontiers());
    const joins = new Set<number>();
    const pending = new Set(nodes);
    for (const node of pending) {
      for (const join of frontiers[node]!) {
        joins.add(join);
        pending.add(join);
      }
    }
    return joins;
  }

  // Cooper, Harvey and Kennedy's iteration.
  #findDominators(): void {
    const { dominator, rank, graph } = this;
    const meet = (first: number, second: number): number => {
      let a = first;
      let b = second;
      while (a !== b) {
        if (rank[a]! > rank[b]!) a = dominator[a]!;
        else b = dominator[b]!;
      }
      return a;
    };
    for (let changed = true; changed;) {
      changed = false;
      for (const node of this.order.slice(1)) {
        const known = graph.predecessors[node]!.filter((from) => from === graph.entry || dominator[from]! >= 0);
        const found = known.reduce(meet);
        changed ||= dominator[node] !== found;
        dominator[node] = found;
      }
    }
  }

  #findFrontiers(): Set<number>[] {
    const frontiers = this.graph.successors.map(() => new Set<number>());
    for (const join of this.order) {
      for (const from of this.livePredecessors(join)) {
        for (let at = from; at >= 0 && at !== this.dominator[join]; at = this.dominator[at]!) frontiers[at]!.add(join);
      }
    }
    return frontiers;
  }

  /** Outer loops first. A cycle with several entries gets the first of them, in `order`, as its header. */
  #findLoops(): Loop[] {
    const loops: Loop[] = [];
    for (const header of this.order) {
      const latches = this.livePredecessors(header).filter((from) => this.isBackEdge(from, header));
      if (latches.length === 0) continue;
      const members = new Set([header, ...latches]);
      for (const member of members) {
        if (member === header) continue;
        for (const from of this.graph.predecessors[member]!)
          if (this.rank[from]! > this.rank[header]!) members.add(from);
      }
      const loop: Loop = { header, members, parent: this.#innermostLoop[header] };
      for (const member of members) this.#innermostLoop[member] = loop;
      loops.push(loop);
    }
    return loops;
  }
}
