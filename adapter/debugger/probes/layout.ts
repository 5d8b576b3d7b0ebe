// How passings are laid out in the program's memory. Stubs write this, and probe_arena.py reads it.
import type { ProbeRead } from '../../../analysis/recovery/captures';
import type { FrameRule } from '../../../analysis/dwarf/model';
import { registerSize } from '../../../analysis/x86/registers';

/** The arena is a header and then one block for each thread. Only the pages that get written use memory. */
export const ARENA = {
  /** In glibc's thread descriptor, the last word of padding: the address of the thread's block, or 0. */
  threadSlot: 0x2b8,
  /** The header starts with the number of blocks claimed. */
  headerSize: 0x4000,
  firstTimeField: 8,
  /** Zero in a forked child, and once gdb has gone. */
  isLiveField: 16,
  /** How many more hits each breakpoint with a hit count lets by, a cache line apart. */
  countersField: 64,
  counterSize: 64,
  blocks: 512,
  blockSize: 1 << 28,
  /** A block starts with its thread's clock. */
  ownerField: 8,
  slots: 4096,
  rings: 64,
  ringLength: 256,
} as const;

/** A stub lowers the stack pointer by this much: the red zone, then the flags and two registers. */
export const STUB_DEPTH = 152;

const LARGEST_RECORD = 256;
const CACHE_LINE = 64;

/**
 * One probe's part of every block. A record's key is the register that the frame address is computed from, and the
 * key's low bits choose its place, so that the activations of a recursion keep out of each other's way.
 *
 * Outside loops an activation passes at most once, and has a slot: key, time, the time before that, values.
 * In a loop it has a share in a ring of records: key, time, values. The rings' counters come before the rings.
 */
export interface Store {
  readonly offset: number;
  readonly isRing: boolean;
  /** The size of a record, a power of two. */
  readonly stride: number;
  /** The frame address minus the key. */
  readonly keyBelowFrame: number;
}

/** What is recorded at an address, by a trap or a stub. */
export interface Layout {
  readonly id: number;
  /** At run time. */
  readonly address: number;
  readonly frameRule: FrameRule;
  readonly reads: readonly ProbeRead[];
  /** The instruction has a `rep` prefix. */
  readonly repeats: boolean;
  readonly isRipRelative: boolean;
  store?: Store;
}

export function sizeOf(read: ProbeRead): number {
  return read.kind === 'stack' ? read.size : registerSize(read.register);
}

/** Values follow each other in whole words. */
export function roomFor(read: ProbeRead): number {
  return Math.ceil(sizeOf(read) / 8) * 8;
}

/** Where `wanted` is among the values of these reads. */
export function offsetOf(wanted: ProbeRead, reads: readonly ProbeRead[]): number | undefined {
  let offset = 0;
  for (const read of reads) {
    if (read.kind === 'register' && wanted.kind === 'register' && read.register === wanted.register) return offset;
    if (read.kind === 'stack' && wanted.kind === 'stack') {
      const skipped = wanted.offset - read.offset;
      if (skipped >= 0 && skipped + wanted.size <= read.size) return offset + skipped;
    }
    offset += roomFor(read);
  }
  return undefined;
}

export function valuesOffset(isRing: boolean): number {
  return isRing ? 16 : 24;
}

/** Undefined when the values are too many for a stub to copy. */
export function strideFor(reads: readonly ProbeRead[], isRing: boolean): number | undefined {
  const size = reads.reduce((sum, read) => sum + roomFor(read), valuesOffset(isRing));
  return size <= LARGEST_RECORD ? 2 ** Math.ceil(Math.log2(size)) : undefined;
}

/** Hands out the room in a block. None is reused, because an old record could pass for a new one. */
export class StoreAllocator {
  private next = CACHE_LINE;

  allocate(shape: Omit<Store, 'offset'>): Store | undefined {
    const { rings, ringLength, slots, blockSize } = ARENA;
    const size = shape.isRing ? rings * ringLength * (shape.stride + 1) : slots * shape.stride;
    if (this.next + size > blockSize) return undefined;
    const offset = this.next;
    // The odd line keeps one activation's records out of a single cache set.
    this.next += size + CACHE_LINE;
    return { ...shape, offset };
  }
}
