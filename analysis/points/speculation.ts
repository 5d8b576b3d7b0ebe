// Recognises code that runs whether or not the source runs its statement.
import { FLAGS_REGISTER } from '../machine';
import { memo } from '../memo';
import { operandsOf } from '../source/evaluate';
import { someWithin } from '../source/expression';
import type { Expression, FlowNode } from '../source/model';
import { isPackedArithmetic } from '../x86/instruction';
import type { Block } from '../x86/machine-function';
import { type MachineValue, registerCell } from '../x86/values';
import { type Anchor, indexesOf, type InstanceCode } from './instance-code';

const selects = new WeakMap<InstanceCode, Map<Block, ReadonlySet<FlowNode>>>();

/** The statements of a block that chooses between values without a branch. */
function selectingIn(part: InstanceCode, block: Block): ReadonlySet<FlowNode> {
  const { code, nodes } = part;
  const known = memo(selects, part, () => new Map<Block, ReadonlySet<FlowNode>>());
  return memo(known, block, () => {
    const indexes = indexesOf(block);
    const hasSelect = indexes.some((index) => {
      const instruction = code.instructions[index]!;
      const usesFlags = instruction.flow === 'next' && instruction.reads.includes(FLAGS_REGISTER);
      return usesFlags || isPackedArithmetic(instruction) || /^v?(min|max|cmp)s[sd]$/.test(instruction.mnemonic);
    });
    const branches = code.instructions[block.end - 1]!.flow === 'branch' ? nodes[block.end - 1] : undefined;
    return new Set(hasSelect ? indexes.flatMap((index) => nodes[index] ?? []).filter((n) => n !== branches) : []);
  });
}

/** It only copies a value, so a conditional move with its line makes the choice of a test before it. */
function isSelectedCopy({ code, nodes }: InstanceCode, node: FlowNode, block: Block): boolean {
  const [only, second] = node.expressions;
  const isCopy = only?.kind === 'assign' && only.operator === '=' && /^(literal|variable)$/.test(only.value.kind);
  const isChoice = (index: number): boolean =>
    nodes[index] === node && /^(cmov|v?(cmp\w*|min|max)s[sd]$)/.test(code.instructions[index]!.mnemonic);
  return isCopy && !second && !node.isCompound && indexesOf(block).some(isChoice);
}

/** A test that guards the statement became a select in this block. */
export function isSpeculated(
  part: InstanceCode,
  node: FlowNode,
  block: Block,
  marked: readonly Anchor[] = [],
): boolean {
  const tests = selectingIn(part, block);
  const isTested = (guard: FlowNode): boolean => tests.has(guard) || marked.some((anchor) => anchor.node === guard);
  return (
    tests.size > 0 && part.flow.guardsOf(node).some((guard) => isTested(guard) || isSelectedCopy(part, node, block))
  );
}

/** In `while (n < limit) n *= 2`, clang may work out the next `n` in every lap, and only then test this one. */
export function isAheadOfItsTest(part: InstanceCode, node: FlowNode, test: FlowNode, block: Block): boolean {
  const { code, flow, nodes, whole } = part;
  const [only, second] = node.expressions;
  // No compiler knows that the first test of memory passes, so with no copy of the test before the loop it is in here.
  const isFirstTestHere = (): boolean =>
    (test.calls.length > 0 || operandsOf(test, { kind: 'edge' }).readsMemory) &&
    indexesOf(block).some((index) => nodes[index] === test && code.instructions[index]!.loads) &&
    !nodes.some((other, index) => other === test && code.blockOf(index) !== block && !part.isCopy(index));
  const isScaling = only?.kind === 'assign' && !second && !/^[-+]=$/.test(only.operator);
  const isLap =
    code.shape.graph.successors[block.id]!.includes(block.id) && flow.shape.loopOf(node.id)?.header === test.id;
  const isTested = (each: Expression): boolean =>
    each.kind === 'variable' && each.variable === node.assignments[0]?.variable;
  if (isLap && !part.hasEffects(node) && isFirstTestHere()) return true;
  if (!isScaling || !isLap || !test.value || !someWithin(test.value, isTested)) return false;

  const workOf = (of: FlowNode): number[] =>
    indexesOf(block).filter((index) => nodes[index] === of && !part.isCopy(index));
  const inputsOf = (index: number): MachineValue[] =>
    code.instructions[index]!.reads.filter((register) => register !== FLAGS_REGISTER).map((register) =>
      whole.values.at(registerCell(register), index, 4),
    );
  const [[scaling, more], compared] = [workOf(node), workOf(test).flatMap(inputsOf)];
  // A counter's test may be rewritten to use its old value.
  if (scaling === undefined || more !== undefined || /^(add|sub|inc|dec)$/.test(code.instructions[scaling]!.mnemonic))
    return false;
  return (
    inputsOf(scaling).some(
      (value) => value.kind === 'join' && value.index === block.start && compared.includes(value),
    ) && !compared.some(({ kind, index }) => kind === 'defined' && index === scaling)
  );
}
