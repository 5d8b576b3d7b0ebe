// The operations on 64-bit words that no polynomial expresses. They go by their names in SMT-LIB, less the `bv`.
type Calculation = (a: bigint, b: bigint) => bigint | undefined;

const unsigned = (value: bigint): bigint => BigInt.asUintN(64, value);
const shifting =
  (shift: Calculation): Calculation =>
  (a, b) =>
    b >= 0n && b < 64n ? shift(a, b) : undefined;
const dividing =
  (divide: Calculation): Calculation =>
  (a, b) =>
    b === 0n ? undefined : divide(a, b);

/** Of signed operands. The comparisons give 1 or 0. */
export const OPERATORS = {
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: shifting((a, b) => a << b),
  lshr: shifting((a, b) => unsigned(a) >> b),
  ashr: shifting((a, b) => a >> b),
  sdiv: dividing((a, b) => a / b),
  srem: dividing((a, b) => a % b),
  udiv: dividing((a, b) => unsigned(a) / unsigned(b)),
  urem: dividing((a, b) => unsigned(a) % unsigned(b)),
  slt: (a, b) => BigInt(a < b),
  ult: (a, b) => BigInt(unsigned(a) < unsigned(b)),
} satisfies Record<string, Calculation>;

export type Operator = keyof typeof OPERATORS;

export const isPowerOfTwo = (value: bigint | undefined): value is bigint =>
  value !== undefined && value > 0n && (value & (value - 1n)) === 0n;
