// gcc unrolls a loop late, and does not adjust the expressions by which it describes the loop's variables: each copy
// of the body may keep the first one's, or add a step twice. Only a plain register or slot is still to be believed.
import type { Sighting } from '../currency/sighting';
import type { VariableVersions } from '../currency/versions';
import type { FileAddress, Variable } from '../dwarf/model';
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import type { Timeline } from '../points/timeline';
import { RSP } from '../x86/registers';

interface Unrolled {
  readonly loop: Loop;
  /** The block that heads its machine loop. */
  readonly head: number;
}

const known = new WeakMap<Timeline, Unrolled[]>();

/** Those whose test is marked twice on one way round the machine loop. */
function unrolledLoopsOf({ part, lanes }: Timeline): Unrolled[] {
  const { code } = part;
  return code.shape.loops.flatMap((lap) => {
    const loop = part.sourceLoopOf(lap);
    const tests = [...lap.members]
      .filter((id) => code.shape.loopOf(id) === lap)
      .flatMap((id) => lanes[id]!.events)
      .filter(({ step, isAnchored }) => isAnchored && loop && step === part.source.nodes[loop.header]);
    const isUnrolled = tests.some((first) =>
      tests.some((next) => next !== first && code.shape.dominates(first.lane.block.id, next.lane.block.id)),
    );
    return loop && isUnrolled ? [{ loop, head: lap.header }] : [];
  });
}

/** gcc goes on from an expression to whatever register has that value. */
function followsExpression({ location }: Variable, address: FileAddress): boolean {
  const entries = location.kind === 'list' ? location.entries : [];
  const own = entries.findLast(({ start, end }) => start.address <= address && address < end.address);
  return entries.some(
    ({ end, expression: { shape, inputs } }) =>
      end.address === own?.start.address &&
      shape.kind !== 'register' &&
      inputs.registers.some((register) => register !== RSP),
  );
}

export function mayBeGarbled(
  { timeline, subject, changes }: VariableVersions,
  { expression, index }: Sighting,
): boolean {
  if (!timeline.hasMarkers) return false;
  const { code, flow } = timeline.part;
  const { id } = code.blockOf(index);
  const isAffected = memo(known, timeline, () => unrolledLoopsOf(timeline)).some(
    ({ loop, head }) => (id === head || !code.shape.dominates(id, head)) && flow.membersOf(loop).some(changes),
  );
  return (
    isAffected && (expression !== undefined || followsExpression(subject.variable, code.instructions[index]!.address))
  );
}
