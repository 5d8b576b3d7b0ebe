import { memo } from '../../../analysis/memo';
import { GdbCommandError } from '../../gdb/errors';
import { hex } from '../../gdb/values';
import type { Gdb } from '../../gdb/gdb';

const BLOCK_BYTES = 512;
const ADDRESS_LIMIT = 1n << 64n;

/** Small reads cluster, on the stack above all, so they are served from blocks that are read once. */
export class MemoryCache {
  private readonly blocks = new Map<bigint, Promise<Uint8Array | undefined>>();

  constructor(private readonly gdb: Gdb) {}

  async read(address: bigint, length: number): Promise<Uint8Array | undefined> {
    if (length === 0) return new Uint8Array();
    if (address < 0n || address + BigInt(length) > ADDRESS_LIMIT) return undefined;
    const offset = Number(address % BigInt(BLOCK_BYTES));
    if (offset + length > BLOCK_BYTES) return this.readExactly(address, length);
    const start = address - BigInt(offset);
    const block = await memo(this.blocks, start, () => this.readExactly(start, BLOCK_BYTES));
    // In a core file, what is readable can end anywhere.
    return block ? block.slice(offset, offset + length) : this.readExactly(address, length);
  }

  private async readExactly(address: bigint, length: number): Promise<Uint8Array | undefined> {
    try {
      type Reply = { memory: { contents: string }[] };
      const { memory } = await this.gdb.mi<Reply>('-data-read-memory-bytes', hex(address), length);
      const bytes = Buffer.from(memory.map(({ contents }) => contents).join(''), 'hex');
      return bytes.length === length ? new Uint8Array(bytes) : undefined;
    } catch (error) {
      if (error instanceof GdbCommandError) return undefined;
      throw error;
    }
  }
}
