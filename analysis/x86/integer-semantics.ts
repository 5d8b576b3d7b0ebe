// What the common general-purpose instructions compute. Anything else leaves its results unknown.
import { bitsOf, lowOf, maskOf, UNKNOWN } from './bits';
import { CARRY, conditionHolds, flagsOf } from './flags';
import { RAX, RDX, RSP } from './registers';
import { effectiveAddress, type Step } from './step';

type Meaning = (step: Step) => void;

function sum(sign: 1n | -1n, options: { withCarry?: true; isTest?: true; byOne?: true } = {}): Meaning {
  return (step) => {
    const size = step.sizeOf(0);
    const cancels = sign < 0n && step.isSelfPaired;
    const [a, b] = cancels ? [0n, 0n] : [step.unsigned(0), options.byOne ? 1n : step.unsigned(1)];
    if (a === undefined || b === undefined || (options.withCarry && !(step.flags.known & CARRY))) return;
    const carry = options.withCarry ? step.flags.value & CARRY : 0n;
    const result = a + sign * (b + carry);
    const exact = BigInt.asIntN(size * 8, a) + sign * (BigInt.asIntN(size * 8, b) + carry);
    const carries = options.byOne ? undefined : result !== (result & maskOf(size));
    step.flags = flagsOf(result, size, carries, exact !== BigInt.asIntN(size * 8, exact));
    if (!options.isTest) step.writeNumber(0, result);
  };
}

function logic(operate: (a: bigint, b: bigint) => bigint, isTest = false): Meaning {
  return (step) => {
    const isZeroing = step.instruction.mnemonic === 'xor' && step.isSelfPaired;
    const [a, b] = isZeroing ? [0n, 0n] : [step.unsigned(0), step.unsigned(1)];
    if (a === undefined || b === undefined) return;
    step.flags = flagsOf(operate(a, b), step.sizeOf(0), false, false);
    if (!isTest) step.writeNumber(0, operate(a, b));
  };
}

function shift(operate: (value: bigint, count: bigint, width: bigint) => bigint): Meaning {
  return (step) => {
    const size = step.sizeOf(0);
    // The BMI forms have a separate source.
    const source = step.instruction.operands.length - 2;
    const [value, given] = [step.unsigned(source), step.unsigned(source + 1, 1)];
    if (value === undefined || given === undefined) return;
    const count = given & (size === 8 ? 63n : 31n);
    const result = operate(value, count, BigInt(size * 8));
    step.writeNumber(0, result);
    if (count !== 0n && /^s(hl|al|hr|ar)$/.test(step.instruction.mnemonic)) step.flags = flagsOf(result, size);
  };
}

function multiply(isSigned: boolean): Meaning {
  return (step) => {
    const [count, size] = [step.instruction.operands.length, step.sizeOf(0)];
    const extend = (value: bigint): bigint => (isSigned ? BigInt.asIntN(size * 8, value) : value);
    const a = count === 1 ? lowOf(step.registers(RAX), size) : step.unsigned(count - 2);
    const b = step.unsigned(count - 1);
    if (a === undefined || b === undefined || size < 2) return;
    const product = extend(a) * extend(b);
    if (count > 1) return step.writeNumber(0, product);
    step.writeRegister(RAX, bitsOf(product, size), size);
    step.writeRegister(RDX, bitsOf(product >> BigInt(size * 8), size), size);
  };
}

function divide(isSigned: boolean): Meaning {
  return (step) => {
    const size = step.sizeOf(0);
    const [low, high] = [RAX, RDX].map((register) => lowOf(step.registers(register), size));
    const divisor = isSigned ? step.signed(0) : step.unsigned(0);
    if (low === undefined || high === undefined || !divisor || size < 2) return;
    const joined = (high << BigInt(size * 8)) | low;
    const dividend = isSigned ? BigInt.asIntN(size * 16, joined) : joined;
    const quotient = dividend / divisor;
    // A quotient that does not fit faults.
    if (quotient !== (isSigned ? BigInt.asIntN(size * 8, quotient) : quotient & maskOf(size))) return;
    step.writeRegister(RAX, bitsOf(quotient, size), size);
    step.writeRegister(RDX, bitsOf(dividend % divisor, size), size);
  };
}

function extendAccumulator(from: number, into: number): Meaning {
  return (step) => {
    const value = lowOf(step.registers(RAX), from);
    if (value === undefined) return;
    const signed = BigInt.asIntN(from * 8, value);
    if (into === RAX) step.writeRegister(RAX, bitsOf(signed, from * 2), from * 2);
    else step.writeRegister(RDX, bitsOf(signed < 0n ? -1n : 0n, from), from);
  };
}

