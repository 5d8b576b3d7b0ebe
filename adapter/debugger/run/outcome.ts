import type { Signal } from '../../gdb/exec';
import type { Breakpoint } from '../breakpoints/breakpoint';
import type { ReturnedCall } from '../stop';

export interface RaisedException {
  /** A signal's name, or the type of a C++ exception. */
  readonly id: string;
  readonly description: string;
  readonly isSignal: boolean;
}

export type StopCause = { readonly thread: number; readonly text?: string } & (
  | { readonly reason: 'entry' | 'pause' }
  | { readonly reason: 'step'; readonly returned?: ReturnedCall }
  /** None when the user set it with a gdb command. */
  | { readonly reason: 'breakpoint'; readonly breakpoints: readonly Breakpoint[] }
  | { readonly reason: 'exception'; readonly exception: RaisedException }
);

export interface Exit {
  readonly reason: 'exited';
  readonly code: number;
  readonly signal: Signal | undefined;
}

export type Outcome = StopCause | Exit;

/** gdb has followed the child of a fork, whose thread takes the place of the one that was moving. */
export class ForkFollowed extends Error {
  constructor(readonly thread: number) {
    super('The process has forked.');
  }
}

/** Unwinds a step or a continue when something else ends it first. */
export class Diversion extends Error {
  constructor(readonly outcome: Outcome) {
    super(outcome.reason);
  }
}
