import { toUnsigned } from '../dwarf/bytes';

/** A register's or memory cell's contents, of which only the bits in `known` count. */
export interface Bits {
  readonly value: bigint;
  readonly known: bigint;
}

export const UNKNOWN: Bits = { value: 0n, known: 0n };

const masks: bigint[] = [];

export function maskOf(size: number): bigint {
  return (masks[size] ??= (1n << BigInt(size * 8)) - 1n);
}

export function bitsOf(value: bigint | undefined, size: number): Bits {
  return value === undefined ? UNKNOWN : { value: value & maskOf(size), known: maskOf(size) };
}

/** The low `size` bytes, if all of them are known. */
export function lowOf({ value, known }: Bits, size: number): bigint | undefined {
  const mask = maskOf(size);
  return (known & mask) === mask ? value & mask : undefined;
}

export function bitsOfBytes(bytes: Uint8Array | undefined): Bits {
  return bytes ? bitsOf(toUnsigned(bytes), bytes.length) : UNKNOWN;
}

/** `old` with `size` bytes at `offset` replaced. */
export function splice(old: Bits, part: Bits, size: number, offset = 0): Bits {
  const shift = BigInt(offset * 8);
  const mask = maskOf(size) << shift;
  return {
    value: (old.value & ~mask) | ((part.value << shift) & mask),
    known: (old.known & ~mask) | ((part.known << shift) & mask),
  };
}

export function slice({ value, known }: Bits, offset: number, size: number): Bits {
  const shift = BigInt(offset * 8);
  return { value: (value >> shift) & maskOf(size), known: (known >> shift) & maskOf(size) };
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}
