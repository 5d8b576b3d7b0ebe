// When clang merges the tails of two inlined calls of one function, the tail becomes an instance of its own, whose
// call has no line. That is no new call, but the end of whichever of the others ran.
import type { Instance } from '../dwarf/model';
import type { FlowNode } from '../source/model';
import type { FunctionCode } from './instance-code';
import type { Event, Timeline } from './timeline';
import { isWithin } from './attribution';

const isLineless = ({ caller, callPosition }: Instance): boolean => caller !== undefined && !callPosition?.line;

function runsInto({ code, attribution }: FunctionCode, head: Instance, tail: Instance): boolean {
  const first = attribution.instances.findIndex((instance) => isWithin(instance, tail));
  if (first < 0) return false;
  const block = code.blockOf(first);
  const before = code.shape.livePredecessors(block.id).map((id) => code.blocks[id]!);
  return [{ start: block.start, end: first }, ...before].some(({ start, end }) =>
    attribution.instances.slice(start, end).some((instance) => isWithin(instance, head)),
  );
}

/** Tells the events of an instance that are stopped at in the other part of the same call, and so not here. */
export function belongsToOtherPart({ part: { whole, instance, source } }: Timeline): (event: Event) => boolean {
  const isTail = isLineless(instance);
  const isOtherPart = (other: Instance): boolean =>
    isLineless(other) !== isTail &&
    other.caller === instance.caller &&
    other.name === instance.name &&
    (isTail ? runsInto(whole, other, instance) : runsInto(whole, instance, other));
  const others = instance.caller ? whole.code.debug.instances.filter(isOtherPart) : [];
  if (others.length === 0) return () => false;
  const shown = new Set<unknown>(others.flatMap((other): FlowNode[] => [...(whole.timelineOf(other)?.anchored ?? [])]));
  return ({ step, isAnchored }) =>
    isTail ? !isAnchored || shown.has(step) : !isAnchored && shown.has(step) && step !== source.exit;
}
