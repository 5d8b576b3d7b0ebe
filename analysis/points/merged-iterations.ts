// Finds the blocks that do the work of several iterations of a source loop at once.
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import type { FlowNode } from '../source/model';
import { type Instruction, isPackedArithmetic } from '../x86/instruction';
import type { Block } from '../x86/machine-function';
import { type Anchor, indexesOf, type InstanceCode } from './instance-code';

function isVector(instruction: Instruction): boolean {
  return isPackedArithmetic(instruction) || (instruction.stores && (instruction.memory?.size ?? 16) >= 16);
}

/** Every operation of some statement is there more often than the statement's anchors are. */
function hasUncountedCopies(part: InstanceCode, block: Block, anchors: readonly Anchor[], loop: Loop): boolean {
  const counts = new Map<FlowNode, Map<string, number>>();
  for (const index of indexesOf(block)) {
    const [node, row] = [part.nodes[index], part.whole.attribution.rows[index]];
    const { mnemonic, loads } = part.code.instructions[index]!;
    if (!node || node.isCompound || !loop.members.has(node.id) || (/^v?mov|^nop/.test(mnemonic) && !loads)) continue;
    if (part.whole.values.slots.isBookkeeping(index)) continue;
    const operations = memo(counts, node, () => new Map<string, number>());
    const { callPosition: call } = part.whole.attribution.instances[index]!;
    if (!part.isOwn(index) && part.whole.attribution.instances[index]!.caller !== part.instance) continue;
    const key = `${call?.column} ${row?.line}:${row?.column} ${mnemonic}`;
    operations.set(key, (operations.get(key) ?? 0) + 1);
  }
  return [...counts].some(([node, operations]) => {
    const executions = anchors.filter(
      (anchor, position) => anchor.node === node && (anchor.isRepeat || anchors[position - 1]?.node !== node),
    );
    const copies = [...operations.values()];
    return copies.filter((count) => count > Math.max(1, executions.length)).length * 2 > copies.length;
  });
}

/** The source loop whose iterations cannot be counted through this block, if there is one. */
export function mergedLoopIn(
  part: InstanceCode,
  block: Block,
  anchors: readonly Anchor[],
  hasMarkers: boolean,
): Loop | undefined {
  const last = anchors.at(-1);
  const loop = last && part.flow.shape.loopOf(last.node.id);
  if (!loop) return undefined;
  const merges = indexesOf(block).some((index) => {
    const [node, instruction] = [part.nodes[index], part.code.instructions[index]!];
    if (!node || !loop.members.has(node.id) || part.whole.values.slots.isBookkeeping(index)) return false;
    // Setting up vectors and adding up their lanes go by the line of the loop's test, and run no iteration.
    if (node.id === loop.header && node.stores.length === 0 && !part.code.shape.loopOf(block.id)) return false;
    // A loop that became memset or memcpy.
    const isIdiom = instruction.flow === 'call' && part.isOwn(index) && node.calls.length === 0;
    return isVector(instruction) || (isIdiom && !node.hasUnknownEffects);
  });
  return merges || (!hasMarkers && hasUncountedCopies(part, block, anchors, loop)) ? loop : undefined;
}
