// Finds the nests that gcc runs in another order than the source does, while it marks them as if in order.
// - A jam runs several outer iterations side by side: one step of the inner loop for each, then the next step. Each
//   change of copy is marked as if the inner loop had ended and begun again, and the way back to the first not at all.
// - A swap makes the outer loop the inner one, or vectorizes it. Each step is marked as a whole run of the inner loop.
import { Subjects } from '../currency/subject';
import { expressionAt } from '../dwarf/read-location';
import type { Loop } from '../flow/graph';
import type { Anchor, InstanceCode } from '../points/instance-code';
import type { FlowNode } from '../source/model';
import { storesAcross } from './strides';

interface Nest {
  readonly inner: Loop;
  readonly outer: Loop;
  readonly blocks: ReadonlySet<number>;
}

export interface Jam extends Nest {
  /** The machine loop for the outer loop, if there is one. */
  readonly lap: Loop | undefined;
  readonly copies: number;
}

export interface Swap extends Nest {
  /** The outer loop was only vectorized. */
  readonly isInnerInOrder: boolean;
}

type Anchors = readonly (readonly Anchor[])[];

/** The loop's step or its test. */
export const isControl = (node: FlowNode | undefined, { members, header }: Loop): boolean =>
  node !== undefined &&
  members.has(node.id) &&
  (node.kind === 'loop-step' || (node.id === header && node.kind === 'condition'));

/** The anchors at which a loop's body begins again within one block, after the test of the loop around it. */
export function restartsIn({ flow }: InstanceCode, anchors: readonly Anchor[]): Anchor[] {
  let [inner, hasPassed]: [Loop | undefined, boolean] = [undefined, false];
  return anchors.filter(({ node }) => {
    const loop = flow.shape.loopOf(node.id);
    if (node.id === inner?.parent?.header) hasPassed = true;
    if (!loop || loop === inner?.parent || (hasPassed && node.id === inner?.header && isControl(node, inner)))
      return false;
    const isRestart = hasPassed && loop === inner;
    [inner, hasPassed] = [loop, false];
    return isRestart;
  });
}

/** It is the first of the inner loop's step and test, and no other copy of a jam follows. */
export function endsLastCopy(anchors: readonly Anchor[], at: number, inner: Loop): boolean {
  const previous = anchors[at - 1]?.node;
  if (!isControl(anchors[at]!.node, inner) || isControl(previous, inner)) return false;
  const next = anchors.slice(at).find(({ node }) => !isControl(node, inner))?.node;
  return [previous, next].every((node) => !node || inner.members.has(node.id));
}

/** gcc reorders only a nest in which no other loop is left, beside the inner one or inside it. */
const isPerfect = (part: InstanceCode, inner: Loop): boolean =>
  !part.flow.shape.loops.some(
    (loop) => loop !== inner && (loop.parent === inner || loop.parent === inner.parent) && part.isLoopInCode(loop),
  );

const copiesOf = (node: FlowNode, anchors: readonly Anchor[]): Anchor[] =>
  anchors.filter((anchor, at) => anchor.node === node && anchors[at - 1]?.node !== node);

/** The alternative is that the outer loop was unrolled around an inner one that is unrolled completely. */
function isJammed(part: InstanceCode, anchors: Anchors, id: number, restarts: readonly Anchor[], inner: Loop): boolean {
  const { shape, blocks, instructions } = part.code;
  const around = shape.loopOf(id);
  if (around && part.sourceLoopOf(around) === inner) return true;
  const isRestart = copiesOf(restarts[0]!.node, anchors[id]!).map((copy) => restarts.includes(copy));
  const isTested = blocks.some(
    (block) => anchors[block.id]!.at(-1)?.node.id === inner.header && instructions[block.end - 1]!.flow === 'branch',
  );
  // Of whole runs, the first and the last would be as long as the others.
  const isUneven = isRestart[1] === true && isRestart.at(-1) === true && isRestart.includes(false, 1);
  return !isRestart[0] && (isTested || isUneven);
}

export function jamsIn(part: InstanceCode, anchors: Anchors): Jam[] {
  const jams: Jam[] = [];
  for (const id of part.code.shape.order) {
    const restarts = jams.some(({ blocks }) => blocks.has(id)) ? [] : restartsIn(part, anchors[id]!);
    const inner = restarts[0] && part.flow.shape.loopOf(restarts[0].node.id);
    if (!inner?.parent || !isPerfect(part, inner) || !isJammed(part, anchors, id, restarts, inner)) continue;
    const outer = inner.parent;
    const endsWithTest = (other: number): boolean =>
      anchors[other]!.findLast(({ node }) => node.id === outer.header || inner.members.has(node.id))?.node.id ===
      outer.header;
    const around = part.code.shape.loopsAround(id);
    const lap = around.find(({ members }) => [...members].some(endsWithTest));
    const onward = anchors[id]!.slice(anchors[id]!.indexOf(restarts[0]!));
    const end = onward.findIndex((_, at) => endsLastCopy(onward, at, inner));
    const copies = 1 + restarts.filter((restart) => end < 0 || onward.indexOf(restart) <= end).length;
    jams.push({ inner, outer, lap, copies, blocks: (lap ?? around[0])?.members ?? new Set([id]) });
  }
  return jams;
}

/** The inner loop's counter has moved between the test that begins a run and the first statement of the body. */
function resumesMidway(part: InstanceCode, anchors: readonly Anchor[], inner: Loop): boolean {
  const at = anchors.findIndex(({ node }) => inner.members.has(node.id));
  const [test, first] = [anchors[at], anchors[at + 1]];
  if (test?.node.id !== inner.header || first?.index !== test.index || isControl(first.node, inner)) return false;
  const { address } = part.code.instructions[test.index]!;
  const subjects = new Subjects(part.instance, part.source);
  const steps = part.flow.membersOf(inner).filter(({ kind }) => kind === 'loop-step');
  return steps.some(({ assignments }) =>
    assignments.some(({ variable: declared }) => {
      const variable = subjects.declaredAs(declared)?.variable;
      const [before, after] = [test, first].map(({ view }) => variable && expressionAt(variable, { address, view }));
      return before && after && Buffer.compare(before.bytes, after.bytes) !== 0;
    }),
  );
}

export function swapsIn(part: InstanceCode, anchors: Anchors, jams: readonly Jam[]): Swap[] {
  const { flow, code } = part;
  return flow.shape.loops.flatMap((inner) => {
    const outer = inner.parent;
    if (!outer || !isPerfect(part, inner)) return [];
    const own = code.shape.order.filter(
      (id) =>
        anchors[id]!.some(({ node }) => flow.shape.loopOf(node.id) === inner) &&
        !jams.some((jam) => jam.inner === inner && jam.blocks.has(id)),
    );
    const endsUntested = (id: number): boolean =>
      anchors[id]!.some(
        ({ node }, at, all) =>
          node.id === inner.header && isControl(all[at + 1]?.node, outer) && !inner.members.has(all[at + 1]!.node.id),
      );
    const isSwapped = (id: number): boolean =>
      resumesMidway(part, anchors[id]!, inner) &&
      own.some((other) => code.shape.loopOf(other) === code.shape.loopOf(id) && endsUntested(other));
    const isVectorized = (id: number): boolean =>
      !part.isLoopInCode(outer) &&
      storesAcross(part, code.blocks[id]!, inner, (node) => copiesOf(node, anchors[id]!).length);
    const isInnerInOrder = !own.some(isSwapped);
    return !isInnerInOrder || own.some(isVectorized) ? [{ inner, outer, blocks: new Set(own), isInnerInOrder }] : [];
  });
}
