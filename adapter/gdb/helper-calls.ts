// Calls to the helpers in python/. Each command costs far more than most helpers do, so calls travel together.
import { GdbCommandError } from './errors';
import type { MiTuple } from './mi';

/** Selects the thread and gdb's frame level for one command. */
export interface FrameSelection {
  readonly thread?: number;
  readonly level?: number;
}

interface Call {
  readonly name: string;
  readonly args: object;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
}

type Outcome = { readonly value: unknown } | { readonly error: string };

/** Sends one `-candor-call`, whose calls are given as JSON. */
type Sender = (where: FrameSelection, json: string) => Promise<MiTuple>;

export class HelperCalls {
  private waiting: Call[] = [];
  private where: FrameSelection = {};

  constructor(private readonly send: Sender) {}

  /** It waits for `flush`, or for a call with another selection. */
  add<Result>(name: string, args: object, where: FrameSelection): Promise<Result> {
    if (where.thread !== this.where.thread || where.level !== this.where.level) this.flush();
    this.where = where;
    return new Promise((resolve, reject) => this.waiting.push({ name, args, resolve, reject }));
  }

  flush(): void {
    const calls = this.waiting;
    if (calls.length === 0) return;
    this.waiting = [];
    this.deliver(calls).catch((error: unknown) => calls.forEach(({ reject }) => reject(error)));
  }

  private async deliver(calls: readonly Call[]): Promise<void> {
    const { json } = await this.send(this.where, JSON.stringify(calls.map(({ name, args }) => [name, args])));
    // A command that resumes the program is answered with a bare `^running`.
    if (typeof json !== 'string') throw new GdbCommandError('The command has set the program running.');
    (JSON.parse(json) as Outcome[]).forEach((outcome, index) => {
      const { resolve, reject } = calls[index]!;
      if ('error' in outcome) reject(new GdbCommandError(outcome.error));
      else resolve(outcome.value as never);
    });
  }
}
