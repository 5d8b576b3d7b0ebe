// `std::numeric_limits<T>::max()` and its kin, as the constants that they are.
import type { Expression } from '../model';

const CALL = /^(?:::)?std::numeric_limits<(.*)>::(min|max|lowest|epsilon|infinity)$/;
const WORDS =
  /^(?:std::)?(?:(u?)int(8|16|32|64)_t|(size_t))$|^(?:(un)?signed ?)?(char|short|int|long|long long)?( int)?$/;
const BITS: Readonly<Record<string, number>> = { char: 8, short: 16, long: 64, 'long long': 64, size_t: 64 };

function floatLimit(type: string, name: string): string | undefined {
  const [least, most, epsilon] =
    type === 'float' ? ['0x1p-126', '0x1.fffffep127', '0x1p-23'] : ['0x1p-1022', '0x1.fffffffffffffp1023', '0x1p-52'];
  return { min: least, max: most, lowest: most, epsilon, infinity: '1e999' }[name];
}

/** In two's complement, which a cast to the type brings into range. */
function integerLimit(type: string, name: string): string | undefined {
  const [matched, unsignedPrefix, digits, sizeType, unsignedWord, word] = WORDS.exec(type) ?? [];
  // The build's flags decide whether a plain char has a sign.
  if (!matched || type === 'char') return undefined;
  const bits = BigInt(digits ?? BITS[sizeType ?? word ?? ''] ?? 32);
  const isSigned = !unsignedPrefix && !sizeType && !unsignedWord;
  const least = isSigned ? 1n << (bits - 1n) : 0n;
  const value = { min: least, lowest: least, max: BigInt.asUintN(Number(bits), least - 1n) }[name];
  return value === undefined ? undefined : `${value}ul`;
}

/** `resolve` spells out a type's name. Undefined for any other callee. */
export function numericLimit(callee: string, resolve: (written: string) => string): Expression | undefined {
  const [, written, name] = CALL.exec(callee) ?? [];
  if (!written || !name) return undefined;
  const typeName = resolve(written.trim());
  const isFloat = typeName === 'float' || typeName === 'double';
  const text = isFloat ? floatLimit(typeName, name) : integerLimit(typeName, name);
  if (!text) return undefined;
  const literal: Expression = { kind: 'literal', text };
  const isNegated = isFloat && name === 'lowest';
  return { kind: 'cast', typeName, operand: isNegated ? { kind: 'unary', operator: '-', operand: literal } : literal };
}
