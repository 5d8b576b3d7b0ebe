// One run of a program under gdb, from its entry point to its end.
import { readFileSync } from 'node:fs';
import type { Gdb } from '../../gdb/gdb';
import type { MiTuple, StructuredRecord } from '../../gdb/mi';
import { UserError } from '../errors';

const AT_ENTRY = 9n;

export type Halt =
  | { readonly kind: 'exited'; readonly status: number }
  | { readonly kind: 'killed'; readonly signal: string }
  /** It was about to make a system call that is forbidden. */
  | { readonly kind: 'caught' }
  /** It can go on. */
  | { readonly kind: 'signalled'; readonly signal: string; readonly thread: number };

const text = (fields: MiTuple, name: string): string => (typeof fields[name] === 'string' ? fields[name] : '');

function haltOf({ fields }: StructuredRecord): Halt {
  const [reason, signal] = [text(fields, 'reason'), text(fields, 'signal-name')];
  if (reason === 'exited-signalled') return { kind: 'killed', signal };
  if (reason.startsWith('exited')) return { kind: 'exited', status: parseInt(text(fields, 'exit-code') || '0', 8) };
  if (reason.startsWith('syscall')) return { kind: 'caught' };
  return { kind: 'signalled', signal: signal || 'SIGTRAP', thread: Number(text(fields, 'thread-id')) };
}

export class Inferior {
  pid = 0;
  private isAlive = false;
  private isConfined = false;

  constructor(private readonly gdb: Gdb) {}

  /** `words` is text for the shell. Its libraries are loaded when this returns, and none of its own code has run. */
  async start(path: string, words: string, environment: Readonly<Record<string, string>>): Promise<void> {
    const { gdb } = this;
    await gdb.mi('-file-exec-and-symbols', path);
    await gdb.console(`set args ${words}`);
    const settings = Object.entries(environment).map(([name, value]) => `${name}=${value}`);
    await gdb.console(settings.length > 0 ? `set exec-wrapper env ${settings.join(' ')}` : 'unset exec-wrapper');
    await this.move(() => gdb.console('starti'));
    const { groups } = await gdb.mi<{ groups: { pid?: string }[] }>('-list-thread-groups');
    this.pid = Number(groups[0]?.pid ?? 0);
    const vector = new BigUint64Array(new Uint8Array(readFileSync(`/proc/${this.pid}/auxv`)).buffer);
    const entry = Number(vector[vector.findIndex((key, at) => at % 2 === 0 && key === AT_ENTRY) + 1]);
    if ((await gdb.python<{ pc: number }>('stop_registers')).pc === entry) return;
    await gdb.mi('-break-insert', '-t', `*${entry}`);
    const halt = await this.resume();
    if (halt.kind !== 'signalled' || halt.signal !== 'SIGTRAP')
      throw new UserError(`${path} ended while its libraries were being loaded. Run it alone to see why.`);
  }

  resume(): Promise<Halt> {
    return this.move(() => this.gdb.mi('-exec-continue'));
  }

  /** Until its end, it is caught before each system call at which gdb's `condition` holds, or cannot be evaluated. */
  async forbid(condition: string): Promise<void> {
    this.isConfined = true;
    await this.gdb.console('catch syscall');
    await this.gdb.console(`with language c -- condition $bpnum ${condition}`);
  }

  /** No program can block this signal. */
  interrupt(): void {
    this.signal(this.pid, 'SIGSTOP');
  }

  /** Also ends the children that it has left in its process group. */
  async end(): Promise<void> {
    if (this.isAlive) await this.gdb.console('kill').catch(() => undefined);
    this.isAlive = false;
    this.signal(-this.pid, 'SIGKILL');
    if (this.isConfined) await this.gdb.mi('-break-delete').catch(() => undefined);
    this.isConfined = false;
  }

  private signal(pid: number, signal: NodeJS.Signals): void {
    try {
      if (pid !== 0) process.kill(pid, signal);
    } catch {
      // It has gone already.
    }
  }

  private async move(command: () => Promise<unknown>): Promise<Halt> {
    const { gdb } = this;
    let forget = (): void => undefined;
    const stopped = new Promise<StructuredRecord>((resolve, reject) => {
      const onRecord = (record: StructuredRecord): void => void (record.name === 'stopped' && resolve(record));
      const onFailure = (error: Error | undefined): void => reject(error ?? new UserError('gdb has ended.'));
      gdb.on('exec', onRecord).on('aborted', onFailure).on('exit', onFailure);
      forget = () => gdb.off('exec', onRecord).off('aborted', onFailure).off('exit', onFailure);
    });
    try {
      const [record] = await Promise.all([stopped, command()]);
      const halt = haltOf(record);
      this.isAlive = halt.kind === 'signalled' || halt.kind === 'caught';
      return halt;
    } finally {
      forget();
    }
  }
}
