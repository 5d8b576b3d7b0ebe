// Traps, watchpoints and catchpoints.
import { GdbCommandError } from './errors';
import { hex } from './values';
import type { Gdb } from './gdb';

export interface TrapWish {
  readonly address: bigint;
  /** Other threads pass. */
  readonly thread?: number;
  /** The trap is passed while the register is lower, as it is in a deeper activation. */
  readonly floor?: { readonly register: string; readonly atLeast: bigint };
}

/** Replaces all of one owner's traps, and returns the addresses that cannot have one. */
export async function setTraps(gdb: Gdb, owner: string, traps: readonly TrapWish[]): Promise<bigint[]> {
  const wishes = traps.map(({ address, thread, floor }) => ({
    address: hex(address),
    thread,
    register: floor?.register,
    atLeast: floor && hex(floor.atLeast),
  }));
  return (await gdb.ask<string[]>('set_traps', { owner, wishes })).map(BigInt);
}

/** Takes the trap at an address out of the program, whoever wants it, or puts it back. */
export async function liftTrap(gdb: Gdb, address: bigint, isLifted: boolean): Promise<void> {
  await gdb.ask('lift_trap', { address: hex(address), lifted: isLifted });
}

interface Location {
  addr?: string;
  line?: string;
  'thread-groups'?: string[];
}

interface Inserted {
  bkpt: Location & { number: string; locations?: Location[] };
}

export type NamedPlace = { readonly path: string; readonly line: number } | { readonly name: string };

/** Where gdb would put a breakpoint in one process. */
export async function resolvePlace(
  gdb: Gdb,
  place: NamedPlace,
  inferior: number,
): Promise<{ address: bigint; line?: number }[]> {
  const options = 'name' in place ? ['--function', place.name] : ['--source', place.path, '--line', place.line];
  try {
    const { bkpt } = await gdb.mi<Inserted>('-break-insert', '-d', ...options);
    await deleteBreakpoint(gdb, Number(bkpt.number));
    return (bkpt.locations ?? [bkpt]).flatMap(({ addr, line, 'thread-groups': groups }) =>
      addr?.startsWith('0x') && groups?.includes(`i${inferior}`)
        ? [{ address: BigInt(addr), line: line === undefined ? undefined : Number(line) }]
        : [],
    );
  } catch (error) {
    if (error instanceof GdbCommandError) return [];
    throw error;
  }
}

export type Access = 'read' | 'write' | 'readWrite';

const ACCESS_OPTIONS: Readonly<Record<Access, string[]>> = { read: ['-r'], write: [], readWrite: ['-a'] };
const INTEGER_TYPES: Readonly<Record<number, string>> = { 1: 'char', 2: 'short', 4: 'int', 8: 'long' };

export async function insertWatchpoint(gdb: Gdb, address: bigint, size: number, access: Access): Promise<number> {
  const expression = `*(${INTEGER_TYPES[size] ?? `char (*)[${size}]`}${size in INTEGER_TYPES ? ' *' : ''}) ${hex(address)}`;
  const reply = await gdb.mi<Record<string, { number: string }>>(
    '-break-watch',
    '--language',
    'c',
    ...ACCESS_OPTIONS[access],
    expression,
  );
  return Number(Object.values(reply)[0]?.number);
}

export function hardwareWatchpointsFire(gdb: Gdb): Promise<boolean> {
  return gdb.python('hardware_watchpoints_fire');
}

export async function insertCatchpoint(
  gdb: Gdb,
  event: 'throw' | 'rethrow' | 'catch',
  types?: string,
): Promise<number> {
  const { bkpt } = await gdb.mi<Inserted>(`-catch-${event}`, ...(types ? ['-r', types] : []));
  return Number(bkpt.number);
}

export async function deleteBreakpoint(gdb: Gdb, number: number): Promise<void> {
  await gdb.mi('-break-delete', number);
}
