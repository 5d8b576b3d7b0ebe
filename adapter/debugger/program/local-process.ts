// What Candor can do for a process on this machine when gdb cannot.
import { closeSync, openSync, readdirSync, readFileSync, readSync, writeSync } from 'node:fs';

const INT3 = 0xcc;

/** The state letter and the processor time of a process, or undefined once it is gone. */
export function processStatus(pid: number): { state: string; ticks: number } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return { state: fields[0] ?? '', ticks: Number(fields[11]) + Number(fields[12]) };
  } catch {
    return undefined;
  }
}

/** The main thread alone may have ended, so each thread is asked. */
export function isDead(pid: number): boolean {
  try {
    return readdirSync(`/proc/${pid}/task`).every((lwp) => 'ZX'.includes(processStatus(Number(lwp))?.state ?? 'X'));
  } catch {
    return true;
  }
}

/** Bytes to put back that no file can tell. */
export interface Repair {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** A gdb that died left its breakpoints in the process, and the first one hit would kill it. */
export function removeAbandonedTraps(pid: number, repairs: readonly Repair[]): void {
  try {
    process.kill(pid, 'SIGSTOP');
    const memory = openSync(`/proc/${pid}/mem`, 'r+');
    const mappings = readFileSync(`/proc/${pid}/maps`, 'utf8').matchAll(/^(\w+)-(\w+) r.xp (\w+) \S+ \d+ +(\/.*)$/gm);
    for (const [, start, end, offset, path] of mappings) {
      const [from, to, position] = [start, end, offset].map((digits) => parseInt(digits ?? '', 16)) as [
        number,
        number,
        number,
      ];
      restoreMapping(memory, from, to - from, `/proc/${pid}/root${path}`, position);
    }
    for (const { address, bytes } of repairs) writeSync(memory, bytes, 0, bytes.length, address);
    closeSync(memory);
  } catch {
    // The process is gone, or is not ours to change.
  }
  try {
    process.kill(pid, 'SIGCONT');
  } catch {
    // As above.
  }
}

function restoreMapping(memory: number, address: number, size: number, path: string, offset: number): void {
  const [loaded, original] = [Buffer.alloc(size), Buffer.alloc(size)];
  try {
    const file = openSync(path, 'r');
    readSync(file, original, 0, size, offset);
    closeSync(file);
    readSync(memory, loaded, 0, size, address);
  } catch {
    // A file that was deleted since cannot say what the bytes were.
    return;
  }
  for (let index = loaded.indexOf(INT3); index >= 0; index = loaded.indexOf(INT3, index + 1)) {
    if (original[index] !== INT3) writeSync(memory, original, index, 1, address + index);
  }
}
