// Finds room in the original code for the jumps into its copies. A door without five bytes to itself gets a short
// jump to an island: five bytes nearby that no longer run.
import type { DebugFunction, FileAddress } from '../../../analysis/dwarf/model';
import { decode } from '../../../analysis/x86/instruction';
import { machineFunctionOf } from '../../../analysis/x86/machine-function';
import type { Mark } from './code-buffer';
import { FunctionCopy } from './function-copy';

const [LONG, SHORT] = [5, 2];
const ALIGNMENT = 16;
const REACH = 128;

export interface Door {
  readonly address: FileAddress;
  readonly island: FileAddress | undefined;
  readonly target: Mark;
}

export interface Patch {
  readonly address: FileAddress;
  readonly bytes: Buffer;
}

/** The function's own bytes, and the filler that aligns what comes next. */
function spansOf({ original: { debug, module } }: FunctionCopy): [FileAddress, FileAddress][] {
  return debug.ranges.map(({ start, end }) => {
    const room = (ALIGNMENT - (end % ALIGNMENT)) % ALIGNMENT;
    const after = decode(module.bytesAt(end, room) ?? new Uint8Array(), end);
    const other = after.find(({ mnemonic, address }) => !/^(nop|int3)$/.test(mnemonic) || module.symbolAt(address));
    return [start, other?.address ?? (after.length > 0 ? end + room : end)];
  });
}

function attempt(copies: readonly FunctionCopy[]): { doors: Door[]; failed: Set<FunctionCopy> } {
  const spans = copies.flatMap(spansOf);
  const lowest = spans.reduce((least, [start]) => Math.min(least, start), Infinity);
  const isFree = new Uint8Array(spans.reduce((most, [, end]) => Math.max(most, end - lowest), 0));
  for (const [start, end] of spans) isFree.fill(1, start - lowest, end - lowest);
  const take = (address: FileAddress, size: number): boolean => {
    for (let at = address - lowest; at < address - lowest + size; at++) if (!isFree[at]) return false;
    isFree.fill(0, address - lowest, address - lowest + size);
    return true;
  };
  const wanted = copies.flatMap((copy) => [...copy.doors].map(([address, target]) => ({ copy, address, target })));
  for (const { address } of wanted) take(address, 1);
  const narrow = wanted.filter(({ address }) => !take(address + 1, LONG - 1));
  const cramped = narrow.filter(({ address }) => !take(address + 1, SHORT - 1));
  // A lone return after a call can do without a door. It then runs in the original, without its taps.
  const spared = new Set(cramped.filter(({ copy, address }) => copy.isReturnAfterCall(address)));
  const failed = new Set(cramped.filter((door) => !spared.has(door)).map(({ copy }) => copy));
  const islands = new Map<FileAddress, FileAddress>();
  for (const { copy, address } of narrow.filter((door) => !spared.has(door))) {
    let island = address + SHORT - REACH;
    while (island < address + SHORT + REACH && !take(island, LONG)) island++;
    if (island < address + SHORT + REACH) islands.set(address, island);
    else failed.add(copy);
  }
  const doors = wanted.filter((door) => !spared.has(door));
  return { doors: doors.map(({ address, target }) => ({ address, target, island: islands.get(address) })), failed };
}

/** Copying a function frees its bytes, so those around one that lacks room are copied too, without taps. */
function withNeighbours(copies: readonly FunctionCopy[]): FunctionCopy[] {
  const near = new Set<DebugFunction | undefined>();
  for (const { doors, original } of attempt(copies).failed)
    for (const door of doors.keys())
      for (let at = door - REACH; at < door + REACH; at += ALIGNMENT) near.add(original.module.functionAt(at));
  for (const { original } of copies) near.delete(original.debug);
  const neighbours = [...near].flatMap((debug) => (debug ? new FunctionCopy(machineFunctionOf(debug), []) : []));
  return [...copies, ...neighbours.filter(({ isPossible }) => isPossible)];
}

/**
 * A function whose doors do not all fit stays as it is, and so has no room for the islands of others. If it calls
 * nothing, its copy still serves the direct calls of other copies.
 */
export function fitDoors(candidates: readonly FunctionCopy[]): { copies: FunctionCopy[]; doors: Door[] } {
  const leaves: FunctionCopy[] = [];
  for (let copies = withNeighbours(candidates); ;) {
    const { doors, failed } = attempt(copies);
    if (failed.size === 0) return { copies: [...copies, ...leaves], doors };
    leaves.push(...[...failed].filter((copy) => copy.doors.size === 1));
    copies = copies.filter((copy) => !failed.has(copy));
  }
}

export function patchesFor({ address, island, target }: Door): Patch[] {
  const long = Buffer.of(0xe9, 0, 0, 0, 0);
  long.writeInt32LE(target.address! - (island ?? address) - LONG, 1);
  if (island === undefined) return [{ address, bytes: long }];
  return [
    { address: island, bytes: long },
    { address, bytes: Buffer.of(0xeb, (island - address - SHORT) & 0xff) },
  ];
}
