// Lays one source function's execution along the machine's flow graph: each block and edge gets the statements
// that the source runs there, in order. Points, stepping and every verdict are read off this.
import type { Loop } from '../flow/graph';
import { rerunsIn } from '../loops/reruns';
import { Seams } from '../loops/seams';
import type { FlowNode } from '../source/model';
import type { Block } from '../x86/machine-function';
import { anchorsAhead, cursorAfter, Cursors } from './cursors';
import { type GapStep, isRegion } from './gaps';
import { type Anchor, type InstanceCode, leftAt } from './instance-code';
import { closeMergedLaps, mergedBefore, mergedLoopIn } from './merged-iterations';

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
  readonly seams: Seams;
  readonly #cursors: Cursors;
  readonly #anchors: Anchor[][];
  readonly #reruns: ReadonlyMap<number, GapStep>;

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
    closeMergedLaps(part, anchors, hasMarkers);
    this.#closeInstance();
    this.seams = new Seams(part, hasMarkers ? anchors : undefined);
    this.#reruns = rerunsIn(part, anchors);
    this.#cursors = new Cursors(part, anchors, hasMarkers);
    for (const id of code.shape.order) this.#fill(code.blocks[id]!);
  }

  /** The statements that the code shows somewhere. */
  get anchored(): ReadonlySet<FlowNode> {
    return this.#cursors.anchored;
  }

  /** The end of the way from one block into the next. */
  arrival(from: number, to: number): Spot {
    return endOf(this.edges.get(to)?.find((lane) => lane.from?.id === from) ?? this.lanes[from]!);
  }

  /** Marks the exit as soon as nothing else can come, so that an instance's last statements stay beside its code. */
  #closeInstance(): void {
    const { code, source } = this.part;
    const anchors = this.#anchors;
    const ahead = anchorsAhead(this.part, anchors);
    const isOver = (id: number): boolean => [...ahead[id]!].every((n) => n === source.exit || n === source.entry);
    const open = code.shape.order.filter((id) => leftAt(anchors[id]!.at(-1) ?? { node: source.exit }) !== source.exit);
    for (const next of open.flatMap((id) => code.shape.graph.successors[id]!)) {
      const { start, end } = code.blocks[next]!;
      const isIdle = anchors[next]!.length === 0 && !this.part.nodes.slice(start, end).some((node) => node);
      if (isIdle && this.part.instance.caller && ahead[next]!.size > 0 && isOver(next))
        anchors[next]!.push({ node: source.exit, index: start, view: 0, isRepeat: false });
    }
  }

  #fill(block: Block): void {
    const { code, source } = this.part;
    const lane = this.lanes[block.id]!;
    const predecessors = code.shape.livePredecessors(block.id);
    const cursors = predecessors.map((from) => this.#cursors.onEdge(from, block.id));
    if (block.id === code.shape.graph.entry) cursors.push([cursorAfter(source.exit)]);
    const own = this.#anchors[block.id]!;
    const isLeft = cursors.every((way) => way.every((cursor) => this.#cursors.nodeOf(cursor) === source.exit));
    const { anchors, lead, meeting } = this.#cursors.credibility.select(
      isLeft && own.length > 1 && own[0]!.node === source.exit ? own.slice(1) : own,
      cursors.map((way) => way.map((cursor) => this.#cursors.nodeOf(cursor))),
      block,
    );
    const [first] = anchors;
    const stepsThrough = (
      way: readonly number[],
      stations: readonly Pick<Anchor, 'node' | 'isRepeat' | 'after'>[],
      inside?: Block,
    ): GapStep[] =>
      stations.flatMap((station, at) =>
        this.#cursors.stepsTo(at === 0 ? way : [cursorAfter(leftAt(stations[at - 1]!))], station, inside),
      );
    const met = meeting ? { node: meeting, isRun: false } : this.#cursors.meetings.get(block.id);
    if (met) {
      const end = { node: met.node, isRepeat: false };
      const ways = cursors.map((way, position) => stepsThrough(way, [...lead[position]!, end]));
      this.#addEdges(block, predecessors, met.isRun ? ways : ways.map((way) => way.slice(0, -1)));
    }
    if (!first) return;

    const ways = cursors.map((way, position): GapStep[] =>
      cursors.length > 1 && first.node !== source.exit && !first.after && this.#isOver(way, predecessors[position])
        ? [{ nodes: new Set(), starts: [], decider: undefined, end: undefined, isFalse: true }, first.node]
        : stepsThrough(way, [...lead[position]!, first], predecessors[position] === block.id ? block : undefined),
    );
    const falseWays = predecessors.filter((_, position) =>
      ways[position]!.some((step) => isRegion(step) && step.isFalse),
    );
    if (falseWays.length > 0 && falseWays.length < predecessors.length) this.falseEntries.set(block.id, falseWays);
    const rerun = this.#reruns.get(block.id);
    predecessors.forEach((from, at) => rerun && !code.shape.isBackEdge(from, block.id) && ways[at]!.unshift(rerun));
    // What every way in ends with belongs to the block itself.
    const shared: GapStep[] = [];
    while (ways.every((way) => way.length > 0 && way.at(-1) === ways[0]!.at(-1)))
      shared.unshift(ways.map((way) => way.pop()!)[0]!);
    if (block.id === code.shape.graph.entry) shared.unshift(...ways.pop()!, ...this.#lapsAtEntry(lead.at(-1)!, first));
    const isBeginning = (step: GapStep, steps: GapStep[]): boolean => step === first.node && step === steps.at(-1);
    this.#addEdges(block, predecessors, ways);
    for (const step of shared) this.#add(lane, step, first, isBeginning(step, shared));
    if (first.fence) this.fences.push({ anchor: first, spot: endOf(lane), isFirst: shared.length > 0 });

    const skipping = mergedBefore(this.part, block, anchors);
    anchors.slice(1).forEach((anchor, position) => {
      if (!this.seams.has(anchor)) this.#addMerged(lane, skipping.get(anchor), anchor);
      const steps = this.#cursors.stepsTo([cursorAfter(leftAt(anchors[position]!))], anchor, block);
      steps.forEach((step, at) => this.#add(lane, step, anchor, at === steps.length - 1 && step === anchor.node));
      if (anchor.fence) this.fences.push({ anchor, spot: endOf(lane), isFirst: steps.length > 0 });
    });

    const merged = mergedLoopIn(this.part, block, anchors, this.hasMarkers);
    this.#addMerged(lane, merged, { index: block.end - 1, view: Infinity });
  }

  /** A function's entry has no edge, so what only it leads to seems to run in each lap of a loop that begins there. */
  #lapsAtEntry(lead: readonly Anchor[], first: Anchor): GapStep[] {
    const { flow, loopingCall } = this.part;
    const nodes = new Set(flow.loopsAround(first.node).flatMap((loop) => flow.membersOf(loop)));
    return lead.length === 0 || loopingCall || nodes.size === 0
      ? []
      : [{ nodes, starts: [], decider: undefined, end: undefined }];
  }

  /** An inlined function has run and ended by this block, and its caller cannot call it again. */
  #isOver(way: readonly number[], from: number | undefined): boolean {
    const { code, source, instance } = this.part;
    if (!instance.caller || way.some((cursor) => this.#cursors.nodeOf(cursor) !== source.exit)) return false;
    const isSure = ({ node, fence }: Anchor): boolean =>
      node !== source.exit &&
      (this.hasMarkers ? fence === 'before' : this.part.hasEffects(node) || this.part.hasBranches(node));
    let id = from ?? -1;
    while (id >= 0 && !this.#anchors[id]!.some(isSure)) id = code.shape.dominator[id]!;
    return id >= 0 && !this.part.canRunAgain();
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

  #add(lane: Lane, given: GapStep, place: Pick<Anchor, 'index' | 'view'>, isOwn: boolean): void {
    const { index, view } = place;
    for (const step of this.seams.stepsFor(given, place, isOwn)) {
      const event: Event = { lane, offset: lane.events.length, step, index, view, isAnchored: isOwn && step === given };
      lane.events.push(event);
      this.events.push(event);
    }
  }
}
