import type { BinaryOperator, UnaryOperator } from '../operations';

export const COMPARISONS: Partial<Record<BinaryOperator, (a: bigint | number, b: bigint | number) => boolean>> = {
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
};

export function interpret(value: bigint, bits: number, isSigned: boolean): bigint {
  return isSigned ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value);
}

export function integerUnary(operator: UnaryOperator, value: bigint, bits: number, isSigned: boolean): bigint {
  if (operator === 'not') return ~value;
  return operator === 'neg' || interpret(value, bits, isSigned) < 0n ? -value : value;
}

/** Only the low `bits` of the result mean anything. Undefined for a division by zero, or a shift by a negative count. */
export function integerBinary(
  operator: BinaryOperator,
  left: bigint,
  right: bigint,
  bits: number,
  isSigned: boolean,
): bigint | undefined {
  const [a, b] = [interpret(left, bits, isSigned), interpret(right, bits, isSigned)];
  const count = BigInt(Math.min(Number(BigInt.asUintN(bits, right)), bits));
  // gcc gives these for some bit-fields, and does not mean the zero that they would make.
  if (operator.startsWith('sh') && BigInt.asIntN(bits, right) < 0n) return undefined;
  switch (operator) {
    case 'plus':
      return a + b;
    case 'minus':
      return a - b;
    case 'mul':
      return a * b;
    case 'and':
      return a & b;
    case 'or':
      return a | b;
    case 'xor':
      return a ^ b;
    case 'div':
      return b === 0n ? undefined : a / b;
    case 'mod':
      return b === 0n ? undefined : a % b;
    case 'shl':
      return a << count;
    case 'shr':
      return BigInt.asUintN(bits, a) >> count;
    case 'shra':
      return BigInt.asIntN(bits, a) >> count;
    default:
      return COMPARISONS[operator]?.(a, b) ? 1n : 0n;
  }
}

const scratch = new DataView(new ArrayBuffer(8));

export function floatOfBits(value: bigint, bits: number): number {
  scratch.setBigUint64(0, value, true);
  return bits === 32 ? scratch.getFloat32(0, true) : scratch.getFloat64(0, true);
}

/** Rounding a double's sum, difference, product or quotient gives what single precision would have. */
export function bitsOfFloat(value: number, bits: number): bigint {
  if (bits === 32) scratch.setFloat32(0, value, true);
  else scratch.setFloat64(0, value, true);
  return BigInt.asUintN(bits, scratch.getBigUint64(0, true));
}

export function floatBinary(operator: BinaryOperator, a: number, b: number): number | undefined {
  const results: Partial<Record<BinaryOperator, number>> = { plus: a + b, minus: a - b, mul: a * b, div: a / b };
  return results[operator];
}
