// The values on the expression stack, and the operations on them.
import { At, Encoding, Tag } from '../constants';
import type { Die } from '../die';
import type { BinaryOperator, UnaryOperator } from '../operations';
import {
  bitsOfFloat,
  COMPARISONS,
  floatBinary,
  floatOfBits,
  integerBinary,
  integerUnary,
  interpret,
} from './arithmetic';
import { Unavailable } from './unavailable';
import { lowBitsOf, type Unsized, unsized, unsizedBinary, unsizedUnary } from './unsized';

export interface StackType {
  /** `opaque` values, such as a long double, can be passed along but not computed with. */
  readonly kind: 'generic' | 'signed' | 'unsigned' | 'float' | 'opaque';
  readonly bits: number;
}

/** `raw` is the bit pattern, never negative. */
export type Sized = StackType & { readonly raw: bigint };
export type StackValue = Sized | Unsized;

export const GENERIC: StackType = { kind: 'generic', bits: 64 };
const MAX_TYPE_BITS = 512;
const KINDS: Readonly<Record<number, StackType['kind']>> = {
  [Encoding.signed]: 'signed',
  [Encoding.signedChar]: 'signed',
  [Encoding.unsigned]: 'unsigned',
  [Encoding.unsignedChar]: 'unsigned',
  [Encoding.boolean]: 'unsigned',
  [Encoding.utf]: 'unsigned',
  [Encoding.address]: 'unsigned',
  [Encoding.float]: 'float',
};

export function stackTypeOf(die: Die | undefined): StackType {
  if (!die) return GENERIC;
  // Only the name of one of clang's own types tells a width such as 1 or 33 bits.
  const namedBits = /^DW_ATE_\w+_(\d+)$/.exec(die.string(At.name) ?? '')?.[1];
  const bits = namedBits ? Number(namedBits) : (die.number(At.byteSize) ?? 0) * 8;
  if (die.tag !== Tag.baseType || bits < 1 || bits > MAX_TYPE_BITS)
    throw new Unavailable('is described with a type that cannot be read');
  const kind = KINDS[die.number(At.encoding) ?? 0] ?? 'opaque';
  return { kind: kind === 'float' && bits !== 32 && bits !== 64 ? 'opaque' : kind, bits };
}

export function sized({ kind, bits }: StackType, value: bigint): Sized {
  return { kind, bits, raw: BigInt.asUintN(bits, value) };
}

const isInteger = ({ kind }: StackType): boolean => kind !== 'float' && kind !== 'opaque';
const unsupported = (): Unavailable => new Unavailable('is described by arithmetic that Candor cannot repeat exactly');

function integerOf(value: Sized): bigint {
  if (!isInteger(value)) throw unsupported();
  return interpret(value.raw, value.bits, value.kind !== 'unsigned');
}

/** As an address or a condition. */
export function wordOf(value: StackValue): bigint {
  return value.kind === 'unsized' ? lowBitsOf(value, 64) : BigInt.asUintN(64, integerOf(value));
}

export function applyUnary(operator: UnaryOperator, value: StackValue): StackValue {
  if (value.kind === 'unsized') return unsizedUnary(operator, value);
  if (isInteger(value)) return sized(value, integerUnary(operator, value.raw, value.bits, value.kind !== 'unsigned'));
  if (value.kind === 'opaque' || operator === 'not') throw unsupported();
  const signBit = 1n << BigInt(value.bits - 1);
  return sized(value, operator === 'neg' ? value.raw ^ signBit : value.raw & ~signBit);
}

function applyToFloats(operator: BinaryOperator, left: Sized, right: Sized): Sized {
  if (left.kind !== 'float' || right.kind !== 'float' || left.bits !== right.bits) throw unsupported();
  const [a, b] = [floatOfBits(left.raw, left.bits), floatOfBits(right.raw, right.bits)];
  const compare = COMPARISONS[operator];
  if (compare) return sized(GENERIC, compare(a, b) ? 1n : 0n);
  const result = floatBinary(operator, a, b);
  // JavaScript does not keep the sign or payload of a NaN.
  if (result === undefined || Number.isNaN(result)) throw unsupported();
  return sized(left, bitsOfFloat(result, left.bits));
}

/** By the standard's rules, which gcc follows. */
export function applyBinary(operator: BinaryOperator, left: Sized, right: Sized): Sized {
  if (!isInteger(left) || !isInteger(right)) return applyToFloats(operator, left, right);
  const isShift = operator === 'shl' || operator === 'shr' || operator === 'shra';
  if (!isShift && left.bits !== right.bits) throw unsupported();
  // The generic type divides and compares as signed, but takes remainders as unsigned.
  const isSigned = left.kind === 'generic' ? operator !== 'mod' : left.kind === 'signed';
  const result = integerBinary(operator, left.raw, right.raw, left.bits, isSigned);
  if (result === undefined)
    throw new Unavailable(
      operator.startsWith('sh')
        ? 'is described by a shift with a negative count'
        : 'is described by a division by zero',
    );
  return sized(operator in COMPARISONS ? GENERIC : left, result);
}

/** clang mixes types freely. A conversion fixes the width of what follows, but not its sign. */
export function applyClangBinary(operator: BinaryOperator, left: StackValue, right: StackValue): StackValue {
  if (left.kind === 'unsized' && right.kind === 'unsized') return unsizedBinary(operator, left, right);
  const bits = Math.max(...[left, right].map((value) => (value.kind === 'unsized' ? 0 : value.bits)));
  const at = (value: StackValue, kind: 'signed' | 'unsigned'): Sized =>
    sized({ kind, bits }, value.kind === 'unsized' ? BigInt.asIntN(64, lowBitsOf(value, bits)) : integerOf(value));
  const result = applyBinary(operator, at(left, 'signed'), at(right, 'signed'));
  if (!(operator in COMPARISONS)) return result;
  if (result.raw !== applyBinary(operator, at(left, 'unsigned'), at(right, 'unsigned')).raw) {
    throw new Unavailable('is described by a comparison whose sign the compiler left out');
  }
  return unsized(result.raw);
}

export function convert(value: StackValue, type: StackType): Sized {
  const source = value.kind === 'unsized' ? sized(GENERIC, lowBitsOf(value, type.bits)) : value;
  if (source.kind === 'opaque' || type.kind === 'opaque') throw unsupported();
  if (source.kind === 'float') {
    const number = floatOfBits(source.raw, source.bits);
    if (type.kind === 'float' && !Number.isNaN(number)) return sized(type, bitsOfFloat(number, type.bits));
    if (!Number.isFinite(number)) throw unsupported();
    const whole = BigInt(Math.trunc(number));
    if (interpret(whole, type.bits, type.kind !== 'unsigned') !== whole) throw unsupported();
    return sized(type, whole);
  }
  // A generic value has no sign of its own, so it widens by that of its new type.
  const whole = source.kind === 'generic' && type.kind === 'unsigned' ? source.raw : integerOf(source);
  if (type.kind !== 'float') return sized(type, whole);
  // Going through a double would round twice.
  if (type.bits === 32 && BigInt(Number(whole)) !== whole) throw unsupported();
  return sized(type, bitsOfFloat(Number(whole), type.bits));
}

export function reinterpret(value: StackValue, type: StackType): Sized {
  const source = value.kind === 'unsized' ? sized(GENERIC, lowBitsOf(value, type.bits)) : value;
  if (source.bits < type.bits && type.kind !== 'generic') throw unsupported();
  return sized(type, source.raw);
}
