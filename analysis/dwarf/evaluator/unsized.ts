// clang copies narrow arithmetic into DWARF without its width: a 32-bit division or shift arrives as a 64-bit one,
// and signed and unsigned comparisons arrive alike. Such a value is computed at every width that it may have
// had, and is used only where the readings that remain possible agree.
import type { BinaryOperator, UnaryOperator } from '../operations';
import { COMPARISONS, integerBinary, integerUnary } from './arithmetic';
import { Unavailable } from './unavailable';

const WIDTHS = [8, 16, 32, 64];

export interface Unsized {
  readonly kind: 'unsized';
  /** The result at each of WIDTHS; undefined where it divides by zero. */
  readonly readings: readonly (bigint | undefined)[];
  /** The width of the register or load that it comes from, where the expression shows that. */
  readonly sourceBits: number | undefined;
}

export function unsized(value: bigint, sourceBits?: number): Unsized {
  return { kind: 'unsized', readings: WIDTHS.map(() => value), sourceBits };
}

function agreed(candidates: readonly (bigint | undefined)[]): bigint {
  const [first] = candidates;
  if (first !== undefined && candidates.every((candidate) => candidate === first)) return first;
  throw new Unavailable('is described by arithmetic whose width or sign the compiler left out');
}

/** Indexes of the widths at which a result of `bits` bits may have been computed. */
function possibleWidths(bits: number, sourceBits: number | undefined): number[] {
  const isSettled = sourceBits === 32 && bits <= 32;
  return WIDTHS.flatMap((width, index) => (width >= Math.min(bits, 64) && (!isSettled || width <= 32) ? [index] : []));
}

export function lowBitsOf({ readings, sourceBits }: Unsized, bits: number): bigint {
  const low = (reading: bigint | undefined): bigint | undefined =>
    reading && BigInt.asUintN(Math.min(bits, 64), reading);
  return agreed(possibleWidths(Math.max(bits, sourceBits ?? 0), sourceBits).map((index) => low(readings[index])));
}

export function unsizedUnary(operator: UnaryOperator, value: Unsized): Unsized {
  const readings = value.readings.map((each, index) =>
    each === undefined ? undefined : integerUnary(operator, each, WIDTHS[index] ?? 64, true),
  );
  return { ...value, readings };
}

export function unsizedBinary(operator: BinaryOperator, left: Unsized, right: Unsized): Unsized {
  const at = (index: number, isSigned: boolean): bigint | undefined => {
    const [a, b] = [left.readings[index], right.readings[index]];
    return a === undefined || b === undefined
      ? undefined
      : integerBinary(operator, a, b, WIDTHS[index] ?? 64, isSigned);
  };
  const sourceBits = Math.max(left.sourceBits ?? 0, right.sourceBits ?? 0) || undefined;
  if (operator in COMPARISONS) {
    return unsized(
      agreed(possibleWidths(sourceBits ?? 32, sourceBits).flatMap((index) => [at(index, true), at(index, false)])),
    );
  }
  return { kind: 'unsized', readings: WIDTHS.map((_, index) => at(index, true)), sourceBits };
}
