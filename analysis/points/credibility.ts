// Compilers leave lines and markers on code that they move or merge. This tells the anchors and the ways between
// them that the source can have taken from those that it cannot.
import type { FlowNode } from '../source/model';
import { type GapStep, isRegion } from './gaps';
import type { Anchor, InstanceCode } from './instance-code';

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
  select(all: readonly Anchor[], ways: readonly (readonly FlowNode[])[]): { anchors: Anchor[]; lead: Anchor[][] } {
    const { flow } = this.part;
    const fits = (from: FlowNode, { node }: Anchor): boolean => from === node || this.part.isSilentWay(from, node);
    const skips = (node: FlowNode): number => (this.anchored.has(node) ? 1 : 0);
    const follows = (from: FlowNode, anchor: Anchor, position: number): boolean =>
      fits(from, anchor) &&
      (from === anchor.node
        ? position === 0 || this.hasMarkers
        : !this.hasMarkers ||
          flow.cheapest(flow.next(from), anchor.node, skips)[anchor.node.id]! <= (position === 0 ? 2 : 0));
    const starts = ways.map((cursors) =>
      Math.max(
        0,
        all.length < 2
          ? 0
          : all.findIndex((anchor, position) => cursors.some((cursor) => follows(cursor, anchor, position))),
      ),
    );
    const start = Math.max(0, ...starts);
    const anchors = all.slice(start, start + 1);
    all.slice(start + 1).forEach((anchor, position, rest) => {
      const previous = anchors.at(-1)!.node;
      const isBetter = (later: Anchor): boolean =>
        fits(previous, anchor) ? follows(previous, later, 1) : fits(previous, later);
      if (follows(previous, anchor, 0) || !rest.slice(position + 1).some(isBetter)) anchors.push(anchor);
    });
    return { anchors, lead: starts.map((own) => all.slice(own, start)) };
  }

  /** Not if it passes calls or stores that left no code, or goes round past statements that show elsewhere. */
  isBelievable(from: readonly FlowNode[], steps: readonly GapStep[], to: FlowNode): boolean {
    const { part } = this;
    const certain = steps.filter((step): step is FlowNode => !isRegion(step));
    const isForward = from.some((start) => start !== to && part.flow.laps(start, to) === 0);
    if (isForward) return certain.filter((node) => part.hasEffects(node)).length <= 1;
    const reenters = !part.instance.caller && from[0] !== part.source.exit && certain.includes(part.source.exit);
    const callsItself = part.source.nodes.some(({ calls }) =>
      calls.some(({ callee }) => callee.kind === 'name' && callee.name === part.instance.name),
    );
    const shown = certain.filter((node) => this.anchored.has(node) && node.kind === 'statement').length;
    const isStart = from.includes(part.source.exit);
    return !certain.some((node) => part.hasEffects(node)) && (isStart || shown <= 2) && (!reenters || callsItself);
  }
}
