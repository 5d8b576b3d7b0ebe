// Lets the process run until gdb reports a halt, and interrupts it.
import { EventEmitter } from 'node:events';
import { decodeHalt, discardInterruption, holdOtherThreads, interrupt, startMotion } from '../../gdb/exec';
import type { Halt, Motion } from '../../gdb/exec';
import type { Gdb } from '../../gdb/gdb';

interface Movement {
  readonly resolve: (halt: Halt) => void;
  readonly reject: (error: Error) => void;
  /** Gives the signal that will report it. */
  interruption?: Promise<string | undefined>;
}

interface ExecutionEvents {
  /** A command of the user's, such as `-exec continue`, has set the process running. */
  unasked: [halted: Promise<Halt>];
  /** A halt with no movement: in a function that an expression called, or on connecting. */
  stray: [halt: Halt];
}

export class Execution extends EventEmitter<ExecutionEvents> {
  /** The signal of an interruption that lost the race with another halt. */
  undelivered: string | undefined;
  /** An interruption went out while another was on its way, so one more may come than is awaited. */
  private hasSentTwice = false;
  private movement: Movement | undefined;

  constructor(private readonly gdb: Gdb) {
    super();
    gdb.on('exec', ({ name, fields }) => {
      if (name === 'stopped') this.receive(decodeHalt(fields));
      else if (!this.movement) this.emit('unasked', this.nextHalt());
    });
    gdb.on('aborted', (error) => {
      this.movement?.reject(error);
      this.movement = undefined;
    });
    gdb.on('exit', (error) => this.movement?.reject(error ?? new Error('Debugging has ended.')));
  }

  /** With `isAlone`, the other threads stay where they are. */
  async move(motion: Motion, thread: number, isAlone: boolean): Promise<Halt> {
    if (!isAlone) return this.perform(() => startMotion(this.gdb, motion, thread));
    try {
      return await this.perform(() =>
        Promise.all([holdOtherThreads(this.gdb, true), startMotion(this.gdb, motion, thread)]),
      );
    } finally {
      await holdOtherThreads(this.gdb, false).catch(() => undefined);
    }
  }

  /** `start` sends a command that ends in a `*stopped` record. */
  async perform(start: () => Promise<unknown>): Promise<Halt> {
    const halted = this.nextHalt();
    try {
      await start();
    } catch (error) {
      this.movement = undefined;
      throw error;
    }
    return halted;
  }

  /** Does nothing unless the process is moving. The halt then has no signal. */
  interrupt(): void {
    if (this.movement) this.movement.interruption ??= interrupt(this.gdb).catch(() => undefined);
  }

  private nextHalt(): Promise<Halt> {
    const halted = new Promise<Halt>((resolve, reject) => (this.movement = { resolve, reject }));
    // gdb can end while the command that starts the movement is still awaited.
    halted.catch(() => undefined);
    return halted;
  }

  private receive(halt: Halt): void {
    const { movement } = this;
    this.movement = undefined;
    if (!movement) this.emit('stray', halt);
    else this.withoutInterruption(halt, movement).then(movement.resolve, movement.reject);
  }

  private async withoutInterruption(halt: Halt, { interruption }: Movement): Promise<Halt> {
    const sent = await interruption;
    this.hasSentTwice ||= sent === 'SIGSTOP' && this.undelivered === sent;
    this.undelivered = sent ?? this.undelivered;
    if (halt.kind === 'exited') return halt;
    if (halt.signal && halt.signal.name === this.undelivered) {
      this.undelivered = undefined;
      if (this.hasSentTwice) await discardInterruption(this.gdb);
      return { ...halt, reason: 'interrupted', signal: undefined };
    }
    if (sent === 'SIGSTOP') await discardInterruption(this.gdb);
    return halt;
  }
}
