// Finds the blocks that do the work of several iterations of a source loop at once.
import { changingSightings } from '../currency/sighting';
import { assigns } from '../currency/subject';
import type { Loop } from '../flow/graph';
import { movesOn, paceByStrides, sourceTermsOf, spansIterations, touchesSeveral } from '../loops/strides';
import { memo } from '../memo';
import type { FlowNode } from '../source/model';
import { isPackedArithmetic } from '../x86/instruction';
import type { Block } from '../x86/machine-function';
import { type Anchor, indexesOf, type InstanceCode } from './instance-code';

function executionsOf(node: FlowNode | undefined, anchors: readonly Anchor[]): Anchor[] {
  return anchors.filter(
    (anchor, position) => anchor.node === node && (anchor.isRepeat || anchors[position - 1]?.node !== node),
  );
}

/** Every operation of some statement is there more often than the statement's anchors are. */
function hasUncountedCopies(part: InstanceCode, block: Block, anchors: readonly Anchor[], loop: Loop): boolean {
  const counts = new Map<FlowNode, Map<string, number>>();
  const around = part.code.shape.loopOf(block.id);
  const isInside = around !== undefined && part.sourceLoopOf(around) === loop;
  for (const index of indexesOf(block)) {
    const [node, row] = [part.nodes[index], part.whole.attribution.rows[index]];
    const { mnemonic, loads } = part.code.instructions[index]!;
    if (!node || node.isCompound || !loop.members.has(node.id) || (/^v?mov|^nop/.test(mnemonic) && !loads)) continue;
    // What prepares a loop goes by the line of its test.
    if (part.whole.values.slots.isBookkeeping(index) || (node.id === loop.header && !isInside)) continue;
    const operations = memo(counts, node, () => new Map<string, number>());
    const { callPosition: call } = part.whole.attribution.instances[index]!;
    if (!part.isOwn(index) && part.whole.attribution.instances[index]!.caller !== part.instance) continue;
    const key = `${call?.column} ${row?.line}:${row?.column} ${mnemonic}`;
    operations.set(key, (operations.get(key) ?? 0) + 1);
  }
  return [...counts].some(([node, operations]) => {
    const executions = executionsOf(node, anchors);
    const copies = [...operations.values()];
    return copies.filter((count) => count > Math.max(1, executions.length)).length * 2 > copies.length;
  });
}

/** The operations of a macro cannot be counted. But each iteration describes the counter by one more offset. */
function hasUncountedSteps(part: InstanceCode, block: Block, anchors: readonly Anchor[], loop: Loop): boolean {
  const macro = anchors.find(({ node }) => node.isCompound && loop.members.has(node.id))?.node;
  const steps = macro ? part.flow.membersOf(loop).filter(({ kind }) => kind === 'loop-step') : [];
  const counters = steps.flatMap(({ assignments }) => assignments.map(({ variable }) => variable));
  return counters.some((counter) => {
    const subject = sourceTermsOf(part).subjects.declaredAs(counter);
    if (!subject || assigns(macro!, subject)) return false;
    const seen = changingSightings(part.whole.values, subject, block.start, block.end - 1);
    const carried = seen.filter(({ inputs }) => inputs.length === 1 && inputs[0]!.value.index === block.start);
    return new Set(carried.map(({ key }) => key)).size > executionsOf(macro, anchors).length + 1;
  });
}

/** A loop that calls one of the program's own functions is not vectorized. */
function isOrdinaryCall({ code, nodes }: InstanceCode, index: number): boolean {
  const { flow, target } = code.instructions[index]!;
  if (flow !== 'call' || target === undefined || !nodes[index]?.calls.length) return false;
  return code.module.functionAt(target) !== undefined && !code.module.symbolAt(target)?.name.startsWith('_ZGV');
}

