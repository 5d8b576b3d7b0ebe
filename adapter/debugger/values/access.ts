// Reading a datum and following pointers. Whatever is read passes its standing on to what is made from it.
import type { BitRange, GdbValue } from '../../gdb/values';
import {
  addressOf,
  byteSizeOf,
  datumOf,
  implicitPointerAt,
  piecesIn,
  wholeDatum,
  type Datum,
  type Piece,
} from './datum';
import type { FrameValues } from './frame-values';
import type { MemoryCheck } from './memory-check';
import { because, isAbsent, Unavailable, worst, type Standing } from './standing';

export interface Operand {
  readonly value: GdbValue;
  readonly standing: Standing;
}

const NO_ADDRESS = because('nonresident', 'the pointer was optimized away, though what it points to is known');

export function pieceStanding(piece: Piece, memory: MemoryCheck): Standing {
  const standing = piece.implicit ? worst(piece.standing, NO_ADDRESS) : piece.standing;
  if (piece.address === undefined) return standing;
  return worst(standing, memory.range(piece.address, Math.ceil(piece.bitSize / 8)));
}

/** Of the first `bitSize` bits, taken together. */
export function contentStanding(datum: Datum, memory: MemoryCheck, bitSize = datum.value.bitSize): Standing {
  const address = addressOf(datum.value);
  return worst(
    datum.standing,
    ...piecesIn(datum.pieces, [0, bitSize]).map((piece) => pieceStanding(piece, memory)),
    ...(address === undefined ? [] : [memory.range(address, byteSizeOf({ ...datum.value, bitSize }))]),
  );
}

/** Replaces a scalar whose store was moved with the value that the source gives it, where that is known. */
export async function settled(frame: FrameValues, datum: Datum): Promise<Datum> {
  const { value } = datum;
  const address = addressOf(value);
  const isWholeScalar = (value.kind === 'scalar' || value.kind === 'pointer') && !value.bitShift;
  if (address === undefined || !isWholeScalar || value.bitSize % 8 !== 0 || isAbsent(datum.standing)) return datum;
  const expected = (await frame.memory()).expected(address, value.bitSize / 8);
  if (!expected) return datum;
  const replaced = await frame.gdb.fromBytes({ sameAs: value.id }, expected.bytes);
  return replaced.bitSize === value.bitSize ? wholeDatum(replaced, worst(datum.standing, expected.standing)) : datum;
}

/** Takes a datum's value for use in a computation. Throws `Unavailable` if any of it is missing. */
export async function operandOf(frame: FrameValues, given: Datum, bitSize?: number): Promise<Operand> {
  if (isAbsent(given.standing)) throw new Unavailable(given.standing);
  const datum = await settled(frame, given);
  const isFromMemory = datum.value.address !== undefined || datum.pieces.length > 0;
  const standing = isFromMemory ? contentStanding(datum, await frame.memory(), bitSize) : datum.standing;
  if (isAbsent(standing)) throw new Unavailable(standing);
  return { value: datum.value, standing };
}

export function asImplicitPointer({ pieces, value }: Datum): Piece | undefined {
  const all: BitRange = [0, value.bitSize];
  return value.kind === 'pointer' || value.kind === 'reference' ? implicitPointerAt(pieces, all) : undefined;
}

/** What a pointer or reference leads to. `wholeObject` gives the most derived class. */
export async function follow(frame: FrameValues, pointer: Datum, wholeObject = false): Promise<Datum> {
  const implicit = await followImplicit(frame, pointer, 0);
  if (implicit) return implicit;
  const { value, standing } = await operandOf(frame, pointer);
  return wholeDatum(await frame.gdb.follow(value, wholeObject), standing);
}

/** Undefined unless the pointer is implicit. */
export async function followImplicit(frame: FrameValues, pointer: Datum, bytes: number): Promise<Datum | undefined> {
  const piece = asImplicitPointer(pointer);
  if (!piece?.implicit) return undefined;
  const { target, byteOffset } = piece.implicit;
  const datum = await datumOf(frame.gdb, { targetOf: pointer.value.id }, target, byteOffset + bytes);
  return { ...datum, standing: worst(pointer.standing, piece.standing, datum.standing) };
}

/** A reference stands for what it refers to. */
export async function throughReference(frame: FrameValues, datum: Datum, wholeObject = false): Promise<Datum> {
  return datum.value.kind === 'reference' ? follow(frame, datum, wholeObject) : datum;
}
