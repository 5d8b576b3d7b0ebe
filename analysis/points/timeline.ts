// Lays one source function's execution along the machine's flow graph: each block and edge gets the statements
// that the source runs there, in order. Points, stepping and every verdict are read off this.
import type { Loop } from '../flow/graph';
import { solve, unionOfSets } from '../flow/solver';
import { memo } from '../memo';
import type { FlowNode } from '../source/model';
import type { Block } from '../x86/machine-function';
import { Credibility } from './credibility';
import { type GapStep, Gaps, isRegion, type Region } from './gaps';
import type { Anchor, InstanceCode } from './instance-code';
import { mergedBefore, mergedLoopIn } from './merged-iterations';

/** The events of a block, or those of one edge into a block that has several. */
export interface Lane {
  readonly block: Block;
  /** Set for an edge. */
  readonly from: Block | undefined;
  readonly events: Event[];
}

/** One execution of a statement, or a region. */
export interface Event {
  readonly lane: Lane;
  readonly offset: number;
  readonly step: GapStep;
  /** The instruction before which it happens; on an edge, the last one of the block that the edge leaves. */
  readonly index: number;
  readonly view: number;
  /** The code shows it here; otherwise only the source's flow does. */
  readonly isAnchored: boolean;
}

/** Just before the event at `offset`, or at the end of the lane. */
export interface Spot {
  readonly lane: Lane;
  readonly offset: number;
}

// A cursor is the id of the last anchored node, times four, plus what the machine has done since.
const BRANCHED = 1;
const LAPPED = 2;
const MAX_WAYS_MET = 24;

interface Meeting {
  readonly node: FlowNode;
  /** The statement itself has begun on every way in, and is not merely next. */
  readonly isRun: boolean;
  readonly cursor: number;
}

export const nodesOf = ({ step }: Event): Iterable<FlowNode> => (isRegion(step) ? step.nodes : [step]);
export const endOf = (lane: Lane): Spot => ({ lane, offset: lane.events.length });

export class Timeline {
  /** By block id. */
  readonly lanes: readonly Lane[];
  /** By block id: the lanes of the edges into it, when any of them has events. */
  readonly edges = new Map<number, Lane[]>();
  readonly events: Event[] = [];
  /** The anchors at which gcc's locations are exact, each with the spot just after its statement's event. */
  readonly fences: { readonly anchor: Anchor; readonly spot: Spot; readonly isFirst: boolean }[] = [];
  /** By block id, for merged tails that keep one copy's lines: the blocks from which the other copies come in. */
  readonly falseEntries = new Map<number, readonly number[]>();
  /** Loops whose iterations the code runs several at a time. */
  readonly mergedLoops = new Set<Loop>();
  readonly #gaps: Gaps;
  readonly #anchors: Anchor[][];
  readonly #credibility: Credibility;
  readonly #ahead: readonly ReadonlySet<FlowNode>[];
  readonly #meetings = new Map<number, Meeting>();
  readonly #ownLoops = new Map<number, boolean>();