/** `lap` is the machine loop, if it runs just this source loop. */
function looksMerged(part: InstanceCode, block: Block, loop: Loop, lap?: Loop): boolean {
  // Only innermost loops are vectorized. In the others, vectors do the work of neighbouring statements.
  if (part.flow.shape.loops.some((inner) => inner.parent === loop && part.isLoopInCode(inner))) return false;
  if (lap && indexesOf(block).some((index) => isOrdinaryCall(part, index))) return false;
  return indexesOf(block).some((index) => {
    const [node, instruction] = [part.nodes[index], part.code.instructions[index]!];
    // A vector of counters is stepped with no line.
    if (lap && !part.whole.attribution.rows[index]?.line && /^v?padd/.test(instruction.mnemonic)) return true;
    if (!node || !loop.members.has(node.id) || part.whole.values.slots.isBookkeeping(index)) return false;
    if (!lap && part.mayLoopWithin(index)) return false;
    // Setting up vectors and adding up their lanes go by the line of the loop's test, and run no iteration.
    if (node.id === loop.header && node.stores.length === 0 && !part.code.shape.loopOf(block.id)) return false;
    // A loop that became memset or memcpy.
    const isIdiom = instruction.flow === 'call' && part.isOwn(index) && node.calls.length === 0;
    // A store that does not move with the laps is the copy of a struct.
    const isWideStore =
      instruction.stores &&
      (instruction.memory?.size ?? 16) >= 16 &&
      (!lap || !instruction.memory || movesOn(part, index, lap));
    return (
      isPackedArithmetic(instruction) ||
      isWideStore ||
      (isIdiom && !node.hasUnknownEffects) ||
      touchesSeveral(part, index, loop)
    );
  });
}

/** A statement does the same thing at several offsets from one register. */
function hasParallelAccesses(part: InstanceCode, block: Block): boolean {
  const offsets = new Map<string, number>();
  return indexesOf(block).some((index) => {
    const { memory, loads, stores, mnemonic } = part.code.instructions[index]!;
    if (!memory || !(loads || stores) || !part.nodes[index] || part.whole.values.slots.isBookkeeping(index))
      return false;
    const key = `${part.nodes[index].id} ${mnemonic} ${memory.base} ${memory.index} ${stores}`;
    return memo(offsets, key, () => memory.displacement) !== memory.displacement;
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
  const around = part.code.shape.loopOf(block.id);
  const isOwn = around && part.sourceLoopOf(around) === loop;
  // The laps of an inlined callee's own loop are all one execution of the call.
  const latches = around ? part.code.shape.livePredecessors(around.header).filter((id) => around.members.has(id)) : [];
  if (latches.some((id) => part.mayLoopWithin(part.code.blocks[id]!.end - 1))) return undefined;
  const isInnermost = !part.flow.shape.loops.some(({ parent }) => parent === loop);
  const isSuspect =
    looksMerged(part, block, loop, isOwn && isInnermost ? around : undefined) ||
    (!hasMarkers && [hasUncountedCopies, hasUncountedSteps].some((has) => has(part, block, anchors, loop)));
  // The strides of its addresses say how many iterations a lap really runs.
  const pace =
    isOwn && (isSuspect || (isInnermost && hasParallelAccesses(part, block)))
      ? paceByStrides(part, around, loop)
      : undefined;
  if (pace === undefined || (pace > 1 && around!.members.size > 1)) return isSuspect ? loop : undefined;
  const own = anchors.filter(({ node }) => part.flow.shape.loopOf(node.id) === loop);
  return pace > Math.max(...own.map(({ node }) => executionsOf(node, anchors).length)) ? loop : undefined;
}

/** The anchors that begin another copy of a vectorized body, each with the loop whose iterations it has skipped. */
export function mergedBefore(part: InstanceCode, block: Block, anchors: readonly Anchor[]): Map<Anchor, Loop> {
  const found = new Map<Anchor, Loop>();
  for (const loop of new Set(anchors.flatMap(({ node }) => part.flow.shape.loopOf(node.id) ?? []))) {
    const own = anchors.filter(({ node }) => part.flow.shape.loopOf(node.id) === loop && node.id !== loop.header);
    const [, ...repeats] = executionsOf(own[0]?.node, anchors);
    const isVectorized =
      repeats.length > 0 && looksMerged(part, block, loop) && spansIterations(part, block, loop, repeats.length + 1);
    for (const anchor of isVectorized ? repeats : []) found.set(anchor, loop);
  }
  return found;
}

/** Anchors the test of a merged loop whose branch lacks its line, so that a whole iteration comes before the rest. */
export function closeMergedLaps(part: InstanceCode, anchors: readonly Anchor[][], hasMarkers: boolean): void {
  for (const { header, members } of part.code.shape.loops) {
    const [block, own] = [part.code.blocks[header]!, anchors[header]!];
    const last = own.at(-1);
    const loop =
      members.size === 1 && last?.node.kind === 'statement' ? mergedLoopIn(part, block, own, hasMarkers) : undefined;
    const tests = loop
      ? part.flow.membersOf(loop).filter(({ successors }) => successors.some(({ to }) => !loop.members.has(to.id)))
      : [];
    if (tests.length === 1)
      own.push({ node: tests[0]!, index: block.end - 1, view: hasMarkers ? Infinity : 0, isRepeat: false });
  }
}
