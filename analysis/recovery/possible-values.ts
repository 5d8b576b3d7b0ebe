// What an assignment can give, whatever its operands were. When clang finds that only some bits of a value are used,
// it drops the mask or changes the constant, and still calls the result the variable.
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { toUnsigned } from '../dwarf/bytes';
import type { Unit } from '../dwarf/model';
import { isRegion } from '../points/gaps';
import type { Event } from '../points/timeline';
import { literalOperand } from '../source/evaluator/literals';
import { integerOf } from '../source/evaluator/operand';
import type { Expression } from '../source/model';

async function integerIn(expression: Expression, unit: Unit): Promise<bigint | undefined> {
  const operand = expression.kind === 'literal' ? literalOperand(expression.text, unit) : undefined;
  return operand?.type.kind === 'integer' ? integerOf(operand) : undefined;
}

async function mayEqual(expression: Expression, value: bigint, bits: number, unit: Unit): Promise<boolean> {
  if (expression.kind === 'choice')
    return (await mayEqual(expression.yes, value, bits, unit)) || mayEqual(expression.no, value, bits, unit);
  if (expression.kind === 'binary' && expression.operator === '+') {
    const added = await integerIn(expression.right, unit);
    return added === undefined || mayEqual(expression.left, BigInt.asUintN(bits, value - added), bits, unit);
  }
  if (expression.kind === 'binary' && expression.operator === '&') {
    const mask = await integerIn(expression.right, unit);
    return mask === undefined || (value & ~mask) === 0n;
  }
  const constant = await integerIn(expression, unit);
  return constant === undefined || BigInt.asUintN(bits, constant) === value;
}

/** All that the statement does is to give the variable this. */
function valueAssignedBy({ step }: Event, { subject }: Track): Expression | undefined {
  const [only, second] = isRegion(step) ? [] : step.expressions;
  if (only?.kind !== 'assign' || second || only.target.kind !== 'variable') return undefined;
  if (only.target.variable !== subject.declared) return undefined;
  if (only.operator === '&=') return { kind: 'binary', operator: '&', left: only.target, right: only.value };
  return only.operator === '=' ? only.value : undefined;
}

/** None of the assignments from which the version comes can give these bytes. */
export async function isImpossible(track: Track, version: Version, bytes: Uint8Array): Promise<boolean> {
  const { type } = track.subject.variable;
  if (type.kind !== 'integer' || type.flavor === 'bool') return false;
  const { unit } = track.story.timeline.part.code.debug;
  const assigned = track.versions.sourcesOf(version).map((event) => valueAssignedBy(event, track));
  for (const expression of assigned)
    if (!expression || (await mayEqual(expression, toUnsigned(bytes), type.size * 8, unit))) return false;
  return assigned.length > 0;
}
