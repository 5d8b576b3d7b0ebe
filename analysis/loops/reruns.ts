// An outer loop that is unrolled completely leaves one copy of its inner loop after another, often with no line of its
// own between them. Going from one copy to the next then looks like more iterations of the same run.
import type { Loop } from '../flow/graph';
import type { Region } from '../points/gaps';
import { type Anchor, indexesOf, type InstanceCode } from '../points/instance-code';
import { isPackedArithmetic } from '../x86/instruction';
import { paceByStrides } from './strides';

/** By block id: what the source may have run, unmarked, on the ways into the block from outside its own loop. */
export function rerunsIn(part: InstanceCode, anchors: readonly (readonly Anchor[])[]): Map<number, Region> {
  const { code, flow } = part;
  const { successors } = code.shape.graph;
  const found = new Map<number, Region>();
  const instructionsIn = ({ members }: Loop): number[] => [...members].flatMap((id) => indexesOf(code.blocks[id]!));
  const paceOf = (lap: Loop, loop: Loop): number =>
    paceByStrides(part, lap, loop) ??
    instructionsIn(lap).filter((index) => part.isStore(index) || isPackedArithmetic(code.instructions[index]!)).length;

  const isAfter = (first: number, later: number): boolean => {
    const reached = new Set([first]);
    for (const id of reached)
      for (const next of successors[id]!) if (!code.shape.isBackEdge(id, next)) reached.add(next);
    return reached.has(later);
  };

  for (const lap of code.shape.loops) {
    const loop = part.sourceLoopOf(lap);
    let outer = loop;
    while (outer?.parent && !part.isLoopInCode(outer.parent)) outer = outer.parent;
    if (!loop || !outer || outer === loop) continue;
    const onward = (id: number): number[] =>
      successors[id]!.filter((next) => !lap.members.has(next) && !code.shape.isBackEdge(id, next));
    const spread = (passes: (id: number) => boolean): number[] => {
      const reached = new Set([...lap.members].flatMap(onward));
      for (const id of reached) if (passes(id)) for (const next of onward(id)) reached.add(next);
      return [...reached];
    };
    // A remainder, which belongs to the same run, does fewer iterations in a lap.
    const isAnotherRun = (id: number): boolean => {
      const next = code.shape.loopOf(id);
      return next?.header === id && part.sourceLoopOf(next) === loop && paceOf(next, loop) >= paceOf(lap, loop);
    };
    const isWithin = (id: number): boolean => anchors[id]!.every(({ node }) => loop.members.has(node.id));
    const isLoop = (id: number): boolean => code.shape.loopOf(id) !== lap.parent;
    const next = spread((id) => isWithin(id) && !isLoop(id)).filter(isLoop);
    if (!next.some(isAnotherRun)) continue;
    // Otherwise the way from that remainder leads to the same place.
    if (next.some((id) => !isAnotherRun(id) && next.some((later) => later !== id && isAfter(id, later)))) continue;
    const nodes = new Set(flow.membersOf(outer));
    for (const id of spread((other) => anchors[other]!.length === 0 && !isLoop(other)))
      if (anchors[id]!.length > 0 || isLoop(id))
        found.set(id, { nodes, starts: [], decider: undefined, end: undefined });
  }
  return found;
}
