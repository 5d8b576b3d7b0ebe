// What the common SSE and 128-bit AVX instructions compute, in the default rounding mode.
// NaNs and denormals give no result, since payloads and flush-to-zero modes are not modelled.
import { type Bits, bitsOf, lowOf, slice, splice, UNKNOWN } from './bits';
import { CARRY, OVERFLOW, PARITY, SIGN, ZERO } from './flags';
import type { Step } from './step';

const scratch = new DataView(new ArrayBuffer(8));
const isOrdinary = (value: number, size: number): boolean =>
  value === 0 || Math.abs(value) >= (size === 4 ? 2 ** -126 : 2 ** -1022);

function floatOf(bits: Bits, size: number): number | undefined {
  const raw = lowOf(bits, size);
  if (raw === undefined) return undefined;
  scratch.setBigUint64(0, raw, true);
  const value = size === 4 ? scratch.getFloat32(0, true) : scratch.getFloat64(0, true);
  return isOrdinary(value, size) ? value : undefined;
}

function bitsOfFloat(value: number | undefined, size: number): Bits {
  if (value === undefined || !isOrdinary(value, size)) return UNKNOWN;
  if (size === 4) scratch.setFloat32(0, value, true);
  else scratch.setFloat64(0, value, true);
  return bitsOf(scratch.getBigUint64(0, true), size);
}

// Rounding these twice, to double and then to float, gives the same result as rounding once.
const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  min: (a, b) => (a < b ? a : b),
  max: (a, b) => (a > b ? a : b),
};
const BITWISE: Record<string, (a: bigint, b: bigint) => bigint> = {
  and: (a, b) => a & b,
  andn: (a, b) => ~a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
};
const LANE_SIZES: Record<string, number> = { b: 1, w: 2, d: 4, q: 8 };

function lanes(size: number, count: number, rest: Bits, lane: (position: number) => Bits): Bits {
  let result = rest;
  for (let position = 0; position < count; position++) result = splice(result, lane(position), size, position * size);
  return result;
}

/** `a` is the first source, which in SSE is also the destination; `b` is the second. */
function resultOf(step: Step, name: string, a: Bits, b: Bits, control: number): Bits | undefined {
  const floatSize = name.endsWith('d') ? 8 : 4;
  const [, operation, form] = /^(add|sub|mul|div|min|max)([sp])[sd]$/.exec(name) ?? [];
  if (operation) {
    return lanes(floatSize, form === 's' ? 1 : 16 / floatSize, a, (position) => {
      const [x, y] = [a, b].map((bits) => floatOf(slice(bits, position * floatSize, floatSize), floatSize));
      return x === undefined || y === undefined ? UNKNOWN : bitsOfFloat(ARITHMETIC[operation]!(x, y), floatSize);
    });
  }
  const bitwise = /^(?:p(and|andn|or|xor)|(and|andn|or|xor)p[sd])$/.exec(name);
  if (bitwise) {
    if (name.includes('xor') && step.isSelfPaired) return bitsOf(0n, 16);
    return { value: BITWISE[bitwise[1] ?? bitwise[2]!]!(a.value, b.value), known: a.known & b.known };
  }
  const [, direction, letter] = /^p(add|sub)([bwdq])$/.exec(name) ?? [];
  if (letter) {
    const size = LANE_SIZES[letter]!;
    return lanes(size, 16 / size, UNKNOWN, (position) => {
      const [x, y] = [a, b].map((bits) => lowOf(slice(bits, position * size, size), size));
      return x === undefined || y === undefined ? UNKNOWN : bitsOf(direction === 'add' ? x + y : x - y, size);
    });
  }
  const picked = (from: Bits, position: number): Bits => slice(from, ((control >> (position * 2)) & 3) * 4, 4);
  const interleaved = (size: number, half: number): Bits =>
    lanes(size, 16 / size, UNKNOWN, (position) => slice(position % 2 ? b : a, half + (position >> 1) * size, size));
  switch (name) {
    case 'pshufd':
      return lanes(4, 4, UNKNOWN, (position) => picked(b, position));
    case 'shufps':
      return lanes(4, 4, UNKNOWN, (position) => picked(position < 2 ? a : b, position));
    case 'unpcklps':
    case 'punpckldq':
      return interleaved(4, 0);
    case 'unpckhps':
    case 'punpckhdq':
      return interleaved(4, 8);
    case 'movlhps':
    case 'unpcklpd':
    case 'punpcklqdq':
      return interleaved(8, 0);
    case 'unpckhpd':
    case 'punpckhqdq':
      return interleaved(8, 8);
    case 'movhlps':
      return splice(a, slice(b, 8, 8), 8);
    case 'cvtss2sd':
      return splice(a, bitsOfFloat(floatOf(b, 4), 8), 8);
    case 'cvtsd2ss':
      return splice(a, bitsOfFloat(floatOf(b, 8), 4), 4);
    case 'cvtsi2ss':
    case 'cvtsi2sd': {
      const integer = Number(step.signed(step.instruction.operands.length - 1));
      return splice(a, Number.isSafeInteger(integer) ? bitsOfFloat(integer, floatSize) : UNKNOWN, floatSize);
    }
    default:
      return undefined;
  }
}

export function runVector(step: Step): void {
  const { operands, mnemonic } = step.instruction;
  if (operands.some((operand) => operand.kind !== 'immediate' && operand.size > 16)) return;
  const name = mnemonic.replace(/^v/, '');
  const last = operands.at(-1);
  const count = operands.length - (last?.kind === 'immediate' ? 1 : 0);
  if (count < 2) return;
  const [a, b] = [step.bits(count - 2), step.bits(count - 1)];
  const size = /sd(2si)?$|^movq$/.test(name) ? 8 : 4;

  if (/^mov([au]p[sd]|dq[au])$/.test(name)) return step.write(0, b);
  if (/^mov(d|q|ss|sd)$/.test(name)) {
    const merges = name.length === 5 && !step.instruction.memory;
    return step.write(0, splice(merges ? a : bitsOf(0n, 16), b, size));
  }
  if (/^u?comis[sd]$/.test(name)) {
    const [x, y] = [floatOf(a, size), floatOf(b, size)];
    if (x === undefined || y === undefined) return;
    step.flags = { value: x === y ? ZERO : x < y ? CARRY : 0n, known: CARRY | PARITY | ZERO | SIGN | OVERFLOW };
    return;
  }
  if (/^cvtts[sd]2si$/.test(name)) {
    const value = floatOf(b, size);
    if (value !== undefined && Math.abs(value) < 2 ** (step.sizeOf(0) * 8 - 1))
      step.writeNumber(0, BigInt(Math.trunc(value)));
    return;
  }
  const result = resultOf(step, name, a, b, last?.kind === 'immediate' ? Number(last.value & 0xffn) : 0);
  if (result) step.write(0, result);
}