function unary(source: number, operate: (value: bigint, size: number) => bigint | undefined): Meaning {
  return (step) => {
    const value = step.unsigned(source);
    if (value !== undefined) step.writeNumber(0, operate(value, step.sizeOf(source)));
  };
}

function moveStack(step: Step, by: bigint): void {
  const pointer = lowOf(step.registers(RSP), 8);
  step.results.set(RSP, pointer === undefined ? UNKNOWN : bitsOf(pointer + by, 8));
}

const bitLength = (value: bigint): bigint => (value === 0n ? 0n : BigInt(value.toString(2).length));
const signExtend = unary(1, (value, size) => BigInt.asIntN(size * 8, value));
const shiftLeft = shift((value, count) => value << count);
const shiftRight = shift((value, count) => value >> count);
const shiftSigned = shift((value, count, width) => BigInt.asIntN(Number(width), value) >> count);
const rotateRight = shift((value, count, width) => (value >> (count % width)) | (value << (width - (count % width))));
const lowestBit = unary(1, (value) => (value === 0n ? undefined : bitLength(value & -value) - 1n));

const MEANINGS: Record<string, Meaning> = {
  mov: (step) => step.write(0, step.bits(1)),
  movzx: unary(1, (value) => value),
  movsx: signExtend,
  movsxd: signExtend,
  lea: (step) => step.writeNumber(0, effectiveAddress(step.instruction, step.registers, step.bias, step.sizeOf(0))),
  xchg: (step) => {
    step.write(0, step.bits(1));
    step.write(1, step.bits(0));
  },
  push: (step) => {
    step.stored = step.bits(0);
    moveStack(step, -8n);
  },
  pop: (step) => {
    moveStack(step, 8n);
    step.write(0, step.loaded);
  },
  add: sum(1n),
  adc: sum(1n, { withCarry: true }),
  inc: sum(1n, { byOne: true }),
  sub: sum(-1n),
  sbb: sum(-1n, { withCarry: true }),
  dec: sum(-1n, { byOne: true }),
  cmp: sum(-1n, { isTest: true }),
  neg: (step) => {
    const [value, size] = [step.unsigned(0), step.sizeOf(0)];
    if (value === undefined) return;
    step.writeNumber(0, -value);
    step.flags = flagsOf(-value, size, value !== 0n, value === 1n << BigInt(size * 8 - 1));
  },
  not: unary(0, (value) => ~value),
  and: logic((a, b) => a & b),
  or: logic((a, b) => a | b),
  xor: logic((a, b) => a ^ b),
  test: logic((a, b) => a & b, true),
  bt: (step) => {
    const [value, bit] = [step.unsigned(0), step.unsigned(1, 1)];
    if (value === undefined || bit === undefined || step.instruction.memory) return;
    step.flags = { value: (value >> (bit % BigInt(step.sizeOf(0) * 8))) & CARRY, known: CARRY };
  },
  shl: shiftLeft,
  sal: shiftLeft,
  shlx: shiftLeft,
  shr: shiftRight,
  shrx: shiftRight,
  sar: shiftSigned,
  sarx: shiftSigned,
  ror: rotateRight,
  rorx: rotateRight,
  rol: shift((value, count, width) => (value << (count % width)) | (value >> (width - (count % width)))),
  imul: multiply(true),
  mul: multiply(false),
  idiv: divide(true),
  div: divide(false),
  cwde: extendAccumulator(2, RAX),
  cdqe: extendAccumulator(4, RAX),
  cdq: extendAccumulator(4, RDX),
  cqo: extendAccumulator(8, RDX),
  bsr: unary(1, (value) => (value === 0n ? undefined : bitLength(value) - 1n)),
  bsf: lowestBit,
  tzcnt: lowestBit,
};

/** False when the instruction is not one of these. */
export function runInteger(step: Step): boolean {
  const { mnemonic, condition, flow } = step.instruction;
  if (condition !== undefined && flow === 'next') {
    const holds = conditionHolds(condition, step.flags);
    if (holds === undefined) return true;
    if (mnemonic.startsWith('set')) step.writeNumber(0, holds ? 1n : 0n);
    if (mnemonic.startsWith('cmov')) step.write(0, step.bits(holds ? 1 : 0));
    return true;
  }
  const meaning = MEANINGS[mnemonic];
  meaning?.(step);
  return meaning !== undefined;
}
