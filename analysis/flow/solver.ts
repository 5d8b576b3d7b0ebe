import type { GraphShape } from './graph';

/** An analysis is a lattice and a transfer function. */
export interface FlowProblem<Fact> {
  readonly direction: 'forward' | 'backward';
  /** What holds where nothing has flowed in yet. */
  initial(node: number): Fact;
  join(a: Fact, b: Fact): Fact;
  equals(a: Fact, b: Fact): boolean;
  transfer(node: number, incoming: Fact): Fact;
}

/** The fact that flows into each reachable node: at its start going forward, at its end going backward. */
export function solve<Fact>(shape: GraphShape, problem: FlowProblem<Fact>): Fact[] {
  const isForward = problem.direction === 'forward';
  const onward = isForward ? shape.graph.successors : shape.graph.predecessors;
  const incoming = onward.map((_, node) => problem.initial(node));
  const pending = new Set(isForward ? shape.order : shape.order.toReversed());
  for (const node of pending) {
    pending.delete(node);
    const outgoing = problem.transfer(node, incoming[node]!);
    for (const next of onward[node]!) {
      const joined = problem.join(incoming[next]!, outgoing);
      if (problem.equals(joined, incoming[next]!)) continue;
      incoming[next] = joined;
      if (shape.isReachable(next)) pending.add(next);
    }
  }
  return incoming;
}

/** The lattice of sets under union, which most analyses here use. */
export const unionOfSets = {
  initial: <Item>(): ReadonlySet<Item> => new Set<Item>(),
  join: <Item>(a: ReadonlySet<Item>, b: ReadonlySet<Item>): ReadonlySet<Item> =>
    [...b].every((item) => a.has(item)) ? a : new Set([...a, ...b]),
  equals: <Item>(a: ReadonlySet<Item>, b: ReadonlySet<Item>): boolean => a.size === b.size,
};
