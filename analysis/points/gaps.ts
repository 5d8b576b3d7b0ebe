// What the source ran between two statements that the code shows, without the code showing it.
// Assumes that a statement whose calls or stores are in the code never runs without them.
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import type { FlowEdge, FlowNode } from '../source/model';
import type { SourceFlow } from './source-flow';

/** A stretch of source where which statements ran, or how often, depends on values. */
export interface Region {
  readonly nodes: ReadonlySet<FlowNode>;
  /** Where it can begin. With several, `decider` is the test just before that chose, if there is one. */
  readonly starts: readonly FlowNode[];
  readonly decider: FlowNode | undefined;
  /** The node after it. Undefined when following the source cannot tell where the region ends. */
  readonly end: FlowNode | undefined;
  /** It stands for a way that the source is not believed to take at all. */
  readonly isFalse?: boolean;
}

export type GapStep = FlowNode | Region;

export const isRegion = (step: GapStep): step is Region => 'starts' in step;

/** Those of a region, with its decider, that can run before `goal`. Undefined if no way leads there. */
export function nodesBefore(region: Region, goal: FlowNode, without?: FlowEdge): Set<FlowNode> | undefined {
  const { nodes, starts, decider } = region;
  const reached = new Set(decider && starts.length > 1 ? [decider] : starts);
  for (const node of reached)
    for (const edge of node.successors) if (edge !== without && nodes.has(edge.to)) reached.add(edge.to);
  if (!reached.has(goal)) return undefined;
  const leadingTo = ({ predecessors }: FlowNode): FlowNode[] =>
    predecessors.map(({ from }) => from).filter((from) => reached.has(from));
  const before = new Set(nodes.has(goal) ? leadingTo(goal) : []);
  for (const node of before) if (nodes.has(node)) for (const from of leadingTo(node)) before.add(from);
  return before;
}

export interface Visibility {
  /** The code marks some execution of it. */
  isAnchored(node: FlowNode): boolean;
  hasEffectsInCode(node: FlowNode): boolean;
  isLoopInCode(loop: Loop | undefined): boolean;
}

function oneWay(starts: FlowNode[], to: FlowNode, onward: (node: FlowNode) => FlowNode[]): Set<FlowNode> | undefined {
  const previous = new Map<FlowNode, FlowNode | undefined>(starts.map((start) => [start, undefined]));
  for (const node of previous.keys()) {
    if (node === to) break;
    for (const next of onward(node)) if (!previous.has(next)) previous.set(next, node);
  }
  const way = new Set<FlowNode>();
  for (let node = previous.get(to); node; node = previous.get(node)) way.add(node);
  return previous.has(to) ? way : undefined;
}

export class Gaps {
  readonly #cache = new Map<string, readonly GapStep[] | undefined>();

  constructor(
    private readonly flow: SourceFlow,
    private readonly visibility: Visibility,
  ) {}

  /**
   * `wasDecided` says that the machine took a branch since `from`, so that which way it went is evidence.
   * Undefined when the source has no such path.
   */
  between(from: readonly FlowNode[], to: FlowNode, wasDecided: boolean, within?: Loop): readonly GapStep[] | undefined {
    const key = `${from.map(({ id }) => id).join()} ${to.id} ${wasDecided} ${within?.header}`;
    return memo(this.#cache, key, () => {
      const ways = from.flatMap((node) => this.#way(node, to, wasDecided, within) ?? []);
      if (ways.length === 0) return undefined;
      const nodes = new Set(ways.flatMap((way) => [...way.nodes]));
      const starts = [...new Set(ways.flatMap((way) => way.starts))];
      return this.#split(from.length === 1 ? from[0] : undefined, starts, nodes, to);
    });
  }

  #way(
    from: FlowNode,
    to: FlowNode,
    wasDecided: boolean,
    within: Loop | undefined,
  ): { starts: FlowNode[]; nodes: Set<FlowNode> } | undefined {
    const { flow, visibility } = this;
    const counting = (isSeen: (node: FlowNode) => boolean) => (node: FlowNode) =>
      node === flow.source.exit || node === flow.source.entry || isSeen(node) ? 1 : 0;
    let starts = [...flow.next(from)];
    if (wasDecided && starts.length > 1) {
      const anchors = counting((node) => visibility.isAnchored(node));
      // A store with no code of its own is as likely to have been merged with another as to have been dropped.
      const anchorsAndStores = counting((node) => visibility.isAnchored(node) || node.stores.length > 0);
      const likely = [anchors, anchorsAndStores].flatMap((cost) => flow.cheapestStarts(starts, to, cost));
      starts = starts.filter((start) => likely.includes(start));
    }
    const effects = counting((node) => visibility.hasEffectsInCode(node) || within?.members.has(node.id) === false);
    // Going round a loop that the code has too would show.
    const isLap = (node: FlowNode, previous: FlowNode): boolean =>
      flow.shape.isBackEdge(previous.id, node.id) && visibility.isLoopInCode(flow.shape.loopOf(node.id));
    const cost = (node: FlowNode, previous?: FlowNode): number => effects(node) + Number(isLap(node, previous ?? from));
    const spent = flow.cheapest(starts, to, cost);
    if (spent[to.id] === Infinity) return undefined;

    const onWay = new Set([to]);
    for (const node of onWay) {
      for (const previous of flow.previous(node))
        if (spent[previous.id] === spent[node.id]! - (node === to ? 0 : cost(node, previous))) onWay.add(previous);
    }
    starts = starts.filter((start) => onWay.has(start) && spent[start.id] === (start === to ? 0 : cost(start)));
    onWay.delete(to);

    // A loop that the machine left without a branch may have had more iterations, folded away.
    for (const node of [from, ...onWay]) {
      for (const loop of flow.loopsAround(node)) {
        if (loop.members.has(to.id) || (wasDecided && loop.members.has(from.id))) continue;
        for (const member of flow.membersOf(loop)) onWay.add(member);
        if (node === from) starts = [...new Set([...starts, ...flow.next(from).filter((next) => onWay.has(next))])];
      }
    }
    return { starts, nodes: onWay };
  }

  /** Picks out the nodes that run exactly once; what lies between two of them is a region. */
  #split(first: FlowNode | undefined, firstStarts: FlowNode[], nodes: ReadonlySet<FlowNode>, to: FlowNode): GapStep[] {
    const ways = new Map<FlowNode, FlowNode[]>();
    const onward = (node: FlowNode): FlowNode[] =>
      ways.get(node) ?? memo(ways, node, () => this.flow.next(node).filter((n) => n === to || nodes.has(n)));
    const reach = (starts: readonly FlowNode[], stop: FlowNode): Set<FlowNode> => {
      const seen = new Set(starts);
      for (const node of seen) if (node !== stop && node !== to) for (const next of onward(node)) seen.add(next);
      return seen;
    };
    const steps: GapStep[] = [];
    let [decider, starts] = [first, firstStarts];
    for (;;) {
      const from = starts;
      // A node that every way passes lies on any one way.
      const way = oneWay(from, to, onward);
      const runsOnce = (node: FlowNode): boolean =>
        node !== to && (way?.has(node) ?? true) && !reach(from, node).has(to) && !reach(onward(node), to).has(node);
      const end = [...reach(from, to)].find(runsOnce) ?? to;
      const between = reach(from, end);
      between.delete(end);
      if (between.size > 0) steps.push({ nodes: between, starts: from, decider, end });
      if (end === to) return steps;
      steps.push(end);
      [decider, starts] = [end, onward(end)];
    }
  }
}
