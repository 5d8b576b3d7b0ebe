// Which instruction or inline instance is which of a statement's calls.
import type { DebugFunction, Instance } from '../dwarf/model';
import { memo } from '../memo';
import { baseName, calleeName } from '../source/expression';
import type { CallExpression, FlowNode } from '../source/model';
import { nodeOf } from './attribution';
import type { InstanceCode } from './instance-code';

export interface RealCall {
  readonly index: number;
  readonly callee: DebugFunction;
}

const callIndexes = new WeakMap<InstanceCode, Map<FlowNode, number[]>>();

/** Undefined if the statement has another call by that name, which could not be told from this one. */
function soleName(node: FlowNode, call: CallExpression): string | undefined {
  const name = calleeName(call.callee);
  const isSole = !node.isCompound && node.calls.every((other) => other === call || calleeName(other.callee) !== name);
  return isSole ? name : undefined;
}

/** One for each copy of the statement, if the callee has debug information. */
export function realCallsOf(part: InstanceCode, node: FlowNode, call: CallExpression): RealCall[] {
  const { code } = part;
  const byNode = memo(callIndexes, part, () => {
    const found = new Map<FlowNode, number[]>();
    part.nodes.forEach((owner, index) => {
      if (owner && code.instructions[index]!.flow === 'call' && part.isOwn(index))
        memo(found, owner, () => []).push(index);
    });
    return found;
  });
  const name = soleName(node, call);
  return (name === undefined ? [] : (byNode.get(node) ?? [])).flatMap((index) => {
    const { target } = code.instructions[index]!;
    const callee = target === undefined ? undefined : code.module.functionAt(target);
    const isPart = target !== undefined && code.module.symbolAt(target)?.name.includes('.part.');
    return callee && callee.entry === target && !isPart && baseName(callee.root.name) === name
      ? [{ index, callee }]
      : [];
  });
}

export function inlinedCallsOf(
  { code, instance, source }: InstanceCode,
  node: FlowNode,
  call: CallExpression,
): Instance[] {
  const name = soleName(node, call);
  return code.debug.instances.filter(
    (other) =>
      other.caller === instance &&
      baseName(other.name) === name &&
      nodeOf(instance, source, other.callPosition) === node,
  );
}
