// One instruction's operands and results, for the files that give instructions their meaning.
import { FLAGS_REGISTER } from '../machine';
import { type Bits, bitsOf, lowOf, slice, splice, UNKNOWN } from './bits';
import type { Instruction } from './instruction';
import { XMM0 } from './registers';

export type RegisterReader = (register: number) => Bits;

/** The address of the memory operand, as far as its low `size` bytes. */
export function effectiveAddress(
  { memory }: Instruction,
  registers: RegisterReader,
  bias: bigint,
  size = 8,
): bigint | undefined {
  if (!memory || memory.isExotic) return undefined;
  const part = (register: number | 'rip' | undefined): bigint | undefined =>
    register === undefined ? 0n : register === 'rip' ? bias : lowOf(registers(register), size);
  const [base, index] = [part(memory.base), part(memory.index)];
  if (base === undefined || index === undefined) return undefined;
  return BigInt.asUintN(size * 8, base + index * BigInt(memory.scale) + BigInt(memory.displacement));
}

export class Step {
  /** Every register that the instruction writes; those that it is not modelled for stay unknown. */
  readonly results = new Map<number, Bits>();
  stored: Bits = UNKNOWN;

  constructor(
    readonly instruction: Instruction,
    readonly registers: RegisterReader,
    readonly loaded: Bits,
    readonly bias: bigint,
  ) {
    for (const register of instruction.writes) this.results.set(register, UNKNOWN);
  }

  sizeOf(position: number): number {
    const operand = this.instruction.operands[position];
    return !operand || operand.kind === 'immediate' ? this.sizeOf(0) : operand.size;
  }

  bits(position: number): Bits {
    const operand = this.instruction.operands[position];
    if (!operand) return UNKNOWN;
    if (operand.kind === 'immediate') return bitsOf(operand.value, 8);
    if (operand.kind === 'memory') return this.loaded;
    return slice(this.registers(operand.register), operand.isHighByte ? 1 : 0, operand.size);
  }

  unsigned(position: number, size = this.sizeOf(position)): bigint | undefined {
    return lowOf(this.bits(position), size);
  }

  signed(position: number, size = this.sizeOf(position)): bigint | undefined {
    const value = this.unsigned(position, size);
    return value === undefined ? undefined : BigInt.asIntN(size * 8, value);
  }

  /** Both operands are one register, as in `xor eax, eax`. */
  get isSelfPaired(): boolean {
    const { operands } = this.instruction;
    return operands.length >= 2 && operands.at(-1) === operands.at(-2);
  }

  write(position: number, bits: Bits): void {
    const operand = this.instruction.operands[position];
    if (operand?.kind === 'memory') this.stored = bits;
    if (operand?.kind === 'register') this.writeRegister(operand.register, bits, operand.size, operand.isHighByte);
  }

  writeNumber(position: number, value: bigint | undefined): void {
    this.write(position, bitsOf(value, this.sizeOf(position)));
  }

  writeRegister(register: number, bits: Bits, size: number, isHighByte = false): void {
    if (register < 0) return;
    const kept = size === 4 && register < XMM0 ? bitsOf(0n, 8) : this.registers(register);
    this.results.set(register, splice(kept, bits, Math.min(size, 16), isHighByte ? 1 : 0));
  }

  set flags(flags: Bits) {
    this.results.set(FLAGS_REGISTER, flags);
  }

  get flags(): Bits {
    return this.registers(FLAGS_REGISTER);
  }
}
