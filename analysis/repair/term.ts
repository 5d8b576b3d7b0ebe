// 64-bit arithmetic, written as DWARF operations. Only those that gdb and lldb evaluate alike are used: they disagree
// on the sign of a stack entry, and so on arithmetic shifts, remainders and ordered comparisons.
import { toBytes } from '../dwarf/bytes';
import type { DataType, FileAddress } from '../dwarf/model';
import { ByteWriter } from '../writer/byte-writer';
import type { Cell } from '../x86/values';

/** Pushes one number. As the value of a narrower thing, its higher bits mean nothing. */
export interface Term {
  readonly code: readonly number[];
  readonly constant?: bigint;
  /** Set when it is a register plus a constant. */
  readonly base?: { readonly register: number; readonly offset: bigint };
}

const Op = {
  address: 0x03,
  signedConstant: 0x11,
  branch: 0x28,
  skip: 0x2f,
  literal: 0x30,
  register: 0x50,
  registerOffset: 0x70,
  extendedRegister: 0x90,
  load: 0x94,
  frameAddress: 0x9c,
  implicitValue: 0x9e,
  stackValue: 0x9f,
} as const;

const OPERATORS = {
  and: [0x1a, (a, b) => a & b],
  div: [0x1b, (a, b) => (b === 0n ? undefined : a / b)],
  minus: [0x1c, (a, b) => a - b],
  mul: [0x1e, (a, b) => a * b],
  or: [0x21, (a, b) => a | b],
  plus: [0x22, (a, b) => a + b],
  shl: [0x24, (a, b) => a << (b & 63n)],
  shr: [0x25, (a, b) => BigInt.asUintN(64, a) >> (b & 63n)],
  xor: [0x27, (a, b) => a ^ b],
} satisfies Record<string, [number, (a: bigint, b: bigint) => bigint | undefined]>;

/** `div` is signed. */
export type Operator = keyof typeof OPERATORS;

const sleb = (value: bigint): number[] => [...new ByteWriter().sleb(value).contents];

export function constant(number: bigint): Term {
  const value = BigInt.asIntN(64, number);
  const isLiteral = value >= 0n && value < 32n;
  return { constant: value, code: isLiteral ? [Op.literal + Number(value)] : [Op.signedConstant, ...sleb(value)] };
}

export function register(number: number, offset = 0n): Term {
  return { base: { register: number, offset }, code: [Op.registerOffset + number, ...sleb(BigInt.asIntN(64, offset))] };
}

export const fileAddress = (address: FileAddress): Term => ({ code: [Op.address, ...toBytes(BigInt(address), 8)] });

export function frameAddress(offset: number): Term {
  return binary('plus', { code: [Op.frameAddress] }, constant(BigInt(offset)));
}

/** Zero-extended. */
export const load = (address: Term, size: number): Term => ({ code: [...address.code, Op.load, size] });

/** Undefined for a vector register, and for a slot that is wider than a word. */
export function contentsOf(cell: Cell): Term | undefined {
  if (cell.kind === 'register') return cell.register < 16 ? register(cell.register) : undefined;
  return [1, 2, 4, 8].includes(cell.size) ? load(frameAddress(cell.offset), cell.size) : undefined;
}

export function binary(operator: Operator, left: Term, right: Term): Term {
  const [code, calculate] = OPERATORS[operator];
  const [a, b] = [left.constant, right.constant];
  const folded = a !== undefined && b !== undefined ? calculate(a, b) : undefined;
  if (folded !== undefined) return constant(folded);
  if (a !== undefined && b === undefined && (operator === 'plus' || operator === 'mul'))
    return binary(operator, right, left);
  if (b === (operator === 'and' ? -1n : operator === 'mul' || operator === 'div' ? 1n : 0n)) return left;
  if (b !== undefined && left.base && (operator === 'plus' || operator === 'minus'))
    return register(left.base.register, left.base.offset + (operator === 'plus' ? b : -b));
  return { code: [...left.code, ...right.code, code] };
}

export function extended(term: Term, bits: number, isSigned: boolean): Term {
  if (bits >= 64) return term;
  const low = binary('and', term, constant((1n << BigInt(bits)) - 1n));
  const sign = constant(1n << BigInt(bits - 1));
  return isSigned ? binary('minus', binary('xor', low, sign), sign) : low;
}

/** `term` is already extended to 64 bits. */
export function shiftedRight(term: Term, count: Term, isSigned: boolean): Term {
  if (!isSigned) return binary('shr', term, count);
  const sign = constant(1n << 63n);
  return binary('minus', binary('shr', binary('xor', term, sign), count), binary('shr', sign, count));
}

/** 1 or 0. */
export function isNonzero(term: Term): Term {
  return binary('shr', binary('or', term, binary('minus', constant(0n), term)), constant(63n));
}

/** Only the arm that is taken is evaluated. */
export function chosen(test: Term, ifNonzero: Term, ifZero: Term): Term {
  if (test.constant !== undefined) return test.constant === 0n ? ifZero : ifNonzero;
  const jump = (code: number, distance: number): number[] => [code, ...toBytes(BigInt(distance), 2)];
  const first = [...ifZero.code, ...jump(Op.skip, ifNonzero.code.length)];
  return { code: [...test.code, ...jump(Op.branch, first.length), ...first, ...ifNonzero.code] };
}

/** A value and not a place, so that no debugger offers to assign to what may be a dead copy. */
export function valueLocation({ code, constant: value }: Term, { kind, size }: DataType): Uint8Array {
  const isFloat = value !== undefined && kind === 'float';
  return Uint8Array.from(isFloat ? [Op.implicitValue, size, ...toBytes(value, size)] : [...code, Op.stackValue]);
}

export function cellLocation(cell: Cell): Uint8Array {
  if (cell.kind === 'stack') return Uint8Array.from(frameAddress(cell.offset).code);
  return Uint8Array.from(cell.register < 32 ? [Op.register + cell.register] : [Op.extendedRegister, cell.register]);
}
