// The analyses' only view of a stopped program.
import type { Module } from './dwarf/model';

export interface LoadedModule {
  readonly module: Module;
  /** Run-time address minus file address. */
  readonly bias: bigint;
}

export interface Machine {
  /** The program's own bytes, without breakpoints or patches; undefined when unreadable. */
  readMemory(address: bigint, length: number): Promise<Uint8Array | undefined>;
  moduleAt(address: bigint): LoadedModule | undefined;
  modules(): readonly LoadedModule[];
}

/** DWARF's number for rflags. 0 to 15 are the general registers and 17 to 32 are xmm0 to xmm15. */
export const FLAGS_REGISTER = 49;
/** fs.base. */
export const THREAD_POINTER_REGISTER = 58;

/** A frame that is really on the stack, so neither inlined nor a tail call. It lives as long as its stop. */
export interface MachineFrame {
  readonly machine: Machine;
  readonly thread: number;
  readonly pc: bigint;
  /** The stack pointer before the call that made this frame. With the thread, it names the activation. */
  readonly cfa: bigint | undefined;
  /** `pc` is a return address, as in every frame but the newest and one interrupted by a signal. */
  readonly isCalling: boolean;
  /** As gdb unwinds it. In a calling frame gdb also answers for registers that the callee may have changed. */
  register(dwarfNumber: number): Promise<Uint8Array | undefined>;
  caller(): Promise<MachineFrame | undefined>;
}
