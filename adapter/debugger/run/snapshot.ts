// The process as it stands at one moment: the analyses' `Machine`, read through gdb and cached.
import {
  FLAGS_REGISTER,
  THREAD_POINTER_REGISTER,
  type LoadedModule,
  type Machine,
  type MachineFrame,
} from '../../../analysis/machine';
import { memo } from '../../../analysis/memo';
import { frameRegisters, machineFrames, type FrameDescription } from '../../gdb/frames';
import { NotStoppedError, UserError } from '../errors';
import type { Program } from '../program/program';
import { MemoryCache } from './memory-cache';

/** In the order of their DWARF numbers. */
export const GENERAL_REGISTERS = 'rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip'.split(' ');
const INTEGER_REGISTERS = [...GENERAL_REGISTERS, 'eflags'];
export const STACK_POINTER = 7;
const FIRST_XMM = 17;
const FIRST_X87 = 33;
const LARGEST_BATCH = 256;
/** Inlined calls fill a page of the stack too, so not all that it has room for are fetched at once. */
const FRAMES_GUESSED = 7;
const BLOCKS_GUESSED = 8;
const VECTOR_REGISTERS = Array.from({ length: FIRST_X87 - FIRST_XMM }, (_, number) => `xmm${number}`);

export class Snapshot implements Machine {
  private isCurrent = true;
  private readonly memory: MemoryCache;
  private readonly registerSets = new Map<string, Promise<(Uint8Array | undefined)[]>>();
  private readonly stacks = new Map<number, { frames: GdbFrame[]; growth: Promise<void> | undefined }>();

  constructor(readonly program: Program) {
    this.memory = new MemoryCache(program.gdb);
  }

  /** What gdb says from now on is of another moment, so no more is read. */
  expire(): void {
    this.isCurrent = false;
  }

  assertCurrent(): void {
    if (!this.isCurrent) throw new NotStoppedError('The program has moved on.');
  }

  async readMemory(address: bigint, length: number): Promise<Uint8Array | undefined> {
    this.assertCurrent();
    return this.memory.read(address, length);
  }

  moduleAt(address: bigint): LoadedModule | undefined {
    return this.program.modules.containing(address)?.loaded;
  }

  modules(): readonly LoadedModule[] {
    return this.program.modules.all.flatMap(({ loaded }) => loaded ?? []);
  }

  /** Asks for the two newest frames and the registers in one go. A failure shows when they are needed. */
  readAhead(thread: number): void {
    this.frame(thread, 0, 1).catch(() => undefined);
    this.registers(thread, 0, INTEGER_REGISTERS).catch(() => undefined);
  }

  /** Whoever hears of a stop asks for its stack next, and for much the same memory as at the last stop. */
  readForStop(thread: number, last: Snapshot | undefined): void {
    const known = this.stacks.get(thread)?.frames[1];
    const readCaller = async (): Promise<unknown> => (known ?? (await this.frame(thread, 1)))?.register(STACK_POINTER);
    const blocks = [...(last?.memory.used ?? [])].slice(0, BLOCKS_GUESSED).map((start) => this.memory.block(start));
    void Promise.allSettled([this.frame(thread, 2, FRAMES_GUESSED), readCaller(), ...blocks]);
    this.program.gdb.flush();
  }

  /** `level` is gdb's. */
  registers(thread: number, level: number, names: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return memo(this.registerSets, `${thread} ${level} ${names[0]}`, async () => {
      this.assertCurrent();
      return frameRegisters(this.program.gdb, { thread, level }, names);
    });
  }

  async top(thread: number): Promise<GdbFrame> {
    const frame = await this.frame(thread, 0);
    if (!frame) throw new UserError(`Thread ${thread} has no stack.`);
    return frame;
  }

  /** Counts machine frames from the newest. Batches grow with depth, so a shallow look unwinds little. */
  async frame(thread: number, index: number, likelyMore = 0): Promise<GdbFrame | undefined> {
    const stack = memo(this.stacks, thread, () => ({ frames: [], growth: undefined }));
    const { frames } = stack;
    while (frames.length <= index && !frames.at(-1)?.description.isOutermost) {
      this.assertCurrent();
      const known = frames.length;
      stack.growth ??= this.grow(thread, frames, likelyMore).finally(() => (stack.growth = undefined));
      await stack.growth;
      if (frames.length === known) break;
    }
    return frames[index];
  }

  /** gdb has read more debug information, and so has more inline and tail-call frames of its own. */
  async renumber(): Promise<void> {
    this.registerSets.clear();
    for (const [thread, { frames }] of this.stacks) {
      const descriptions = await machineFrames(this.program.gdb, thread, frames.length);
      for (const [index, frame] of frames.entries()) frame.description = descriptions[index] ?? frame.description;
    }
  }

  private async grow(thread: number, frames: GdbFrame[], likelyMore: number): Promise<void> {
    const count = Math.min(Math.max(frames.length, 1 + Math.min(likelyMore, FRAMES_GUESSED)), LARGEST_BATCH);
    const descriptions = await machineFrames(this.program.gdb, thread, count, frames.at(-1)?.description.level);
    for (const description of descriptions) frames.push(new GdbFrame(this, thread, frames.length, description));
  }
}

export class GdbFrame implements MachineFrame {
  readonly pc: bigint;
  readonly cfa: bigint | undefined;
  readonly isCalling: boolean;

  constructor(
    readonly machine: Snapshot,
    readonly thread: number,
    readonly index: number,
    public description: FrameDescription,
  ) {
    this.pc = BigInt(description.pc);
    this.cfa = description.cfa === null ? undefined : BigInt(description.cfa);
    this.isCalling = description.isCalling;
  }

  async register(dwarfNumber: number): Promise<Uint8Array | undefined> {
    if (dwarfNumber === THREAD_POINTER_REGISTER) return (await this.read(['fs_base']))[0];
    if (dwarfNumber < FIRST_XMM || dwarfNumber === FLAGS_REGISTER) {
      const values = await this.read(INTEGER_REGISTERS);
      return values[Math.min(dwarfNumber, GENERAL_REGISTERS.length)];
    }
    // gdb does not unwind xmm registers through a signal handler, and would give the handler's own.
    for (let index = 0; index < this.index; index++) {
      if ((await this.machine.frame(this.thread, index))?.description.isSynthetic) return undefined;
    }
    return dwarfNumber < FIRST_X87 ? (await this.read(VECTOR_REGISTERS))[dwarfNumber - FIRST_XMM] : undefined;
  }

  async integerRegister(dwarfNumber: number): Promise<bigint | undefined> {
    const bytes = await this.register(dwarfNumber);
    return bytes && Buffer.from(bytes).readBigUInt64LE();
  }

  caller(): Promise<GdbFrame | undefined> {
    return this.machine.frame(this.thread, this.index + 1);
  }

  /** The newest frame, just returned to, seen as it was during the call. */
  asCalling(): GdbFrame {
    return new GdbFrame(this.machine, this.thread, this.index, { ...this.description, isCalling: true });
  }

  private read(names: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    // gdb's inline frames above the newest machine frame have its registers.
    return this.machine.registers(this.thread, this.index === 0 ? 0 : this.description.level, names);
  }
}
