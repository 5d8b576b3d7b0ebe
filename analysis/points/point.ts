import type { DebugFunction, FileAddress, Scope, SourcePosition } from '../dwarf/model';

/** The moment before one statement runs, in one copy of its code. Each has one identity. */
export interface Point {
  /** Where the trap goes. */
  readonly address: FileAddress;
  /** Ranks the points that share an address. Going from one to the next does not run the process. */
  readonly order: number;
  /** The innermost scope; its chain of instances gives the inlined frames. */
  readonly scope: Scope;
  readonly position: SourcePosition;
  /** The trap can fire on paths that skip the statement, so `Analyzer.isReached` must be asked. */
  readonly isGuarded: boolean;
}

/** Where a breakpoint went. */
export interface Placement {
  readonly points: readonly Point[];
  readonly line: number;
  readonly column?: number;
  /** For the user: why it moved, or why it may not stop once for each execution. */
  readonly note?: string;
  /** These have copies of the line too, whose points are yet to be found. */
  readonly postponed?: readonly DebugFunction[];
}

/** Whether work on a function can wait, because the caller will ask again before the function first runs. */
export type Postpone = (debug: DebugFunction) => boolean;

/** The ways on from a place in a function, up to the next statements. */
export interface StepPlan {
  /** The points that can come next in this activation, in any of its inline instances. */
  readonly points: readonly Point[];
  /** Call instructions that can run before those. */
  readonly calls: readonly FileAddress[];
  /** Jumps that can leave the function before those: tail calls, and jumps whose targets are unknown. */
  readonly exits: readonly FileAddress[];
}
