// A typed value in gdb, together with what Candor knows of each of its bits.
import type { Value, Verdict, WholeVerdict } from '../../../analysis/currency/verdict';
import type { Variable } from '../../../analysis/dwarf/model';
import type { BitRange, GdbValue, GdbValues, Part, TypeSource } from '../../gdb/values';
import { because, CURRENT, isAbsent, standingOf, worst, type Standing } from './standing';

export type ImplicitPointer = Extract<Value, { kind: 'implicit-pointer' }>;

export interface Piece {
  readonly bitOffset: number;
  readonly bitSize: number;
  readonly standing: Standing;
  /** These bits are a pointer that no longer exists. */
  readonly implicit?: ImplicitPointer;
  /** These bits were copied from memory. */
  readonly address?: bigint;
}

export interface Datum {
  /** Holds filler wherever the standing is absent or the pointer implicit. */
  readonly value: GdbValue;
  /** Applies to all of it, and includes that of any pointer that led to it. Disturbances are not yet counted. */
  readonly standing: Standing;
  readonly pieces: readonly Piece[];
  /** Set when it is a variable or part of one. */
  readonly origin?: { readonly variable: Variable; readonly bitOffset: number };
  /** Set when it is a register or one of gdb's own variables. */
  readonly dollarName?: string;
}

export function wholeDatum(value: GdbValue, standing: Standing = CURRENT): Datum {
  return { value, standing, pieces: [] };
}

/** The object that starts `byteOffset` into what the verdict describes. */
export async function datumOf(gdb: GdbValues, type: TypeSource, verdict: Verdict, byteOffset = 0): Promise<Datum> {
  if (verdict.state === 'pieces') {
    const pieces = verdict.pieces.map((piece) => pieceOf(piece.verdict, piece.bitOffset, piece.bitSize));
    return assemble(gdb, type, verdict.bytes, pieces, { ...CURRENT, evidence: verdict.evidence }, byteOffset);
  }
  const standing = standingOf(verdict);
  // Address zero gives a value of the right type, however large, that is never read.
  if (!('value' in verdict)) {
    return wholeDatum(await gdb.inMemory(type, 0n).catch(() => gdb.fromBytes(type, new Uint8Array())), standing);
  }
  const { value } = verdict;
  if (value.kind === 'memory')
    return wholeDatum(await gdb.inMemory(type, value.address + BigInt(byteOffset)), standing);
  if (value.kind === 'bytes') return assemble(gdb, type, value.bytes, [], standing, byteOffset);
  return assemble(gdb, type, new Uint8Array(8), [pieceOf(verdict, 0, 64)], standing, byteOffset);
}

function pieceOf(verdict: WholeVerdict, bitOffset: number, bitSize: number): Piece {
  const value = 'value' in verdict ? verdict.value : undefined;
  return {
    bitOffset,
    bitSize,
    standing: standingOf(verdict),
    implicit: value?.kind === 'implicit-pointer' ? value : undefined,
    address: value?.kind === 'memory' ? value.address : undefined,
  };
}

const BEYOND = because('nonresident', 'it lies outside what the debug information describes');

async function assemble(
  gdb: GdbValues,
  type: TypeSource,
  bytes: Uint8Array,
  described: readonly Piece[],
  standing: Standing,
  byteOffset: number,
): Promise<Datum> {
  const kept = byteOffset < 0 ? new Uint8Array() : bytes.subarray(byteOffset);
  const pieces = shifted(described, 8 * byteOffset, 8 * kept.length);
  const holes = pieces.filter((piece) => piece.implicit ?? isAbsent(piece.standing));
  const value = await gdb.fromBytes(
    type,
    kept,
    holes.map(({ bitOffset, bitSize }) => [bitOffset, bitSize]),
  );
  const missing = value.bitSize - 8 * kept.length;
  if (missing > 0) pieces.push({ bitOffset: 8 * kept.length, bitSize: missing, standing: BEYOND });
  return { value, standing, pieces: piecesIn(pieces, [0, value.bitSize]) };
}

export function piecesIn(pieces: readonly Piece[], [offset, size]: BitRange): Piece[] {
  return pieces.filter(({ bitOffset, bitSize }) => bitOffset < offset + size && bitOffset + bitSize > offset);
}

function shifted(pieces: readonly Piece[], offset: number, size: number): Piece[] {
  return piecesIn(pieces, [offset, size]).map((piece) => ({ ...piece, bitOffset: piece.bitOffset - offset }));
}

/** A member or element. */
export function partOf(whole: Datum, { value, bitOffset }: Part): Datum {
  if (bitOffset === undefined) return wholeDatum(value, worst(whole.standing, ...whole.pieces.map((p) => p.standing)));
  return {
    value,
    standing: whole.standing,
    pieces: shifted(whole.pieces, bitOffset, value.bitSize),
    origin: whole.origin && { ...whole.origin, bitOffset: whole.origin.bitOffset + bitOffset },
  };
}

/** Set when exactly these bits are one implicit pointer. */
export function implicitPointerAt(pieces: readonly Piece[], [offset, size]: BitRange): Piece | undefined {
  return pieces.find(({ implicit, bitOffset, bitSize }) => implicit && bitOffset === offset && bitSize === size);
}

export function addressOf({ address }: GdbValue): bigint | undefined {
  return address === undefined ? undefined : BigInt(address);
}

export function byteSizeOf({ bitShift = 0, bitSize }: GdbValue): number {
  return Math.ceil((bitShift + bitSize) / 8);
}
