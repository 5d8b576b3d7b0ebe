// Compilers leave lines and markers on code that they move or merge. This tells the anchors and the ways between
// them that the source can have taken from those that it cannot.
import type { FlowNode } from '../source/model';
import type { Block } from '../x86/machine-function';
import { type GapStep, isRegion } from './gaps';
import { type Anchor, indexesOf, type InstanceCode, leftAt } from './instance-code';

export interface Selection {
  /** Those that hold on every way into the block. */
  readonly anchors: readonly Anchor[];
  /** For each way in, those that come first on that way alone. */
  readonly lead: readonly (readonly Anchor[])[];
  /** Set when the block's anchors hold on some ways only: the statement at which all ways have met. */
  readonly meeting?: FlowNode;
}

const MAX_LOST_MARKERS = 2;

export class Credibility {
  constructor(
    private readonly part: InstanceCode,
    private readonly anchored: ReadonlySet<FlowNode>,
    private readonly hasMarkers: boolean,
  ) {}

  /**
   * Drops the anchors that could be in order only if calls or stores had been skipped, where the next needs no such
   * thing. When tails are merged, one keeps its markers: those lead in only on the ways where they fit.
   */
  select(all: readonly Anchor[], ways: readonly (readonly FlowNode[])[], block: Block): Selection {
    const fits = (from: FlowNode, { node }: Anchor): boolean => from === node || this.part.isSilentWay(from, node);
    const skipped = (from: FlowNode, { node }: Anchor, position: number): number =>
      from === node ? (position === 0 || this.hasMarkers ? 0 : Infinity) : this.#skipped(from, node);
    const isAtStart = ({ index, fence }: Anchor): boolean => fence !== undefined && index === block.start;
    const costOf = (way: readonly FlowNode[], position: number): number =>
      Math.min(...way.map((cursor) => skipped(cursor, all[position]!, position)));
    const firstCosts = all.length > 0 && (all.length > 1 || ways.length > 1) ? ways.map((way) => costOf(way, 0)) : [];
    // A marker can be lost on the way, but hardly when another way comes in with none lost.
    const isMerge = firstCosts.includes(0) && this.part.code.shape.loopOf(block.id)?.header !== block.id;
    const allowance = isMerge ? 0 : MAX_LOST_MARKERS;
    const { shape } = this.part.code;
    const above =
      block.id === shape.graph.entry ? ways.length - 1 : shape.livePredecessors(block.id).indexOf(block.id - 1);
    const fitting = ways.map((way, at) => {
      const cost = firstCosts[at] ?? 0;
      const later = cost === 0 ? 0 : all.findIndex((_, position) => costOf(way, position) === 0);
      // The markers at a block's first address may be those that ended the block above it.
      const isLedIn = above >= 0 && at !== above && later > 0 && all.slice(0, later).every(isAtStart);
      return (cost > allowance && !(cost <= MAX_LOST_MARKERS && this.#mustHaveRun(all[0]!, way, block))) || isLedIn
        ? later
        : 0;
    });
    const isMeeting = (node: FlowNode): boolean =>
      ways.every(
        (way, at) => fitting[at]! >= 0 || way.every((cursor) => cursor !== node && this.#skipped(cursor, node) === 0),
      );
    const canBeBypassed = fitting.includes(-1) && isMerge && !this.#hasEffects(all, block);
    const meeting = canBeBypassed ? this.#throughJumps(leftAt(all.at(-1)!)).find(isMeeting) : undefined;
    if (meeting) return { anchors: [], lead: fitting.map((start) => (start < 0 ? [] : all.slice(start))), meeting };

    const starts = fitting.map((start) => Math.max(0, start));
    const start = Math.max(0, ...starts);
    const anchors = all.slice(start, start + 1);
    all.slice(start + 1).forEach((anchor, position, rest) => {
      const previous = leftAt(anchors.at(-1)!);
      const isBetter = (later: Anchor): boolean =>
        fits(previous, anchor) ? skipped(previous, later, 1) === 0 : fits(previous, later);
      if (skipped(previous, anchor, 0) <= MAX_LOST_MARKERS || !rest.slice(position + 1).some(isBetter))
        anchors.push(anchor);
    });
    return { anchors, lead: starts.map((own) => all.slice(own, start)) };
  }

  /** Its store is in the block, and this way leads to no other statement that the store could be serving. */
  #mustHaveRun({ node }: Anchor, way: readonly FlowNode[], block: Block): boolean {
    const { part } = this;
    const isTwin = (other: FlowNode): boolean =>
      other !== node &&
      other.stores.length > 0 &&
      !part.hasEffects(other) &&
      way.some((from) => part.isSilentWay(from, other));
    return (
      indexesOf(block).some((index) => part.nodes[index] === node && part.isStore(index)) &&
      !part.source.nodes.some(isTwin)
    );
  }

  /** The one statement that must come next, and those that it leads to by jumps alone. */
  #throughJumps(from: FlowNode): FlowNode[] {
    const { flow } = this.part;
    const chain = new Set(flow.next(from).length === 1 ? flow.next(from) : []);
    for (const node of chain) if (node.kind === 'jump' && flow.next(node).length === 1) chain.add(flow.next(node)[0]!);
    return [...chain];
  }

  /** How few statements with markers lie between two; infinite if a call or store does. */
  #skipped(from: FlowNode, to: FlowNode): number {
    const { flow } = this.part;
    if (!this.part.isSilentWay(from, to)) return Infinity;
    return this.hasMarkers ? flow.cheapest(flow.next(from), to, (node) => Number(this.anchored.has(node)))[to.id]! : 0;
  }

