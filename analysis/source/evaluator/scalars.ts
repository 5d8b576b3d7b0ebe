// C's arithmetic on known values. Integers and pointers are bigints. Undefined behavior gives undefined.
import type { DataType } from '../../dwarf/model';

export type Scalar = bigint | number;

export function decode(type: DataType, bytes: Uint8Array): Scalar | undefined {
  if (bytes.length !== type.size) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (type.kind === 'float')
    return type.size === 4 ? view.getFloat32(0, true) : type.size === 8 ? view.getFloat64(0, true) : undefined;
  const value = wrap(type, bitsOf(bytes));
  return type.kind === 'integer' && type.flavor === 'bool' && value > 1n ? undefined : value;
}

/** Which NaN an operation gives depends on the instructions chosen, so none is encoded. */
export function encode(type: DataType, value: Scalar): Uint8Array | undefined {
  if (typeof value === 'bigint') return bytesOf(value, type.size);
  if (Number.isNaN(value)) return undefined;
  return new Uint8Array((type.size === 4 ? Float32Array.of(value) : Float64Array.of(value)).buffer);
}

export function bitsOf(bytes: Uint8Array): bigint {
  return bytes.reduceRight((bits, byte) => (bits << 8n) | BigInt(byte), 0n);
}

export function bytesOf(bits: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, index) => Number((bits >> BigInt(8 * index)) & 0xffn));
}

export function wrap(type: DataType, value: bigint, bitSize = type.size * 8): bigint {
  return type.kind === 'integer' && type.isSigned ? BigInt.asIntN(bitSize, value) : BigInt.asUintN(bitSize, value);
}

export function isTrue(value: Scalar): boolean {
  return value !== 0n && value !== 0;
}

export function convertScalar(value: Scalar, type: DataType): Scalar | undefined {
  if (type.kind === 'float') {
    if (type.size === 8) return Number(value);
    return Math.fround(typeof value === 'bigint' ? roundedToOdd(value) : value);
  }
  if (type.kind === 'integer' && type.flavor === 'bool') return BigInt(isTrue(value));
  if (typeof value === 'bigint') return wrap(type, value);
  return Number.isFinite(value) ? exactly(type, BigInt(Math.trunc(value))) : undefined;
}

/** Keeps a trace of the bits that a double cannot hold, so that rounding it again to a float is right. */
function roundedToOdd(value: bigint): number {
  if (value < 0n) return -roundedToOdd(-value);
  const dropped = BigInt(Math.max(0, value.toString(2).length - 53));
  const kept = value >> dropped;
  return Number((kept << dropped === value ? kept : kept | 1n) << dropped);
}

function exactly(type: DataType, value: bigint): bigint | undefined {
  return wrap(type, value) === value ? value : undefined;
}

export const COMPARISONS: Readonly<Record<string, (a: Scalar, b: Scalar) => boolean>> = {
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '>': (a, b) => a > b,
  '<=': (a, b) => a <= b,
  '>=': (a, b) => a >= b,
};

/** Both operands have the result's type, except for the count of a shift. */
export function calculate(operator: string, type: DataType, a: Scalar, b: Scalar): Scalar | undefined {
  if (typeof a === 'number' && typeof b === 'number') {
    // A double holds the exact result closely enough that rounding it to a float rounds once.
    const result = { '+': a + b, '-': a - b, '*': a * b, '/': a / b }[operator];
    return result === undefined ? undefined : convertScalar(result, type);
  }
  if (typeof a !== 'bigint' || typeof b !== 'bigint') return undefined;
  const checked = (value: bigint): bigint | undefined =>
    type.kind === 'integer' && type.isSigned ? exactly(type, value) : wrap(type, value);
  switch (operator) {
    case '+':
      return checked(a + b);
    case '-':
      return checked(a - b);
    case '*':
      return checked(a * b);
    case '/':
    case '%':
      if (b === 0n || checked(a / b) === undefined) return undefined;
      return operator === '/' ? a / b : a % b;
    case '<<':
    case '>>':
      // gcc and clang define shifts of signed values by their bits, as C++20 does.
      if (b < 0n || b >= type.size * 8) return undefined;
      return wrap(type, operator === '<<' ? a << b : a >> b);
    default:
      return { '&': a & b, '|': a | b, '^': a ^ b }[operator];
  }
}

/** Whether the build's flags let the compiler give a floating-point operation another result than IEEE's. */
export function isInexact(operator: string, producer: string): boolean {
  const isLoose =
    / -(Ofast|ffast-math|funsafe-math-optimizations|fassociative-math|freciprocal-math|ffinite-math-only|fno-signed-zeros|frounding-math|fsingle-precision-constant|mfpmath=\S*387|ffp-model=fast)\b/;
  if (isLoose.test(producer)) return true;
  const hasFma = / -m(fma|avx512|arch=(?!(x86-64(-v2)?|k8|nocona|core2|nehalem|westmere|sandybridge|ivybridge)( |$)))/;
  return (
    (operator === '+' || operator === '-') &&
    hasFma.test(producer) &&
    !/ -(ffp-contract=off|mno-fma)( |$)/.test(producer)
  );
}
