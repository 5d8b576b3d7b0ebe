// Where the source can stand on each edge of the machine's flow graph, and what it runs from there to an anchor.
import { solve, unionOfSets } from '../flow/solver';
import { memo } from '../memo';
import type { FlowNode } from '../source/model';
import type { Block } from '../x86/machine-function';
import { Credibility } from './credibility';
import { type GapStep, Gaps, isRegion, type Region } from './gaps';
import { type Anchor, indexesOf, type InstanceCode, leftAt } from './instance-code';

// A cursor is the id of the last anchored node, times four, plus what the machine has done since.
const BRANCHED = 1;
const LAPPED = 2;
const MAX_WAYS_MET = 24;

export interface Meeting {
  readonly node: FlowNode;
  /** The statement itself has begun on every way in, and is not merely next. */
  readonly isRun: boolean;
  readonly cursor: number;
}

export const cursorAfter = ({ id }: FlowNode): number => id * 4;

/** By block id: the statements of the first anchors after it. */
export function anchorsAhead({ code }: InstanceCode, anchors: readonly (readonly Anchor[])[]): ReadonlySet<FlowNode>[] {
  return solve<ReadonlySet<FlowNode>>(code.shape, {
    direction: 'backward',
    ...unionOfSets,
    transfer: (id, after) => (anchors[id]![0] ? new Set([anchors[id]![0].node]) : after),
  });
}

export class Cursors {
  readonly anchored: ReadonlySet<FlowNode>;
  readonly credibility: Credibility;
  /** By block id. */
  readonly meetings = new Map<number, Meeting>();
  readonly onEdge: (from: number, to: number) => number[];
  readonly #gaps: Gaps;
  readonly #ahead: readonly ReadonlySet<FlowNode>[];
  readonly #ownLoops = new Map<number, boolean>();

