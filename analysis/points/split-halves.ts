// When gcc splits a function into a header and the rest, a statement that one half lacks may be in the other.
import { continuesIn, isInlinedPart, isOutlinedPart } from '../frames/split-functions';
import type { FlowNode } from '../source/model';
import type { Instruction } from '../x86/instruction';
import type { InstanceCode } from './instance-code';
import { type Event, nodesOf, type Timeline } from './timeline';

function isHeader({ code, instance }: InstanceCode): boolean {
  const callsRest = ({ target }: Instruction): boolean =>
    target !== undefined &&
    code.indexAt(target) === undefined &&
    code.module.symbolAt(target)?.name.includes('.part.') === true &&
    continuesIn(instance, code.module.functionAt(target));
  return (
    code.debug.instances.some((other) => other.caller === instance && isInlinedPart(other)) ||
    code.instructions.some(callsRest)
  );
}

/** The rest runs on to the function's end. So the header has all that comes before its code, and the rest all after its. */
export function mayBeInOtherHalf({ part, anchored }: Timeline): (event: Event) => boolean {
  const { code, instance, flow } = part;
  if (code.debug.unit.compiler !== 'gcc') return () => false;
  const isRest = instance.caller ? isInlinedPart(instance) : isOutlinedPart(code.debug);
  if (!isRest && !isHeader(part)) return () => false;
  // In C each statement has a marker, but which half a marker belongs to cannot be told.
  if (code.debug.unit.language === 'c') return (event) => !event.isAnchored;
  const shown = [...anchored].filter(({ kind }) => kind !== 'entry' && kind !== 'exit' && kind !== 'return');
  const isHere = (node: FlowNode): boolean =>
    shown.some((other) => (isRest ? flow.dominates(other, node) : flow.dominates(node, other)));
  return (event) => !event.isAnchored && ![...nodesOf(event)].every(isHere);
}