  #hasEffects(anchors: readonly Anchor[], block: Block): boolean {
    const { code, nodes, source } = this.part;
    return (
      anchors.some(({ node }) => node === source.exit || node === source.entry) ||
      indexesOf(block).some((index) => code.instructions[index]!.flow === 'call' && nodes[index] !== undefined)
    );
  }

  /** One such store does for several neighbouring statements, which may have their own in another copy of a loop. */
  #storesVector(statements: readonly FlowNode[], block: Block): boolean {
    const { part } = this;
    const isWide = (index: number): boolean => (part.code.instructions[index]!.memory?.size ?? 0) >= 16;
    return indexesOf(block).some(
      (index) => statements.includes(part.nodes[index]!) && part.isStore(index) && isWide(index),
    );
  }

  /** Not if it passes calls or stores that left no code, or goes round past statements that show elsewhere. */
  isBelievable(from: readonly FlowNode[], steps: readonly GapStep[], to: FlowNode, inside?: Block): boolean {
    const { part } = this;
    const certain = steps.filter((step): step is FlowNode => !isRegion(step));
    if (!from.includes(part.source.exit) && certain.includes(part.source.exit) && !part.canRunAgain()) return false;
    const isForward = from.some((start) => start !== to && part.flow.isAhead(start, to));
    const isMerged = (node: FlowNode): boolean =>
      node.calls.length === 0 && inside !== undefined && this.#storesVector([...from, to], inside);
    if (isForward) return certain.filter((node) => part.hasEffects(node) && !isMerged(node)).length <= 1;
    const shown = certain.filter((node) => this.anchored.has(node) && node.kind === 'statement').length;
    const isStart = from.includes(part.source.exit);
    // Cases whose tails were merged seem to lead to each other through the switch, which has its marker on a real way.
    const isSwitch = (node: FlowNode): boolean => this.hasMarkers && node.kind === 'switch' && this.anchored.has(node);
    const passesSwitch = steps.some((step) => (isRegion(step) ? [...step.nodes] : [step]).some(isSwitch));
    return !certain.some((node) => part.hasEffects(node)) && (isStart || (shown <= 2 && !passesSwitch));
  }
}
