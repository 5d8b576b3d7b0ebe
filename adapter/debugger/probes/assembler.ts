// Emits machine code at a known address, with forward jumps, through iced's encoder.
import type * as Iced from 'iced-x86';
import { loadIced } from '../../../analysis/x86/iced';

export type Opcode = keyof typeof Iced.Code;
export type RegisterName = keyof typeof Iced.Register;

export interface Memory {
  readonly base?: RegisterName;
  readonly index?: RegisterName;
  readonly scale?: number;
  readonly offset?: number;
  readonly segment?: RegisterName;
}

/** A number is a 32-bit immediate, and a bigint a 64-bit one. */
export type Operand = RegisterName | Memory | number | bigint;

const GENERAL: readonly RegisterName[] = ['RAX', 'RDX', 'RCX', 'RBX', 'RSI', 'RDI', 'RBP', 'RSP'];

export function generalRegister(dwarfNumber: number, bits: 8 | 32 | 64 = 64): RegisterName {
  const legacy = GENERAL[dwarfNumber];
  if (bits === 64) return legacy ?? (`R${dwarfNumber}` as RegisterName);
  if (bits === 8) return (legacy ? `${legacy.slice(1).replace('X', '')}L` : `R${dwarfNumber}L`) as RegisterName;
  return (legacy ? `E${legacy.slice(1)}` : `R${dwarfNumber}D`) as RegisterName;
}

export const LOCK_PREFIX = 0xf0;

export class Label {
  offset: number | undefined;
}

/** Stubs are made of the same few instructions, and each visit to the encoder's Wasm is slow. */
const encodings = new Map<string, readonly number[]>();
const MAX_ENCODINGS = 10_000;

function operandText(operand: Operand | undefined): string {
  if (typeof operand !== 'object') return `${typeof operand}:${operand}`;
  return `${operand.segment}:${operand.base}+${operand.index}*${operand.scale}+${operand.offset}`;
}

export class Assembler {
  private readonly iced = loadIced();
  private readonly bytes: number[] = [];
  /** Instructions that end in a 32-bit distance to a label. */
  private readonly references: { readonly end: number; readonly label: Label }[] = [];

  constructor(readonly origin: number) {}

  get offset(): number {
    return this.bytes.length;
  }

  emit(opcode: Opcode, first?: Operand, second?: Operand): void {
    const key = `${opcode} ${operandText(first)} ${operandText(second)}`;
    const known = encodings.get(key);
    if (known) return this.data(known);
    const start = this.offset;
    this.encode(this.create(this.iced.Code[opcode], first, second));
    if (encodings.size > MAX_ENCODINGS) encodings.clear();
    if (!key.includes('RIP')) encodings.set(key, this.bytes.slice(start));
  }

  /** The opcode must be one with a 32-bit distance. */
  jump(opcode: Opcode, target: Label | number): void {
    const address = target instanceof Label ? this.origin : target;
    this.encode(this.iced.Instruction.createBranch(this.iced.Code[opcode], BigInt(address)));
    if (target instanceof Label) this.references.push({ end: this.offset, label: target });
  }

  /** For an instruction whose last operand is the memory at a label. */
  emitAtLabel(opcode: Opcode, label: Label): void {
    this.emit(opcode, { base: 'RIP', offset: this.origin });
    this.references.push({ end: this.offset, label });
  }

  place(label: Label): Label {
    label.offset = this.offset;
    return label;
  }

  data(bytes: Iterable<number>): void {
    this.bytes.push(...bytes);
  }

  /** Copies the instruction that was at `address`, so that it still means the same. A call becomes a jump. */
  relocate(bytes: Uint8Array, address: number): void {
    const { Decoder, DecoderOptions, Code, FlowControl } = this.iced;
    const decoder = new Decoder(64, bytes, DecoderOptions.None);
    decoder.ip = BigInt(address);
    const instruction = decoder.decode();
    decoder.free();
    if (instruction.flowControl === FlowControl.Next && !instruction.isIpRelMemoryOperand) {
      instruction.free();
      return this.data(bytes);
    }
    instruction.asNearBranch();
    if (instruction.code === Code.Call_rel32_64) instruction.code = Code.Jmp_rel32_64;
    if (instruction.code === Code.Call_rm64) instruction.code = Code.Jmp_rm64;
    this.encode(instruction);
  }

  finish(): Buffer {
    const code = Buffer.from(this.bytes);
    for (const { end, label } of this.references) code.writeInt32LE(label.offset! - end, end - 4);
    return code;
  }

  private encode(instruction: Iced.Instruction): void {
    const encoder = new this.iced.Encoder(64);
    try {
      encoder.encode(instruction, BigInt(this.origin + this.offset));
      this.data(encoder.takeBuffer());
    } finally {
      encoder.free();
      instruction.free();
    }
  }

  private create(code: Iced.Code, first: Operand | undefined, second: Operand | undefined): Iced.Instruction {
    const { Instruction, Register } = this.iced;
    if (typeof first === 'string') {
      const register = Register[first];
      if (second === undefined) return Instruction.createReg(code, register);
      if (typeof second === 'string') return Instruction.createRegReg(code, register, Register[second]);
      if (typeof second === 'number') return Instruction.createRegI32(code, register, second);
      if (typeof second === 'bigint') return Instruction.createRegU64(code, register, BigInt.asUintN(64, second));
      return Instruction.createRegMem(code, register, this.memory(second));
    }
    if (typeof first !== 'object') return Instruction.create(code);
    if (typeof second === 'string') return Instruction.createMemReg(code, this.memory(first), Register[second]);
    if (typeof second === 'number') return Instruction.createMemI32(code, this.memory(first), second);
    return Instruction.createMem(code, this.memory(first));
  }

  private memory({
    base = 'None',
    index = 'None',
    scale = 1,
    offset = 0,
    segment = 'None',
  }: Memory): Iced.MemoryOperand {
    const { MemoryOperand, Register } = this.iced;
    // To iced, 1 means "as short as fits".
    const size = base === 'None' || base === 'RIP' ? 8 : Math.min(1, Math.abs(offset));
    const displacement = BigInt.asUintN(64, BigInt(offset));
    return new MemoryOperand(Register[base], Register[index], scale, displacement, size, false, Register[segment]);
  }
}
