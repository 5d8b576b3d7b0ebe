import type { Analyzer } from '../../analysis/analyzer-interface';
import type { StackEntry } from '../../analysis/frames/source-frame';
import type { Machine } from '../../analysis/machine';
import type { Gdb } from '../gdb/gdb';

/** One row of a thread's call stack. */
export interface StopFrame {
  readonly id: number;
  readonly thread: number;
  readonly entry: StackEntry;
  /**
   * gdb's number for the closest frame that it has. gdb makes its own inline frames: this is the one for the same
   * function if there is one, else the machine frame.
   */
  readonly level: number;
}

/** What a function returned, just after a step out of it. Its registers are still those of the newest frame. */
export interface ReturnedCall {
  readonly thread: number;
  /** An address inside the function that returned. */
  readonly calleeAddress: bigint;
  readonly name: string;
}

/** The program while it stands still. Everything here ends when it moves, even from one view to the next. */
export interface Stop {
  readonly gdb: Gdb;
  readonly machine: Machine;
  readonly analyzer: Analyzer;
  /** The thread that caused the stop. */
  readonly thread: number;
  readonly returned: ReturnedCall | undefined;
  /** False for a core file, which cannot run or be changed. */
  readonly isLive: boolean;
  readonly hasEnded: boolean;
  /** Rejects for an id from another stop. Ids stay good across `invalidate`. */
  frame(id: number): Promise<StopFrame>;
  /** Newest first. Fewer than `count` means that the stack ends there. */
  frames(thread: number, start: number, count: number): Promise<readonly StopFrame[]>;
  /** Numbers are above zero and are not reused by later stops. */
  addHandle(target: object): number;
  /** Throws for a number from another stop. */
  handle(id: number): object;
  /** Call after any write, function call or console command: forgets the memory, registers and frames read so far. */
  invalidate(): void;
  /** Call before a console command, which may run the program. */
  handOver(): Promise<void>;
  /** For releasing what gdb holds for this stop. Runs before the program moves. */
  onEnd(release: () => void): void;
}
