// Typed values and their operators, by the rules of gdb's evaluator, since that has the last word on a condition.
import type { DataType } from '../../../../analysis/dwarf/model';
import { commonType, INT, isArithmetic, pointerTo, promoted } from '../../../../analysis/source/evaluator/types';
import { memberNamed } from '../../../../analysis/source/members';
import { binary, choice, constant, isComparison, narrow, UNSURE, ZERO } from './term';
import type { Comparison, Operator, Term } from './term';

/** The message completes "This breakpoint is slow, because". */
export class NotCompiled extends Error {}

/** `bits` are the value's own, at the low end of a word whose other bits may be anything. */
export type Operand = { readonly type: DataType } & (
  { readonly bits: Term } | { readonly address: Term; readonly mayFault: boolean }
);

const SIZES = [1, 2, 4, 8];

export function unsupported(what: string): NotCompiled {
  return new NotCompiled(`its condition uses ${what}`);
}

function isSigned(type: DataType): boolean {
  return type.kind === 'integer' && type.isSigned;
}

function bitsOf(operand: Operand): Term {
  if (!SIZES.includes(operand.type.size)) throw unsupported(`a value of type ${operand.type.name}`);
  if ('bits' in operand) return operand.bits;
  return { kind: 'load', address: operand.address, size: operand.type.size, mayFault: operand.mayFault };
}

/** An integer or pointer, extended to the whole word. */
export function wordOf(operand: Operand): Term {
  const { type } = operand;
  if (type.kind === 'array' && 'address' in operand) return operand.address;
  if (type.kind !== 'pointer' && (type.kind !== 'integer' || !isArithmetic(type)))
    throw unsupported(`arithmetic on ${type.name}`);
  return narrow(bitsOf(operand), type.size * 8, isSigned(type));
}

function targetOf({ type }: Operand): DataType | undefined {
  return type.kind === 'pointer' ? type.target : type.kind === 'array' ? type.element : undefined;
}

export function throughReference(operand: Operand): Operand {
  const { type } = operand;
  return type.kind === 'reference' ? { type: type.target, address: bitsOf(operand), mayFault: true } : operand;
}

export function dereference(pointer: Operand): Operand {
  const type = targetOf(pointer);
  if (!type) throw unsupported(`an operator of ${pointer.type.name}`);
  return { type, address: wordOf(pointer), mayFault: true };
}

export function addressOf(operand: Operand): Operand {
  if (!('address' in operand)) throw unsupported('the address of a value that is not in memory');
  return { type: pointerTo(operand.type), bits: operand.address };
}

export function member(given: Operand, name: string, promotesBitFields: boolean): Operand {
  const object = targetOf(given) ? dereference(given) : given;
  const found = memberNamed(object.type, name);
  if (!found) throw unsupported(`"${name}", which is not a plain member of ${object.type.name}`);
  const { type, bitOffset, bitSize } = found;
  const field = (word: Term, skipped: number): Operand => {
    const bits = binary('>>', word, constant(skipped));
    if (bitSize === undefined) return { type, bits };
    const taken = promotesBitFields ? promoted(type, bitSize) : type;
    if (!taken) throw unsupported('a bit-field that is wider than an int');
    return { type: taken, bits: narrow(bits, bitSize, isSigned(type)) };
  };
  if ('bits' in object) return throughReference(field(bitsOf(object), bitOffset));
  const address = binary('+', object.address, constant(bitOffset >> 3));
  if (bitSize === undefined) return throughReference({ type, address, mayFault: object.mayFault });
  const size = SIZES.find((bytes) => bytes * 8 >= (bitOffset % 8) + bitSize);
  if (!size) throw unsupported('a bit-field that spans more than a word');
  return field({ kind: 'load', address, size, mayFault: true }, bitOffset % 8);
}

export function cast(type: DataType, operand: Operand): Operand {
  if (type.kind === 'integer' && type.flavor === 'bool') return { type, bits: binary('!=', wordOf(operand), ZERO) };
  // Between classes, gdb adjusts the pointer.
  const isBetweenRecords = [type, operand.type].every((each) => each.kind === 'pointer' && 'members' in each.target);
  if ((type.kind !== 'integer' && type.kind !== 'pointer') || isBetweenRecords)
    throw unsupported(`a cast to ${type.name}`);
  return { type, bits: wordOf(operand) };
}

