// Finds a function's last call of itself, where the compiler has made it a jump or copies of the body.
import type { Instance } from '../dwarf/model';
import { memo } from '../memo';
import { baseName, calleeName } from '../source/expression';
import type { CallExpression, FlowNode, SourceFunction } from '../source/model';
import { nodeOf } from './attribution';
import type { InstanceCode } from './instance-code';
import { flowOf } from './source-flow';

const selfCalls = new WeakMap<SourceFunction, FlowNode | undefined>();

export function isSelfCall(call: CallExpression, instance: Instance, source: SourceFunction): boolean {
  return calleeName(call.callee) === baseName(instance.name) && call.arguments.length === source.parameters.length;
}

export function lastSelfCallIn(instance: Instance, source: SourceFunction): FlowNode | undefined {
  return memo(selfCalls, source, () =>
    source.nodes.findLast(({ calls }) => calls.some((call) => isSelfCall(call, instance, source))),
  );
}

/** `served` has each instruction's statement. */
export function loopingCallIn(
  part: Pick<InstanceCode, 'code' | 'instance' | 'source' | 'isStore'>,
  served: readonly (FlowNode | undefined)[],
): FlowNode | undefined {
  const { code, instance, source } = part;
  const name = baseName(instance.name);
  const last = lastSelfCallIn(instance, source);
  if (!last) return undefined;
  const after = new Set(last.successors.map(({ to }) => to));
  for (const node of after) for (const { to } of node.successors) after.add(to);
  const isStillThere = (node: FlowNode | undefined, index: number): boolean => {
    const { flow, target } = code.instructions[index]!;
    const isCall = flow === 'call' || code.jumpsOut.includes(index);
    if (node === last)
      return isCall && (target === undefined || baseName(code.module.functionAt(target)?.root.name ?? name) === name);
    return (
      node !== undefined &&
      node !== source.exit &&
      after.has(node) &&
      (isCall || part.isStore(index)) &&
      flowOf(source).dominates(last, node)
    );
  };
  const isInlined = (other: Instance): boolean =>
    other.caller === instance && baseName(other.name) === name && nodeOf(instance, source, other.callPosition) === last;
  const isLast = [...after].every(
    (node) => node === source.exit || flowOf(source).dominates(last, node) || !served.includes(node),
  );
  return !isLast || served.some(isStillThere) || code.debug.instances.some(isInlined) ? undefined : last;
}
