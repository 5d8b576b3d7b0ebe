// gcc unrolls a loop late, and does not adjust the expressions by which it describes the loop's variables: each copy
// of the body may keep the first one's, or add a step twice. Only a plain register or slot is still to be believed.
import type { Sighting } from '../currency/sighting';
import type { VariableVersions } from '../currency/versions';
import type { FileAddress, Variable } from '../dwarf/model';
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import { indexesOf } from '../points/instance-code';
import type { Timeline } from '../points/timeline';
import { RSP } from '../x86/registers';

interface Unrolled {
  readonly loop: Loop;
  /** The block that heads its machine loop. */
  readonly head: number;
}

const RENAMES = / -f(unroll(-all)?-loops|profile-use|rename-registers|web)\b/;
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

/** `-funroll-loops` also renames registers. The variable may then be left with one arm of the choice that assigns it. */
function isArmOfChoice(
  { timeline: { part }, changes }: VariableVersions,
  { expression, inputs, index }: Sighting,
): boolean {
  const { code, nodes, whole } = part;
  const value = expression ? undefined : inputs[0]?.value;
  if (value?.kind !== 'defined' || !RENAMES.test(code.debug.unit.producer)) return false;
  return indexesOf({ start: Math.max(value.index + 1, code.blockOf(index).start), end: index }).some((at) => {
    const { mnemonic, operands } = code.instructions[at]!;
    const arm =
      mnemonic.startsWith('cmov') && nodes[at] && changes(nodes[at]) && whole.values.cellOf(operands[1], at, 4);
    return arm && whole.values.at(arm, at, inputs[0]!.width) === value;
  });
}

export function mayBeGarbled(versions: VariableVersions, sighting: Sighting): boolean {
  const [{ timeline, subject, changes }, { expression, index }] = [versions, sighting];
  if (!timeline.hasMarkers) return false;
  if (isArmOfChoice(versions, sighting)) return true;
  const { code, flow } = timeline.part;
  const { id } = code.blockOf(index);
  const isAffected = memo(known, timeline, () => unrolledLoopsOf(timeline)).some(
    ({ loop, head }) => (id === head || !code.shape.dominates(id, head)) && flow.membersOf(loop).some(changes),
  );
  return (
    isAffected && (expression !== undefined || followsExpression(subject.variable, code.instructions[index]!.address))
  );
}