export function promote(operand: Operand): Operand {
  const type = operand.type.kind === 'integer' ? promoted(operand.type) : undefined;
  if (!type) throw unsupported(`arithmetic on ${operand.type.name}`);
  return { type, bits: wordOf(operand) };
}

export function operate(operator: Operator, left: Operand, right: Operand): Operand {
  if (isComparison(operator) && [left, right].some(({ type }) => type.kind === 'float'))
    return { type: INT, bits: compareFloats(operator, left, right) };
  if (targetOf(left) ?? targetOf(right)) return operateOnPointer(operator, left, right);
  const [first, second] = [promote(left), promote(right)];
  if (operator === '<<' || operator === '>>') {
    const shifted = binary(operator, wordOf(first), wordOf(second), isSigned(first.type));
    const isInRange = binary('<', wordOf(second), constant(first.type.size * 8));
    return { type: first.type, bits: choice(isInRange, shifted, UNSURE) };
  }
  const type = commonType(first.type, second.type);
  const bits = binary(operator, wordOf(cast(type, first)), wordOf(cast(type, second)), isSigned(type));
  return { type: isComparison(operator) ? INT : type, bits };
}

function operateOnPointer(operator: Operator, left: Operand, right: Operand): Operand {
  // gdb compares two arrays by their contents.
  if (isComparison(operator) && (left.type.kind !== 'array' || right.type.kind !== 'array'))
    return { type: INT, bits: binary(operator, wordOf(left), wordOf(right)) };
  if (operator === '+' && !targetOf(left)) return operateOnPointer(operator, right, left);
  const target = targetOf(left);
  if (!target?.size || targetOf(right) || (operator !== '+' && operator !== '-'))
    throw unsupported(`"${operator}" on pointers`);
  const bits = binary(operator, wordOf(left), binary('*', wordOf(right), constant(target.size)));
  return { type: pointerTo(target), bits };
}

/** Stubs leave the vector unit and its status alone, so they compare a float with a number by the order of its bits. */
function compareFloats(operator: Comparison, left: Operand, right: Operand): Term {
  const isSwapped = numberIn(right) === undefined;
  const [variable, number] = isSwapped ? [right, numberIn(left)] : [left, numberIn(right)];
  const { size, kind } = variable.type;
  if (number === undefined || kind !== 'float' || !isArithmetic(variable.type))
    throw unsupported('floating-point values, other than to compare one with a number');
  const magnitude = narrow(bitsOf(variable), size * 8 - 1, false);
  const isNegative = binary('<', narrow(bitsOf(variable), size * 8, true), ZERO, true);
  let rank = choice(isNegative, binary('-', ZERO, magnitude), magnitude);
  let bound = rankOf(number, size);
  if (size === 4) {
    // A double may lie between two floats.
    rank = binary('*', rank, constant(2));
    bound = 2n * bound + BigInt(Math.sign(number - Math.fround(number)));
  }
  const sides = isSwapped ? ([constant(bound), rank] as const) : ([rank, constant(bound)] as const);
  const isNumber = binary('<=', magnitude, constant(rankOf(Infinity, size)));
  return choice(isNumber, binary(operator, ...sides, true), UNSURE);
}

function rankOf(number: number, size: number): bigint {
  const bytes = Buffer.alloc(8);
  if (size === 4) bytes.writeFloatLE(Math.abs(number));
  else bytes.writeDoubleLE(Math.abs(number));
  return number < 0 ? -bytes.readBigInt64LE() : bytes.readBigInt64LE();
}

/** A constant's value. An integer must be one that every floating-point type holds exactly. */
function numberIn(operand: Operand): number | undefined {
  if (!('bits' in operand) || operand.bits.kind !== 'constant' || !isArithmetic(operand.type)) return undefined;
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(operand.bits.value);
  if (operand.type.kind === 'float') {
    const number = operand.type.size === 4 ? bytes.readFloatLE() : bytes.readDoubleLE();
    return Number.isFinite(number) ? number : undefined;
  }
  const word = wordOf(operand);
  const number = word.kind === 'constant' && (isSigned(operand.type) || word.value >= 0n) ? Number(word.value) : NaN;
  return Math.abs(number) <= 2 ** 24 ? number : undefined;
}

export function negate(operand: Operand): Operand {
  const { type } = operand;
  if (type.kind !== 'float') return operate('-', { type: INT, bits: ZERO }, operand);
  return { type, bits: binary('+', bitsOf(operand), constant(1n << BigInt(type.size * 8 - 1))) };
}
