// The values that are compared, each as two 32-bit halves, since a run can give hundreds of millions of them.
import type { DataType } from '../../dwarf/model';

export interface Scalar {
  readonly kind: 'signed' | 'unsigned' | 'bool' | 'float' | 'pointer';
  readonly size: number;
}

export interface Bits {
  readonly low: number;
  readonly high: number;
}

/** Undefined for aggregates, and for numbers that do not fit a word. */
export function scalarOf(type: DataType): Scalar | undefined {
  const { size } = type;
  if (![1, 2, 4, 8].includes(size) || /complex|decimal|_BitInt/i.test(type.name)) return undefined;
  if (type.kind === 'pointer' || type.kind === 'reference') return { kind: 'pointer', size };
  if (type.kind === 'float') return size >= 4 ? { kind: 'float', size } : undefined;
  if (type.kind !== 'integer') return undefined;
  return { kind: type.flavor === 'bool' ? 'bool' : type.isSigned ? 'signed' : 'unsigned', size };
}

/** The bits of the low half that belong to the value. */
export function lowMask({ kind, size }: Scalar): number {
  return kind === 'bool' ? 1 : size >= 4 ? -1 : (1 << (8 * size)) - 1;
}

export const wordOf = ({ low, high }: Bits): bigint => (BigInt(high) << 32n) | BigInt(low);

export function bitsOf(word: bigint): Bits {
  return { low: Number(BigInt.asUintN(32, word)), high: Number(BigInt.asUintN(32, word >> 32n)) };
}

const words = new Uint32Array(2);
const [singles, doubles] = [new Float32Array(words.buffer), new Float64Array(words.buffer)];

function floatOf({ size }: Scalar, { low, high }: Bits): number {
  words[0] = low;
  words[1] = high;
  return size === 4 ? singles[0]! : doubles[0]!;
}

/** Relative, by the size of the type: room for fused and reordered operations, but not for lost digits. */
const DEFAULT_TOLERANCE: Readonly<Record<number, number>> = { 4: 1e-5, 8: 1e-9 };

export function areClose(scalar: Scalar, one: Bits, other: Bits, tolerance = DEFAULT_TOLERANCE[scalar.size]!): boolean {
  const [a, b] = [floatOf(scalar, one), floatOf(scalar, other)];
  if (!Number.isFinite(a) || !Number.isFinite(b)) return Object.is(a, b);
  return Math.abs(a - b) <= tolerance * Math.max(Math.abs(a), Math.abs(b));
}

export function numberText(scalar: Scalar, bits: Bits): string {
  if (scalar.kind === 'bool') return String(bits.low !== 0);
  if (scalar.kind !== 'float') {
    const value = wordOf(bits);
    return String(scalar.kind === 'signed' ? BigInt.asIntN(8 * scalar.size, value) : value);
  }
  const value = floatOf(scalar, bits);
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
  if (scalar.size === 8) return String(value);
  const shortest = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  return String(shortest.find((each) => Math.fround(each) === value));
}