  constructor(
    private readonly part: InstanceCode,
    private readonly anchors: readonly (readonly Anchor[])[],
    hasMarkers: boolean,
  ) {
    const anchored = (this.anchored = new Set(anchors.flat().flatMap(({ node, after }) => (after ? [] : node))));
    this.credibility = new Credibility(part, anchored, hasMarkers);
    this.#gaps = new Gaps(part.flow, {
      isAnchored: (node) => anchored.has(node),
      hasEffectsInCode: (node) => anchored.has(node) && part.hasEffects(node),
      isLoopInCode: (loop) => loop !== undefined && part.isLoopInCode(loop),
    });
    this.#ahead = anchorsAhead(part, anchors);
    this.onEdge = this.#cursorsLeaving();
  }

  nodeOf(cursor: number): FlowNode {
    return this.part.source.nodes[cursor >> 2]!;
  }

  /** What the source runs from these cursors up to and including the anchor's node; nothing if that is running. */
  stepsTo(
    cursors: readonly number[],
    { node, isRepeat, after }: Pick<Anchor, 'node' | 'isRepeat' | 'after'>,
    inside?: Block,
  ): GapStep[] {
    if (after) return this.stepsTo(cursors, { node, isRepeat }, inside).slice(0, -1);
    const { source } = this.part;
    const isRunning = (cursor: number): boolean =>
      cursor >> 2 === node.id && (node === source.exit || !(isRepeat || cursor & LAPPED));
    const moving = cursors.filter((cursor) => !isRunning(cursor));
    if (moving.length === 0) return [];
    const from = [...new Set(moving.map((cursor) => cursor >> 2))].sort().map((id) => source.nodes[id]!);
    const wasDecided = moving.every((cursor) => cursor & BRANCHED);
    const anything = (): Region => ({ nodes: new Set(source.nodes), starts: [], decider: undefined, end: undefined });
    // A loop of one block stays within its source loop.
    const lap = inside && this.part.code.shape.loopOf(inside.id);
    const within = lap?.members.size === 1 ? this.part.sourceLoopOf(lap) : undefined;
    const steps = [...(this.#gaps.between(from, node, wasDecided, within) ?? [anything()])];
    const isBelieved = this.credibility.isBelievable(from, steps, node, inside);
    if (isBelieved && (moving.length === cursors.length || node === source.exit)) return [...steps, node];
    // Nothing is worked out along a way that is not believed, or that some paths here have already gone.
    const nodes = new Set([node, ...steps.flatMap((step) => (isRegion(step) ? [...step.nodes] : [step]))]);
    return [{ nodes, starts: [], decider: undefined, end: undefined, isFalse: !isBelieved }, node];
  }

  #cursorsLeaving(): (from: number, to: number) => number[] {
    const { code, source } = this.part;
    const { successors, entry } = code.shape.graph;
    const leave = (id: number, incoming: ReadonlySet<number>): ReadonlySet<number> => {
      const last = this.anchors[id]!.at(-1);
      const met = this.meetings.get(id)?.cursor;
      const cursors = last ? [cursorAfter(leftAt(last))] : met === undefined ? [...incoming] : [met];
      const branches = successors[id]!.length > 1 && code.instructions[code.blocks[id]!.end - 1]!.flow !== 'call';
      return new Set(cursors.map((cursor) => cursor | (branches && !this.#skipsHiddenLoop(id) ? BRANCHED : 0)));
    };
    const spread = (): ReadonlySet<number>[] =>
      solve<ReadonlySet<number>>(code.shape, {
        direction: 'forward',
        ...unionOfSets,
        initial: (id) => new Set(id === entry ? [cursorAfter(source.exit)] : []),
        transfer: leave,
      });
    let entering = spread();
    for (const id of code.shape.order) {
      const before = code.shape.livePredecessors(id);
      if (id === entry || entering[id]!.size < 2 || before.some((from) => code.shape.isBackEdge(from, id))) continue;
      entering[id] = new Set(before.flatMap((from) => [...leave(from, entering[from]!)]));
      const isQuiet = !indexesOf(code.blocks[id]!).some((index) => code.instructions[index]!.flow === 'call');
      const meeting =
        before.length > 1 && this.anchors[id]!.length === 0 && isQuiet && this.#meetingOf([...entering[id]], id);
      if (meeting) this.meetings.set(id, meeting);
    }
    if (this.meetings.size > 0) entering = spread();
    return (from, to) => {
      const lapped = code.shape.isBackEdge(from, to) && this.#isOwnLoop(to) ? LAPPED : 0;
      return [...leave(from, entering[from]!)].map((cursor) => cursor | lapped);
    };
  }

  /** The block ends in a loop's test, and both ways lead on alike: one through what is left of all the iterations. */
  #skipsHiddenLoop(id: number): boolean {
    const { code, flow } = this.part;
    const test = this.anchors[id]!.at(-1)?.node;
    if (!test || flow.shape.loopOf(test.id)?.header !== test.id) return false;
    const [first, second] = code.shape.graph.successors[id]!.map((next) => {
      const own = this.anchors[next]![0];
      return own ? new Set([own.node]) : this.#ahead[next]!;
    }) as [ReadonlySet<FlowNode>, ReadonlySet<FlowNode>];
    return !first.has(test) && first.size === second.size && [...first].every((node) => second.has(node));
  }

  /** Ways that join with no anchor are brought to one statement there, while it is still known which was taken. */
  #meetingOf(cursors: readonly number[], block: number): Meeting | undefined {
    const { source, flow } = this.part;
    const nodes = [...new Set(cursors.map((cursor) => this.nodeOf(cursor)))];
    const targets = [...this.#ahead[block]!];
    const isAlike = nodes.every(
      (node) => flow.next(node).length === 1 && flow.next(node)[0] === flow.next(nodes[0]!)[0],
    );
    if (nodes.length < 2 || isAlike || nodes.includes(source.exit) || nodes.length * targets.length > MAX_WAYS_MET)
      return undefined;
    const ways = cursors.flatMap((cursor) =>
      targets.map((node) => [this.nodeOf(cursor), ...this.stepsTo([cursor], { node, isRepeat: false })]),
    );
    const node = ways[0]?.find((step): step is FlowNode => !isRegion(step) && ways.every((way) => way.includes(step)));
    if (!node || node === source.exit || ways.some((way) => way.slice(0, way.indexOf(node)).includes(source.exit)))
      return undefined;
    const isDecided = cursors.every((cursor) => cursor & BRANCHED);
    if (nodes.includes(node)) return { node, isRun: true, cursor: cursorAfter(node) + (isDecided ? BRANCHED : 0) };
    const before = node.predecessors.find(({ from }) => flow.next(from).length === 1 && !targets.includes(from))?.from;
    return before && { node, isRun: false, cursor: cursorAfter(before) + BRANCHED };
  }

  /** The loop shows one statement only, so that going round it is the one sign of a new execution. */
  #isOwnLoop(header: number): boolean {
    return memo(this.#ownLoops, header, () => {
      const loop = this.part.code.shape.loopOf(header);
      const nodes = new Set([...(loop?.members ?? [])].flatMap((id) => this.anchors[id]!.map(({ node }) => node)));
      return loop !== undefined && nodes.size === 1 && this.part.sourceLoopOf(loop) !== undefined;
    });
  }
}
