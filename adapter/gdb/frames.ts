// Threads, unwinding, registers, memory and code.
import { hex } from './values';
import type { Gdb } from './gdb';

export interface NamedLevel {
  readonly level: number;
  readonly name: string | null;
}

export interface FrameDescription extends NamedLevel {
  readonly path?: string;
  readonly line?: number;
  readonly pc: string;
  readonly cfa: string | null;
  readonly isCalling: boolean;
  /** A signal trampoline, or a call that gdb made. */
  readonly isSynthetic: boolean;
  readonly isOutermost: boolean;
  /** gdb's own inline frames for this one, newest first. */
  readonly inlined: readonly NamedLevel[];
}

export function machineFrames(gdb: Gdb, thread: number, count: number, after?: number): Promise<FrameDescription[]> {
  return gdb.ask('machine_frames', { count, is_after_selected: after !== undefined }, { thread, level: after ?? 0 });
}

export async function frameRegisters(
  gdb: Gdb,
  where: { thread: number; level: number },
  names: readonly string[],
): Promise<(Uint8Array | undefined)[]> {
  const values = await gdb.ask<(string | null)[]>('machine_registers', { names }, where);
  return values.map((value) => (value === null ? undefined : new Uint8Array(Buffer.from(value, 'hex'))));
}

/** Undefined unless all of it can be read. */
export async function readMemory(gdb: Gdb, address: bigint, length: number): Promise<Uint8Array | undefined> {
  const contents = await gdb.ask<string | null>('read_memory', { address: hex(address), length });
  return contents === null ? undefined : new Uint8Array(Buffer.from(contents, 'hex'));
}

export function threadNames(gdb: Gdb): Promise<{ id: number; name: string | null; lwp: number }[]> {
  return gdb.python('thread_names');
}

export function instructionAt(gdb: Gdb, thread: number, address: bigint): Promise<{ text: string; length: number }> {
  return gdb.python('instruction_at', { address: hex(address) }, { thread });
}

/** With the thread at the entry of longjmp: where it may go. */
export async function longjmpTargets(gdb: Gdb, thread: number): Promise<bigint[]> {
  return (await gdb.python<string[]>('longjmp_targets', {}, { thread })).map(BigInt);
}
