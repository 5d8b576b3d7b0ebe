import type { Bits } from './bits';

export const CARRY = 1n;
export const PARITY = 1n << 2n;
export const ZERO = 1n << 6n;
export const SIGN = 1n << 7n;
export const OVERFLOW = 1n << 11n;

/** The flags after an integer result. Carry and overflow are unknown where they are not given. */
export function flagsOf(result: bigint, size: number, carry?: boolean, overflow?: boolean): Bits {
  const signed = BigInt.asIntN(size * 8, result);
  return {
    value: (signed === 0n ? ZERO : 0n) | (signed < 0n ? SIGN : 0n) | (carry ? CARRY : 0n) | (overflow ? OVERFLOW : 0n),
    known: ZERO | SIGN | (carry === undefined ? 0n : CARRY) | (overflow === undefined ? 0n : OVERFLOW),
  };
}

const NEGATIONS: Record<string, string> = { no: 'o', ae: 'b', ne: 'e', a: 'be', ns: 's', np: 'p', ge: 'l', g: 'le' };
const NEEDS: Record<string, bigint> = {
  o: OVERFLOW,
  b: CARRY,
  e: ZERO,
  be: CARRY | ZERO,
  s: SIGN,
  p: PARITY,
  l: SIGN | OVERFLOW,
  le: SIGN | OVERFLOW | ZERO,
};

/** Whether a branch, setcc or cmovcc with this condition acts; undefined when the flags do not say. */
export function conditionHolds(condition: string | undefined, flags: Bits): boolean | undefined {
  const plain = NEGATIONS[condition ?? ''] ?? condition ?? '';
  const needs = NEEDS[plain];
  if (needs === undefined || (flags.known & needs) !== needs) return undefined;
  const isSet = (mask: bigint): boolean => (flags.value & mask) !== 0n;
  const holds = plain.startsWith('l') ? isSet(SIGN) !== isSet(OVERFLOW) || isSet(needs & ZERO) : isSet(needs);
  return holds === (plain === condition);
}