  constructor(
    readonly part: InstanceCode,
    anchors: Anchor[][],
    readonly hasMarkers: boolean,
  ) {
    const { code, source } = part;
    this.#anchors = anchors;
    this.lanes = code.blocks.map((block) => ({ block, from: undefined, events: [] }));
    const entry = code.blocks[code.shape.graph.entry]!;
    if (!part.instance.caller && anchors[entry.id]![0]?.node !== source.entry)
      anchors[entry.id]!.unshift({ node: source.entry, index: entry.start, view: 0, isRepeat: false, fence: 'before' });
    this.#closeInstance();
    const anchored = new Set(anchors.flat().map(({ node }) => node));
    this.#credibility = new Credibility(part, anchored, hasMarkers);
    this.#gaps = new Gaps(part.flow, {
      isAnchored: (node) => anchored.has(node),
      hasEffectsInCode: (node) => anchored.has(node) && part.hasEffects(node),
      isLoopInCode: (loop) => loop !== undefined && part.isLoopInCode(loop),
    });
    this.#ahead = this.#anchorsAhead();
    const leaving = this.#cursorsLeaving();
    for (const id of code.shape.order) this.#fill(code.blocks[id]!, leaving);
  }

  /** The end of the way from one block into the next. */
  arrival(from: number, to: number): Spot {
    return endOf(this.edges.get(to)?.find((lane) => lane.from?.id === from) ?? this.lanes[from]!);
  }

  /** Marks the exit as soon as nothing else can come, so that an instance's last statements stay beside its code. */
  #closeInstance(): void {
    const { code, source } = this.part;
    const anchors = this.#anchors;
    const ahead = this.#anchorsAhead();
    const isOver = (id: number): boolean => [...ahead[id]!].every((n) => n === source.exit || n === source.entry);
    const open = code.shape.order.filter((id) => (anchors[id]!.at(-1)?.node ?? source.exit) !== source.exit);
    for (const next of open.flatMap((id) => code.shape.graph.successors[id]!)) {
      const { start, end } = code.blocks[next]!;
      const isIdle = anchors[next]!.length === 0 && !this.part.nodes.slice(start, end).some((node) => node);
      if (isIdle && this.part.instance.caller && ahead[next]!.size > 0 && isOver(next))
        anchors[next]!.push({ node: source.exit, index: start, view: 0, isRepeat: false });
    }
  }

  /** By block id: the statements of the first anchors after it. */
  #anchorsAhead(): ReadonlySet<FlowNode>[] {
    const anchors = this.#anchors;
    return solve<ReadonlySet<FlowNode>>(this.part.code.shape, {
      direction: 'backward',
      ...unionOfSets,
      transfer: (id, after) => (anchors[id]![0] ? new Set([anchors[id]![0].node]) : after),
    });
  }

  #cursorsLeaving(): (from: number, to: number) => number[] {
    const { code, source } = this.part;
    const { successors, entry } = code.shape.graph;
    const leave = (id: number, incoming: ReadonlySet<number>): ReadonlySet<number> => {
      const last = this.#anchors[id]!.at(-1);
      const met = this.#meetings.get(id)?.cursor;
      const cursors = last ? [last.node.id * 4] : met === undefined ? [...incoming] : [met];
      const branches = successors[id]!.length > 1 && code.instructions[code.blocks[id]!.end - 1]!.flow !== 'call';
      return new Set(cursors.map((cursor) => cursor | (branches ? BRANCHED : 0)));
    };
    const spread = (): ReadonlySet<number>[] =>
      solve<ReadonlySet<number>>(code.shape, {
        direction: 'forward',
        ...unionOfSets,
        initial: (id) => new Set(id === entry ? [source.exit.id * 4] : []),
        transfer: leave,
      });
    let entering = spread();
    for (const id of code.shape.order) {
      const before = code.shape.livePredecessors(id);
      if (id === entry || entering[id]!.size < 2 || before.some((from) => code.shape.isBackEdge(from, id))) continue;
      entering[id] = new Set(before.flatMap((from) => [...leave(from, entering[from]!)]));
      const meeting = before.length > 1 && this.#anchors[id]!.length === 0 && this.#meetingOf([...entering[id]], id);
      if (meeting) this.#meetings.set(id, meeting);
    }
    if (this.#meetings.size > 0) entering = spread();
    return (from, to) => {
      const lapped = code.shape.isBackEdge(from, to) && this.#isOwnLoop(to) ? LAPPED : 0;
      return [...leave(from, entering[from]!)].map((cursor) => cursor | lapped);
    };
  }

  /** Ways that join with no anchor are brought to one statement there, while it is still known which was taken. */
  #meetingOf(cursors: readonly number[], block: number): Meeting | undefined {
    const { source, flow } = this.part;
    const nodes = [...new Set(cursors.map((cursor) => source.nodes[cursor >> 2]!))];
    const targets = [...this.#ahead[block]!];
    const isAlike = nodes.every(
      (node) => flow.next(node).length === 1 && flow.next(node)[0] === flow.next(nodes[0]!)[0],
    );
    if (nodes.length < 2 || isAlike || nodes.includes(source.exit) || nodes.length * targets.length > MAX_WAYS_MET)
      return undefined;
    const ways = cursors.flatMap((cursor) =>
      targets.map((node) => [source.nodes[cursor >> 2]!, ...this.#stepsTo([cursor], { node, isRepeat: false })]),
    );
    const node = ways[0]?.find((step): step is FlowNode => !isRegion(step) && ways.every((way) => way.includes(step)));
    if (!node || node === source.exit || ways.some((way) => way.slice(0, way.indexOf(node)).includes(source.exit)))
      return undefined;
    const isDecided = cursors.every((cursor) => cursor & BRANCHED);
    if (nodes.includes(node)) return { node, isRun: true, cursor: node.id * 4 + (isDecided ? BRANCHED : 0) };
    const before = node.predecessors.find(({ from }) => flow.next(from).length === 1 && !targets.includes(from))?.from;
    return before && { node, isRun: false, cursor: before.id * 4 + BRANCHED };
  }

  /** The loop shows one statement only, so that going round it is the one sign of a new execution. */
  #isOwnLoop(header: number): boolean {
    return memo(this.#ownLoops, header, () => {
      const loop = this.part.code.shape.loopOf(header);
      const nodes = new Set([...(loop?.members ?? [])].flatMap((id) => this.#anchors[id]!.map(({ node }) => node)));
      return loop !== undefined && nodes.size === 1 && this.part.sourceLoopOf(loop) !== undefined;
    });
  }

  #fill(block: Block, leaving: (from: number, to: number) => number[]): void {
    const { code, source } = this.part;
    const lane = this.lanes[block.id]!;
    const predecessors = code.shape.livePredecessors(block.id);
    const cursors = predecessors.map((from) => leaving(from, block.id));
    if (block.id === code.shape.graph.entry) cursors.push([source.exit.id * 4]);
    const { anchors, lead, meeting } = this.#credibility.select(
      this.#anchors[block.id]!,
      cursors.map((way) => way.map((cursor) => source.nodes[cursor >> 2]!)),
      block,
    );
    const [first] = anchors;
    const stepsThrough = (
      way: readonly number[],
      stations: readonly Pick<Anchor, 'node' | 'isRepeat'>[],
      inside?: Block,
    ): GapStep[] =>
      stations.flatMap((station, at) =>
        this.#stepsTo(at === 0 ? way : [stations[at - 1]!.node.id * 4], station, inside),
      );
    const met = meeting ? { node: meeting, isRun: false } : this.#meetings.get(block.id);
    if (met) {
      const end = { node: met.node, isRepeat: false };
      const ways = cursors.map((way, position) => stepsThrough(way, [...lead[position]!, end]));
      this.#addEdges(block, predecessors, met.isRun ? ways : ways.map((way) => way.slice(0, -1)));
    }
    if (!first) return;

    const ways = cursors.map((way, position) =>
      stepsThrough(way, [...lead[position]!, first], predecessors[position] === block.id ? block : undefined),
    );
    const falseWays = predecessors.filter((_, position) =>
      ways[position]!.some((step) => isRegion(step) && step.isFalse),
    );
    if (falseWays.length > 0 && falseWays.length < predecessors.length) this.falseEntries.set(block.id, falseWays);
    // What every way in ends with belongs to the block itself.
    const shared: GapStep[] = [];
    while (ways.every((way) => way.length > 0 && way.at(-1) === ways[0]!.at(-1)))
      shared.unshift(ways.map((way) => way.pop()!)[0]!);
    if (block.id === code.shape.graph.entry) shared.unshift(...ways.pop()!);
    const isBeginning = (step: GapStep, steps: GapStep[]): boolean => step === first.node && step === steps.at(-1);
    this.#addEdges(block, predecessors, ways);
    for (const step of shared) this.#add(lane, step, first, isBeginning(step, shared));
    if (first.fence) this.fences.push({ anchor: first, spot: endOf(lane), isFirst: shared.length > 0 });

    const skipping = mergedBefore(this.part, block, anchors);
    anchors.slice(1).forEach((anchor, position) => {
      this.#addMerged(lane, skipping.get(anchor), anchor);
      const steps = this.#stepsTo([anchors[position]!.node.id * 4], anchor, block);
      steps.forEach((step, at) => this.#add(lane, step, anchor, at === steps.length - 1 && step === anchor.node));
      if (anchor.fence) this.fences.push({ anchor, spot: endOf(lane), isFirst: steps.length > 0 });
    });

    const merged = mergedLoopIn(this.part, block, anchors, this.hasMarkers);
    this.#addMerged(lane, merged, { index: block.end - 1, view: Infinity });
  }

  /** Any number of whole iterations, which the code has run together with the last one that it showed. */
  #addMerged(lane: Lane, loop: Loop | undefined, place: Pick<Anchor, 'index' | 'view'>): void {
    if (!loop) return;
    this.mergedLoops.add(loop);
    const nodes = new Set(this.part.flow.membersOf(loop));
    this.#add(lane, { nodes, starts: [], decider: undefined, end: undefined }, place, false);
  }

  #addEdges(block: Block, predecessors: readonly number[], ways: readonly GapStep[][]): void {
    if (ways.every((way) => way.length === 0)) return;
    const edges = predecessors.map((id, position): Lane => {
      const edge: Lane = { block, from: this.part.code.blocks[id]!, events: [] };
      for (const step of ways[position]!) this.#add(edge, step, { index: edge.from!.end - 1, view: Infinity }, false);
      return edge;
    });
    this.edges.set(block.id, edges);
  }

  /** What the source runs from these cursors up to and including the anchor's node; nothing if that is running. */
  #stepsTo(
    cursors: readonly number[],
    { node, isRepeat }: Pick<Anchor, 'node' | 'isRepeat'>,
    inside?: Block,
  ): GapStep[] {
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
    const isBelieved = this.#credibility.isBelievable(from, steps, node);
    if (isBelieved && (moving.length === cursors.length || node === source.exit)) return [...steps, node];
    // Nothing is worked out along a way that is not believed, or that some paths here have already gone.
    const nodes = new Set([node, ...steps.flatMap((step) => (isRegion(step) ? [...step.nodes] : [step]))]);
    return [{ nodes, starts: [], decider: undefined, end: undefined, isFalse: !isBelieved }, node];
  }

  #add(lane: Lane, step: GapStep, { index, view }: Pick<Anchor, 'index' | 'view'>, isAnchored: boolean): void {
    const event: Event = { lane, offset: lane.events.length, step, index, view, isAnchored };
    lane.events.push(event);
    this.events.push(event);
  }
}
