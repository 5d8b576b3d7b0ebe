import { memo } from '../../../analysis/memo';
import { readMemory } from '../../gdb/frames';
import type { Gdb } from '../../gdb/gdb';

const BLOCK_BYTES = 1024;
const ADDRESS_LIMIT = 1n << 64n;

/** Small reads cluster, on the stack above all, so they are served from blocks that are read once. */
export class MemoryCache {
  private readonly blocks = new Map<bigint, Promise<Uint8Array | undefined>>();
  /** The starts of the blocks that were asked for, as opposed to read ahead. */
  readonly used = new Set<bigint>();

  constructor(private readonly gdb: Gdb) {}

  async read(address: bigint, length: number): Promise<Uint8Array | undefined> {
    if (length === 0) return new Uint8Array();
    if (address < 0n || address + BigInt(length) > ADDRESS_LIMIT) return undefined;
    const offset = Number(address % BigInt(BLOCK_BYTES));
    if (offset + length > BLOCK_BYTES) return readMemory(this.gdb, address, length);
    const start = address - BigInt(offset);
    this.used.add(start);
    const block = await this.block(start);
    // In a core file, what is readable can end anywhere.
    return block ? block.slice(offset, offset + length) : readMemory(this.gdb, address, length);
  }

  block(start: bigint): Promise<Uint8Array | undefined> {
    return memo(this.blocks, start, () => readMemory(this.gdb, start, BLOCK_BYTES));
  }
}
