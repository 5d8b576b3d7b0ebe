// When clang makes one call of those in several statements, the call has no line. Whichever of the statements the
// source runs has begun by then, so they are placed before it, together with the jumps that bring them together.
import { baseName, calleeName } from '../../source/expression';
import type { FlowNode } from '../../source/model';
import type { Anchor, InstanceCode } from '../instance-code';

const MAX_JUMPS = 4;

/** The statement, and the jumps after it, up to and including the first node that does something. */
function wayOn({ flow }: InstanceCode, node: FlowNode): FlowNode[] {
  const way = [node];
  while (
    way.length <= MAX_JUMPS &&
    flow.next(way.at(-1)!).length === 1 &&
    (way.length === 1 || way.at(-1)!.kind === 'jump' || way.at(-1)!.isInert)
  )
    way.push(flow.next(way.at(-1)!)[0]!);
  return way;
}

/** `from` has the statements that may have run last. */
export function mergedCallAt(part: InstanceCode, index: number, from: readonly FlowNode[]): Anchor | undefined {
  const { code, flow, source, whole } = part;
  const instruction = code.instructions[index]!;
  if (instruction.flow !== 'call' || !part.isOwn(index) || whole.attribution.rows[index]?.line !== 0) return undefined;
  const described = instruction.target === undefined ? undefined : code.module.functionAt(instruction.target);
  const name = baseName(described?.root.name ?? code.calleeName(instruction) ?? '');
  const isCaller = (node: FlowNode): boolean =>
    !node.isCompound && node.calls.some(({ callee }) => calleeName(callee) === name);
  const reached = new Set(from.flatMap((node) => (isCaller(node) && !part.hasEffects(node) ? node : flow.next(node))));
  for (const node of reached)
    if (!isCaller(node) && !part.hasEffects(node) && node !== source.exit)
      for (const next of flow.next(node)) reached.add(next);
  const ways = [...reached].filter((node) => isCaller(node) && !part.hasEffects(node)).map((node) => wayOn(part, node));
  const node = ways[0]?.at(-1);
  if (!node || ways.length < 2 || ways.some((way) => way.length < 2 || way.at(-1) !== node)) return undefined;
  return { node, after: ways[0]!.at(-2), index, view: 0, isRepeat: false };
}
