// Running and stopping.
import type { Gdb } from './gdb';
import type { MiTuple } from './mi';

/** What a `*stopped` record says. */
export type Halt = { readonly kind: 'exited'; readonly code: number; readonly signal: Signal | undefined } | ThreadHalt;

export interface ThreadHalt {
  readonly kind: 'thread';
  /** Such as `breakpoint-hit` or `end-stepping-range`. */
  readonly reason: string | undefined;
  readonly thread: number;
  readonly pc: bigint;
  /** Of the breakpoint, catchpoint or watchpoint. Hidden ones are below zero. */
  readonly breakpoint: number | undefined;
  readonly signal: Signal | undefined;
  /** Set where the program tests the breakpoints at `pc` by itself: whether it has let this thread by. */
  readonly hasPassed?: boolean;
  readonly change: { readonly old?: string; readonly new?: string; readonly value?: string } | undefined;
}

export interface Signal {
  readonly name: string;
  readonly meaning: string;
}

interface StoppedFields {
  reason?: string;
  'thread-id'?: string;
  'exit-code'?: string;
  'signal-name'?: string;
  'signal-meaning'?: string;
  frame?: { addr?: string };
  bkptno?: string;
  wpt?: { number: string };
  'hw-rwpt'?: { number: string };
  'hw-awpt'?: { number: string };
  value?: ThreadHalt['change'];
}

export function decodeHalt(record: MiTuple): Halt {
  const fields = record as StoppedFields;
  const { reason, 'signal-name': name, 'signal-meaning': meaning = '' } = fields;
  const signal = name === undefined || name === '0' ? undefined : { name, meaning };
  if (reason?.startsWith('exited')) return { kind: 'exited', code: parseInt(fields['exit-code'] ?? '0', 8), signal };
  const breakpoint = (fields.wpt ?? fields['hw-rwpt'] ?? fields['hw-awpt'])?.number ?? fields.bkptno;
  const address = fields.frame?.addr;
  return {
    kind: 'thread',
    reason,
    thread: Number(fields['thread-id'] ?? 0),
    pc: address?.startsWith('0x') ? BigInt(address) : 0n,
    breakpoint: breakpoint === undefined ? undefined : Number(breakpoint),
    signal,
    change: fields.value,
  };
}

/** `line` and `line-into` are gdb's own stepping. */
export type Motion = 'continue' | 'instruction' | 'line' | 'line-into';

const COMMANDS: Readonly<Record<Motion, string>> = {
  continue: '-exec-continue',
  instruction: '-exec-step-instruction',
  line: '-exec-next',
  'line-into': '-exec-step',
};

export async function startMotion(gdb: Gdb, motion: Motion, thread: number): Promise<void> {
  await gdb.mi(COMMANDS[motion], '--thread', thread, ...(motion === 'continue' ? [] : ['--frame', 0]));
}

export async function selectThread(gdb: Gdb, thread: number): Promise<void> {
  await gdb.mi('-thread-select', thread);
}

/** Whether gdb will hold the child of a fork, instead of just letting it go. */
export function keepsForkChild(gdb: Gdb): Promise<boolean> {
  return gdb.python('keeps_fork_child');
}

export async function holdOtherThreads(gdb: Gdb, hold: boolean): Promise<void> {
  await gdb.mi('-gdb-set', 'scheduler-locking', hold ? 'on' : 'off');
}

/** Returns the signal that will report the interruption, or undefined if nothing was running. */
export async function interrupt(gdb: Gdb): Promise<'SIGSTOP' | 'SIGINT' | undefined> {
  const next = await gdb.python<'nothing' | 'wait' | 'ask-server'>('interrupt_process');
  if (next === 'ask-server') await gdb.mi('-exec-interrupt');
  return next === 'nothing' ? undefined : next === 'wait' ? 'SIGSTOP' : 'SIGINT';
}

/** For an interruption that lost the race with another stop, and is still on its way. */
export async function discardInterruption(gdb: Gdb): Promise<void> {
  await gdb.console('handle SIGSTOP nostop noprint nopass');
}
