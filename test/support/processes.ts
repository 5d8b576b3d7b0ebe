// Processes that tests start outside the debugger, and ways to see what has become of one.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import type { Client } from './client';

const started = new Set<Outsider>();

export function endOutsiders(): void {
  for (const { child } of started) child.kill('SIGKILL');
  started.clear();
}

export class Outsider {
  readonly child: ChildProcessWithoutNullStreams;
  /** The exit status, or the name of the signal. */
  readonly ended: Promise<number | string>;
  output = '';

  constructor(command: string, args: string[] = [], env = process.env) {
    this.child = spawn(command, args, { env });
    for (const stream of [this.child.stdout, this.child.stderr]) stream.on('data', (chunk) => (this.output += chunk));
    this.ended = new Promise((resolve) => this.child.on('close', (status, signal) => resolve(status ?? signal!)));
    started.add(this);
  }

  get pid(): number {
    return this.child.pid!;
  }

  prints(pattern: RegExp): Promise<RegExpExecArray> {
    return eventually(() => pattern.exec(this.output));
  }
}

/** Polls for what no event announces. Mocha's own limit ends a wait that never succeeds. */
export async function eventually<T>(find: () => T | undefined | null | false): Promise<T> {
  for (;;) {
    const found = find();
    if (found) return found;
    await delay(10, undefined, { ref: false });
  }
}

function statusField(pid: number, name: string): string | undefined {
  try {
    return new RegExp(`^${name}:\\s*(\\S+)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

/** In megabytes: `VmRSS` now, or `VmHWM` at its peak. */
export function memoryOf(pid: number, field: 'VmRSS' | 'VmHWM'): number {
  return Math.round(Number(statusField(pid, field)) / 1024);
}

/** The processor time, in milliseconds, that the threads of a process and of its descendants have had so far. */
export function workOf(pid: number): number {
  const threads = [pid, ...descendantsOf(pid)].flatMap((each) =>
    readdirSync(`/proc/${each}/task`).map((thread) => `/proc/${each}/task/${thread}/schedstat`),
  );
  return threads.reduce((sum, path) => sum + parseInt(readFileSync(path, 'utf8')) / 1e6, 0);
}

/** Resolves when the process's main thread has computed for this much longer. */
export async function hasWorkedFor(pid: number, milliseconds: number): Promise<void> {
  const used = () => parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8')) / 1e6;
  const start = used();
  await eventually(() => used() > start + milliseconds);
}

export function isAlive(pid: number): boolean {
  return !'ZX'.includes(statusField(pid, 'State') ?? 'X');
}

export function isSleeping(pid: number): boolean {
  return statusField(pid, 'State') === 'S';
}

export function isTraced(pid: number): boolean {
  return statusField(pid, 'TracerPid') !== '0';
}

export function descendantsOf(pid: number): number[] {
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  const children = all.filter((other) => statusField(other, 'PPid') === String(pid));
  return children.flatMap((child) => [child, ...descendantsOf(child)]);
}

export function gdbOf(client: Client): number {
  return descendantsOf(client.adapter.pid!)[0]!;
}

export function programOf(client: Client): number {
  return client.events<DebugProtocol.ProcessEvent>('process').at(-1)!.body.systemProcessId!;
}

export async function allGone(pids: number[]): Promise<void> {
  await eventually(() => !pids.some(isAlive));
}
