import type { DataType, Member } from '../../dwarf/model';
import type { SourceVariable } from '../model';
import { bitsOf, bytesOf, decode, encode, wrap, type Scalar } from './scalars';
import { pointerTo } from './types';

export type Lazy<T> = () => Promise<T | undefined>;

/** A value or an object whose type is known. Its contents are fetched only when asked for. */
export interface Operand {
  readonly type: DataType;
  read(offset: number, size: number): Promise<Uint8Array | undefined>;
  /** Set for an object. */
  readonly address?: Lazy<bigint>;
  /** Set for a local variable or a part of one. */
  readonly within?: { readonly variable: SourceVariable; readonly bitOffset: Lazy<number> };
  /** Set for a bit-field. */
  readonly bitSize?: number;
}

export function once<T>(make: Lazy<T>): Lazy<T> {
  let result: Promise<T | undefined> | undefined;
  return () => (result ??= make());
}

export function fromBytes(type: DataType, bytes: Lazy<Uint8Array>): Operand {
  const fetch = once(bytes);
  return {
    type,
    async read(offset, size): Promise<Uint8Array | undefined> {
      const whole = await fetch();
      return whole && offset >= 0 && offset + size <= whole.length ? whole.subarray(offset, offset + size) : undefined;
    },
  };
}

export function fromScalar(type: DataType, compute: Lazy<Scalar>): Operand {
  return fromBytes(type.isVolatile ? { ...type, isVolatile: false } : type, async () => {
    const value = await compute();
    return value === undefined ? undefined : encode(type, value);
  });
}

export function constant(type: DataType, value: Scalar): Operand {
  return fromScalar(type, async () => value);
}

export function inMemory(
  type: DataType,
  locate: Lazy<bigint>,
  load: (address: bigint, size: number) => Promise<Uint8Array | undefined>,
): Operand {
  const address = once(locate);
  return {
    type,
    address,
    async read(offset, size): Promise<Uint8Array | undefined> {
      const start = await address();
      return start ? load(BigInt.asUintN(64, start + BigInt(offset)), size) : undefined;
    },
  };
}

export async function contentsOf(operand: Operand | undefined): Promise<Uint8Array | undefined> {
  if (!operand || operand.type.isVolatile || operand.type.size <= 0) return undefined;
  return operand.read(0, operand.type.size);
}

export async function scalarOf(operand: Operand | undefined): Promise<Scalar | undefined> {
  if (!operand || !/^(integer|float|pointer|reference)$/.test(operand.type.kind)) return undefined;
  const bytes = await contentsOf(operand);
  return bytes && decode(operand.type, bytes);
}

export async function integerOf(operand: Operand | undefined): Promise<bigint | undefined> {
  const value = await scalarOf(operand);
  return typeof value === 'bigint' ? value : undefined;
}

/** An array as a value is the address of its first element. */
export function decayed(operand: Operand): Operand {
  const { type, address = async (): Promise<undefined> => undefined } = operand;
  if (type.kind === 'function') return fromScalar(pointerTo(type), address);
  return type.kind === 'array' ? fromScalar(pointerTo(type.element), address) : operand;
}

/** The part of an object that starts at an offset in bytes. */
export function partOf(whole: Operand, type: DataType, locate: Lazy<number>): Operand {
  const offset = once(locate);
  const { address, within } = whole;
  return {
    type: whole.type.isVolatile ? { ...type, isVolatile: true } : type,
    async read(from, size): Promise<Uint8Array | undefined> {
      const start = await offset();
      return start === undefined ? undefined : whole.read(start + from, size);
    },
    address: address && both(address, offset, (base, start) => BigInt.asUintN(64, base + BigInt(start))),
    within: within && { ...within, bitOffset: both(within.bitOffset, offset, (base, start) => base + start * 8) },
  };
}

export function memberOf(whole: Operand, { type, bitOffset, bitSize }: Member): Operand {
  const part = partOf(whole, type, async () => Math.floor(bitOffset / 8));
  if (bitSize === undefined) return part;
  const shift = bitOffset % 8;
  const value = fromBytes(part.type, async () => {
    const bytes = await part.read(0, Math.ceil((shift + bitSize) / 8));
    return bytes && bytesOf(wrap(type, bitsOf(bytes) >> BigInt(shift), bitSize), type.size);
  });
  const within = part.within && {
    ...part.within,
    bitOffset: both(
      part.within.bitOffset,
      async () => shift,
      (a, b) => a + b,
    ),
  };
  return { ...value, address: part.address, within, bitSize };
}

/** Combines two results, and does not ask for the second if the first is unknown. */
export function both<A, B, R>(first: Lazy<A>, second: Lazy<B>, combine: (a: A, b: B) => R | undefined): Lazy<R> {
  return async () => {
    const a = await first();
    const b = a === undefined ? undefined : await second();
    return a === undefined || b === undefined ? undefined : combine(a, b);
  };
}
