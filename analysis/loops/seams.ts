// Tells a timeline where the code of a reordered nest goes on with another iteration than the source would.
import type { Loop } from '../flow/graph';
import { type GapStep, isRegion, type Region } from '../points/gaps';
import type { Anchor, InstanceCode } from '../points/instance-code';
import type { FlowNode } from '../source/model';
import { endsLastCopy, isControl, type Jam, jamsIn, restartsIn, type Swap, swapsIn } from './reordering';

/** In a jam, `next` repeats the inner iteration for the next outer one, and `last` ends them all. */
export type Seam =
  { readonly to: 'first' | 'next' | 'last'; readonly nest: Jam } | { readonly to: 'any'; readonly nest: Swap };

export type SeamRegion = Region & { readonly seam: Seam };

export const isSeam = (region: Region): region is SeamRegion => 'seam' in region;

export class Seams {
  readonly jams: readonly Jam[];
  readonly swaps: readonly Swap[];
  readonly #seams = new Map<object, Seam>();
  readonly #placed = new Set<Seam>();
  /** On the way to these anchors the inner loop is left, whatever its test says. */
  readonly #crossings = new Map<object, Loop>();

  /** Without anchors, there are none. */
  constructor(
    private readonly part: InstanceCode,
    anchors: readonly (readonly Anchor[])[] | undefined,
  ) {
    const isNested = anchors && part.flow.shape.loops.some(({ parent }) => parent);
    this.jams = isNested ? jamsIn(part, anchors) : [];
    this.swaps = isNested ? swapsIn(part, anchors, this.jams) : [];
    for (const jam of this.jams) for (const id of jam.blocks) this.#markJam(jam, anchors![id]!, id);
    for (const swap of this.swaps) for (const id of swap.blocks) this.#markSwap(swap, anchors![id]!);
  }

  has(anchor: Anchor): boolean {
    return this.#seams.has(anchor);
  }

  /** What takes the place of a step on the way to an anchor. A seam is a region that may have changed anything in it. */
  stepsFor(step: GapStep, anchor: object, isOwn: boolean): GapStep[] {
    if (isRegion(step)) return this.#crossings.has(anchor) && step.starts.length > 0 ? [] : [step];
    const [seam, left] = [this.#seams.get(anchor), this.#crossings.get(anchor)];
    if (left && isOwn && step.predecessors.some(({ from }) => left.members.has(from.id)))
      return [this.#anyOf(left), step];
    if (!seam || this.#placed.has(seam)) return [step];
    const { inner, outer } = seam.nest;
    if (!isOwn && !(seam.to === 'next' && inner.members.has(step.id) && step.id !== inner.header)) return [step];
    this.#placed.add(seam);
    const whole = this.#anyOf(seam.to === 'next' ? inner : outer);
    const isKept = (node: FlowNode): boolean =>
      seam.to === 'any' &&
      seam.nest.isInnerInOrder &&
      (inner.members.has(node.id) || node.successors.some(({ to }) => to.id === inner.header));
    const region: SeamRegion = { ...whole, nodes: new Set([...whole.nodes].filter((node) => !isKept(node))), seam };
    return [region, step];
  }

  #anyOf(loop: Loop): Region {
    return { nodes: new Set(this.part.flow.membersOf(loop)), starts: [], decider: undefined, end: undefined };
  }

  #markJam(nest: Jam, anchors: readonly Anchor[], id: number): void {
    const { inner, outer, lap } = nest;
    const restarts = restartsIn(this.part, anchors).filter(({ node }) => inner.members.has(node.id));
    const last = anchors.indexOf(restarts.at(-1)!);
    // gcc may have lost the markers that end the block before.
    const beginsBody = ({ node }: Anchor): boolean =>
      !isControl(node, inner) &&
      inner.members.has(node.id) &&
      node.predecessors.some(({ from }) => from.id === inner.header);
    anchors.forEach((anchor, at) => {
      const isFirst = endsLastCopy(anchors, at, inner)
        ? id !== lap?.header || at > 0
        : anchors.slice(0, at).every(({ node }) => isControl(node, inner)) && beginsBody(anchor);
      if (at < last && !inner.members.has(anchor.node.id)) this.#crossings.set(anchor, inner);
      if (restarts.includes(anchor)) this.#seams.set(anchor, { nest, to: 'next' });
      else if (isFirst) this.#seams.set(anchor, { nest, to: 'first' });
    });
    const step = anchors.slice(last + 1).find(({ node }) => isControl(node, outer) && !inner.members.has(node.id));
    if (step) this.#seams.set(step, { nest, to: 'last' });
  }

  #markSwap(nest: Swap, anchors: readonly Anchor[]): void {
    const { inner, outer } = nest;
    anchors.forEach((anchor, at) => {
      const { node } = anchor;
      const previous = anchors[at - 1]?.node;
      const isInBody = inner.members.has(node.id) && !isControl(node, inner);
      const begins = previous
        ? !inner.members.has(previous.id) || isControl(previous, inner)
        : node.predecessors.some(({ from }) => from.id === inner.header);
      if (outer.members.has(node.id) && !inner.members.has(node.id)) this.#crossings.set(anchor, inner);
      if (isInBody && begins) this.#seams.set(anchor, { nest, to: 'any' });
    });
  }
}
