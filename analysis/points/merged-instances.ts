// When clang merges or hoists code of two inlined calls, that code becomes an instance of its own, whose call has no
// line. It is no new call, but the beginning or the end of whichever of the others runs.
import type { Instance } from '../dwarf/model';
import type { FlowNode } from '../source/model';
import { isWithin } from './attribution';
import type { FunctionCode } from './instance-code';
import { flowOf } from './source-flow';
import { nodesOf, type Event, type Timeline } from './timeline';

const linelessCalls = ({ caller, callPosition }: Instance): number =>
  caller ? linelessCalls(caller) + Number(!callPosition?.line) : 0;

function runsInto({ code, attribution }: FunctionCode, head: Instance, tail: Instance): boolean {
  const first = attribution.instances.findIndex((instance) => isWithin(instance, tail));
  if (first < 0) return false;
  const block = code.blockOf(first);
  const before = code.shape.livePredecessors(block.id).map((id) => code.blocks[id]!);
  return [{ start: block.start, end: first }, ...before].some(({ start, end }) =>
    attribution.instances.slice(start, end).some((instance) => isWithin(instance, head)),
  );
}

/** Tells the events of an instance that are stopped at in another part of the same call, and so not here. */
export function belongsToOtherPart({ part: { whole, instance, source } }: Timeline): (event: Event) => boolean {
  const own = linelessCalls(instance);
  const others = (instance.caller ? whole.code.debug.instances : []).filter(
    (other) =>
      other.name === instance.name && other.caller && linelessCalls(other) !== own && whole.sourceOf(other) === source,
  );
  const shownBy = (parts: Instance[]): Set<FlowNode> =>
    new Set(
      parts.flatMap((other) => [...(whole.timelineOf(other)?.anchored ?? [])]).filter((node) => node !== source.exit),
    );
  const begun = shownBy(others.filter((other) => runsInto(whole, other, instance)));
  const ahead = shownBy(others.filter((other) => runsInto(whole, instance, other)));
  const isBehind = (node: FlowNode): boolean =>
    [...begun].some((last) => node === last || flowOf(source).isAhead(node, last));
  const isToCome = (node: FlowNode): boolean =>
    [...ahead].some((next) => node === next || flowOf(source).isAhead(next, node));
  if (begun.size + ahead.size === 0) return () => false;
  return (event) =>
    [...nodesOf(event)].some((node) => (event.isAnchored ? begun.has(node) : isBehind(node) || isToCome(node)));
}
