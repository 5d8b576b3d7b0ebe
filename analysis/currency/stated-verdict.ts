// What the DWARF alone says of a variable. This is all there is at -O0, for statics, and without a source model.
import { toBytes, toUnsigned } from '../dwarf/bytes';
import type { DwarfExpression, Variable, ViewedAddress } from '../dwarf/model';
import { expressionAt, type LocationContext, readLocation, type WholeLocationResult } from '../dwarf/read-location';
import { positionAt } from '../frames/inline-chain';
import type { PieceVerdict, Value, Verdict, WholeVerdict } from './verdict';

export type TargetJudge = (variable: Variable) => Promise<Verdict>;

export const nonresident = (reason: string): WholeVerdict => ({ state: 'nonresident', reason, evidence: [] });

export async function valueOfResult(
  result: Exclude<WholeLocationResult, { kind: 'unavailable' }>,
  judgeTarget: TargetJudge,
): Promise<Value> {
  if (result.kind !== 'implicit-pointer') return result;
  const { bytes, variable, byteOffset } = result;
  const target: Verdict =
    bytes || !variable
      ? { state: 'current', value: { kind: 'bytes', bytes: bytes ?? new Uint8Array() }, evidence: [] }
      : await judgeTarget(variable);
  return { kind: 'implicit-pointer', target, byteOffset };
}

export const usesEntryValue = ({ inputs }: DwarfExpression): boolean =>
  inputs.entryRegisters.length > 0 || inputs.usesParameterReference;

/** One verdict for the pieces of a variable: a whole one where they agree, or where it is a scalar. */
export async function joinPieces(
  variable: Variable,
  parts: readonly PieceVerdict[],
  context: LocationContext,
): Promise<Verdict> {
  let joined = 0n;
  const pieces: PieceVerdict[] = [];
  for (const part of parts) {
    const { verdict, bitOffset, bitSize } = part;
    const value = 'value' in verdict ? verdict.value : undefined;
    const bytes =
      value?.kind === 'memory'
        ? await context.readMemory(value.address, Math.ceil(bitSize / 8))
        : value?.kind === 'bytes'
          ? value.bytes
          : undefined;
    if (bytes) joined |= BigInt.asUintN(bitSize, toUnsigned(bytes)) << BigInt(bitOffset);
    pieces.push(
      value?.kind === 'memory' && !bytes ? { ...part, verdict: nonresident('its memory cannot be read') } : part,
    );
  }
  const bytes = toBytes(joined, variable.type.size);
  const verdicts = pieces.map(({ verdict }) => verdict);
  const evidence = verdicts.flatMap((verdict) => verdict.evidence);
  const lost = verdicts.filter((verdict) => !('value' in verdict));
  const isScalar = !['struct', 'union', 'array'].includes(variable.type.kind);
  if (lost.length === verdicts.length || (isScalar && lost.length > 0))
    return lost.find(({ state }) => state === 'nonresident') ?? lost[0]!;
  if (
    !verdicts.every(
      (verdict) =>
        (verdict.state === 'current' || verdict.state === 'recovered') && verdict.value.kind !== 'implicit-pointer',
    )
  )
    return { state: 'pieces', bytes, pieces, evidence };
  const worst = verdicts.find(({ state }) => state === 'recovered') ?? verdicts[0]!;
  return { ...worst, value: { kind: 'bytes', bytes }, evidence } as WholeVerdict;
}

function whyUnlocated({ location, scope }: Variable, at: ViewedAddress): string {
  if (location.kind === 'unreadable') return `its debug information cannot be read: ${location.reason}`;
  const ends =
    location.kind === 'list' ? location.entries.map(({ end }) => end.address).filter((end) => end <= at.address) : [];
  const line = scope && ends.length > 0 ? positionAt(scope.instance.owner, Math.max(...ends) - 1)?.line : undefined;
  return line ? `lost at line ${line}` : 'optimized away';
}

export async function statedVerdict(
  variable: Variable,
  at: ViewedAddress,
  context: LocationContext,
  judgeTarget: TargetJudge,
): Promise<Verdict> {
  const expression = expressionAt(variable, at);
  if (!expression) return nonresident(whyUnlocated(variable, at));
  if (expression.isMarkedUninitialized) return { state: 'uninitialized', evidence: [] };
  const verdictOf = async (result: WholeLocationResult): Promise<WholeVerdict> => {
    if (result.kind === 'unavailable') return nonresident(`it ${result.reason}`);
    const value = await valueOfResult(result, judgeTarget);
    if (!usesEntryValue(expression))
      return { state: 'current', value, evidence: [{ text: 'The debug information says where it is.' }] };
    return {
      state: 'recovered',
      method: 'entry-value',
      value,
      evidence: [{ text: 'It follows from what the caller passed, which the call site records.' }],
    };
  };
  const result = await readLocation(expression, variable.type.size, context);
  if (result.kind !== 'pieces') return verdictOf(result);
  const pieces = await Promise.all(
    result.pieces.map(async ({ bitOffset, bitSize, result: part }) => ({
      bitOffset,
      bitSize,
      verdict: await verdictOf(part),
    })),
  );
  return joinPieces(variable, pieces, context);
}
