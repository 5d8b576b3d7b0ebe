// clang keeps neighbouring bit-fields in one integer. When the code has no use for some of its bits, clang stops
// computing them, yet still describes the integer as the whole struct. Which bits those are is not recorded.
import { toBytes, toUnsigned } from '../dwarf/bytes';
import type { DataType, Variable } from '../dwarf/model';
import type { PieceVerdict, Verdict, WholeVerdict } from './verdict';

type Span = readonly [start: number, end: number];

const REASON = 'clang may have stopped computing this bit-field';

/** Makes suspect the bit-fields of a struct that clang took out of memory. */
export function doubtBitFields({ scope, type }: Variable, verdict: Verdict): Verdict {
  const owner = scope?.instance.owner;
  if (!owner?.isOptimized || owner.unit.compiler !== 'clang') return verdict;
  const value = 'value' in verdict ? verdict.value : undefined;
  const bytes = verdict.state === 'pieces' ? verdict.bytes : value?.kind === 'bytes' ? value.bytes : undefined;
  const fields = bytes ? bitFieldsOf(type, 0) : [];
  if (!bytes || fields.length === 0) return verdict;
  const pieces = verdict.state === 'pieces' ? verdict.pieces : [{ bitOffset: 0, bitSize: 8 * bytes.length, verdict }];
  return { state: 'pieces', bytes, pieces: pieces.flatMap((piece) => split(piece, fields, bytes)), evidence: [] };
}

function bitFieldsOf(type: DataType, start: number): Span[] {
  if (type.kind === 'array') {
    const inner = bitFieldsOf(type.element, 0);
    return inner.length > 0 ? [[start, start + 8 * type.size]] : [];
  }
  if (!('members' in type)) return [];
  return type.members.flatMap(({ type: inner, bitOffset, bitSize }): Span[] =>
    bitSize === undefined ? bitFieldsOf(inner, start + bitOffset) : [[start + bitOffset, start + bitOffset + bitSize]],
  );
}

function split(piece: PieceVerdict, fields: readonly Span[], whole: Uint8Array): PieceVerdict[] {
  const { bitOffset: start, bitSize, verdict } = piece;
  if ((verdict.state !== 'current' && verdict.state !== 'recovered') || verdict.value.kind === 'implicit-pointer')
    return [piece];
  const end = start + bitSize;
  const inside = fields.flat().filter((edge) => edge > start && edge < end);
  const edges = [...new Set([start, ...inside, end])].sort((a, b) => a - b);
  return edges.slice(0, -1).map((from, index): PieceVerdict => {
    const to = edges[index + 1] ?? end;
    const value = {
      kind: 'bytes',
      bytes: toBytes(BigInt.asUintN(to - from, toUnsigned(whole) >> BigInt(from)), Math.ceil((to - from) / 8)),
    } as const;
    const judged: WholeVerdict = fields.some(([first, last]) => first < to && last > from)
      ? { state: 'suspect', value, reason: REASON, evidence: [...verdict.evidence, { text: `${REASON}.` }] }
      : { ...verdict, value };
    return { bitOffset: from, bitSize: to - from, verdict: judged };
  });
}
