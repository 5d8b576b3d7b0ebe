// Typed calls to python/plain_view.py.
import type { Gdb } from './gdb';

export interface PlainFrame {
  readonly function: string;
  readonly line: number;
  readonly values: Readonly<Record<string, string>>;
}

export type PlainStack = readonly PlainFrame[];

export function plainStack(gdb: Gdb, thread: number, frames: number): Promise<PlainStack> {
  return gdb.python('plain_stack', { frames }, { thread });
}

export function recordPlainStops(gdb: Gdb, file: string, line: number, hits: number, frames: number): Promise<void> {
  return gdb.python('record_plain_stops', { file, line, hits, frames });
}

export function onPlainStop(gdb: Gdb, listener: (stack: PlainStack) => void): void {
  gdb.on('notify', ({ name, fields }) => {
    if (name !== 'candor-plain-stop') return;
    listener(JSON.parse(Buffer.from(fields.data as string, 'base64').toString()) as PlainStack);
  });
}

/** Where gdb put its breakpoint. */
export async function plainAddresses(gdb: Gdb): Promise<bigint[]> {
  return (await gdb.python<string[]>('plain_addresses')).map(BigInt);
}
