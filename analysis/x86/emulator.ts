// Runs instructions on a copy of the registers and of the memory that they touch. The process does not move.
import type { Machine } from '../machine';
import { type Bits, bitsOfBytes, lowOf, slice, splice, UNKNOWN } from './bits';
import type { Instruction } from './instruction';
import { runInteger } from './integer-semantics';
import { RSP } from './registers';
import { effectiveAddress, type RegisterReader, Step } from './step';
import { runVector } from './vector-semantics';

/** The results of one instruction, given the registers that it reads and what it loads. */
export function execute(instruction: Instruction, registers: RegisterReader, loaded: Bits, bias: bigint): Step {
  const step = new Step(instruction, registers, loaded, bias);
  if (instruction.flow === 'next' && !runInteger(step)) runVector(step);
  return step;
}

export interface MemoryAccess {
  readonly address: bigint;
  readonly size: number;
}

/** Where an instruction loads or stores; undefined when that cannot be told. */
export function accessOf(instruction: Instruction, registers: RegisterReader, bias: bigint): MemoryAccess | undefined {
  const { mnemonic, memory } = instruction;
  if (mnemonic === 'push' || mnemonic === 'pop') {
    const pointer = memory ? undefined : lowOf(registers(RSP), 8);
    return pointer === undefined ? undefined : { address: mnemonic === 'push' ? pointer - 8n : pointer, size: 8 };
  }
  const address = effectiveAddress(instruction, registers, bias);
  return address === undefined || !memory?.size ? undefined : { address, size: memory.size };
}

export class Emulator {
  readonly #registers = new Map<number, Bits>();
  readonly #written = new Map<bigint, Bits>();
  /** After a call or a store to an unknown address, the real memory says nothing any more. */
  #isMemoryLost = false;

  constructor(
    private readonly machine: Machine,
    private readonly bias: bigint,
    private readonly realRegister: (register: number) => Promise<Uint8Array | undefined>,
  ) {}

  async register(register: number): Promise<Bits> {
    return this.#registers.get(register) ?? bitsOfBytes(register < 0 ? undefined : await this.realRegister(register));
  }

  async load({ address, size }: MemoryAccess): Promise<Bits> {
    let bits = this.#isMemoryLost ? UNKNOWN : bitsOfBytes(await this.machine.readMemory(address, size));
    if (this.#written.size === 0) return bits;
    for (let offset = 0; offset < size; offset++) {
      const byte = this.#written.get(address + BigInt(offset));
      if (byte) bits = splice(bits, byte, 1, offset);
    }
    return bits;
  }

  /** What an instruction's memory operand holds. */
  async operandIn(instruction: Instruction): Promise<Bits> {
    const access = accessOf(instruction, await this.#inputsOf(instruction), this.bias);
    return access ? this.load(access) : UNKNOWN;
  }

  /** Returns what it stored, if it did: `access` is undefined for a store whose address is unknown. */
  async run(instruction: Instruction): Promise<{ access: MemoryAccess | undefined; bits: Bits } | undefined> {
    const registers = await this.#inputsOf(instruction);
    const access = accessOf(instruction, registers, this.bias);
    const loaded = instruction.loads && access ? await this.load(access) : UNKNOWN;
    const step = execute(instruction, registers, loaded, this.bias);
    for (const [register, bits] of step.results) this.#registers.set(register, bits);

    if (instruction.flow === 'call' || (instruction.stores && !access)) {
      this.#isMemoryLost = true;
      this.#written.clear();
    } else if (instruction.stores && access) {
      for (let offset = 0; offset < access.size; offset++)
        this.#written.set(access.address + BigInt(offset), slice(step.stored, offset, 1));
    }
    return instruction.stores ? { access, bits: step.stored } : undefined;
  }

  async #inputsOf({ flow, reads, writes }: Instruction): Promise<RegisterReader> {
    const inputs = new Map<number, Bits>();
    for (const register of flow === 'call' ? [] : [...reads, ...writes])
      inputs.set(register, await this.register(register));
    return (register) => inputs.get(register) ?? UNKNOWN;
  }
}
