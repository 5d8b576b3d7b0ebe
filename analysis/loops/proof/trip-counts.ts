// The count at which a source loop ends, from its test alone. It holds wherever the source can only have come by
// that test failing, whatever the compiler made of the loop.
import type { Loop } from '../../flow/graph';
import type { FlowNode } from '../../source/model';
import type { Atom } from '../terms/atom';
import type { Comparison } from '../terms/comparisons';
import type { SourceTerms } from '../terms/source-terms';
import { type Term, termOf } from '../terms/term';
import { MATCHED_BITS } from './footprints';

/** The first count at which the comparison fails, given that it does. */
function firstFailure({ kind, difference, bits, sides = [] }: Comparison, count: Atom): Term | undefined {
  const start = difference.with(count, termOf(0));
  const exact = difference.linearIn(count)?.slope.constant;
  const slope = exact ?? difference.low(Math.min(bits, MATCHED_BITS)).linearIn(count)?.slope.constant;
  if (kind === 'unequal') return slope === 1n || slope === -1n ? start.times(-slope).wrapped(bits, false) : undefined;
  // A counter that wraps before it reaches its bound, going by ones, never reaches it.
  if (!slope || slope < 0n || (exact === undefined && (slope !== 1n || sides.every((side) => side.mentions(count)))))
    return undefined;
  // Only beside a small number does the sign of a 64-bit difference tell which operand is the greater.
  if (bits === 64 && !sides.some((side) => (side.with(count, termOf(0)).constant ?? -1n) >= 0n)) return undefined;
  const distance = start.times(-1).plus(slope - 1n);
  const { constant } = distance;
  if (constant !== undefined) return termOf(constant < 0n ? 0n : constant / slope);
  const isPositive = termOf(1).minus(distance.shifted(63));
  return distance.operated('udiv', termOf(slope)).times(isPositive);
}

/** In terms of sites outside the loop, were it to end by that test. With a statement `after` it, it must have. */
export function tripCountOf(
  source: SourceTerms,
  loop: Loop,
  after?: FlowNode,
): { count: Term; test: FlowNode } | undefined {
  const { flow } = source.part;
  const { shape } = flow;
  const latches = shape.livePredecessors(loop.header).filter((from) => loop.members.has(from));
  for (const test of flow.membersOf(loop)) {
    const exit = test.successors.find(({ to }) => !loop.members.has(to.id));
    if (typeof exit?.when !== 'boolean') continue;
    if (after && (shape.livePredecessors(exit.to.id).length > 1 || !flow.dominates(exit.to, after))) continue;
    if (shape.loopOf(test.id) !== loop || !latches.every((latch) => shape.dominates(test.id, latch))) continue;
    const { whenTrue, whenFalse, isOneComparison } = source.statement(test);
    const [staying] = exit.when ? whenFalse : whenTrue;
    if (!staying || !isOneComparison) continue;
    const [difference, sides] = [
      source.expanded(staying.difference),
      staying.sides?.map((side) => source.expanded(side)),
    ];
    const isFixed = (atom: Atom): boolean =>
      atom.kind === 'site'
        ? !loop.members.has(atom.site.node.id) || atom.site.kind === 'entering'
        : atom.kind !== 'content';
    const count =
      difference.atoms.every(isFixed) && firstFailure({ ...staying, difference, sides }, { kind: 'count', loop });
    if (count) return { count, test };
  }
  return undefined;
}
