import { MAX_SECTION_BYTES } from '../elf/file-bytes';
import { FormatError } from '../elf/format-error';

/** A little-endian buffer that grows. */
export class ByteWriter {
  length = 0;
  #data = Buffer.alloc(64);

  /** A view, which later writes may leave behind. */
  get contents(): Buffer {
    return this.#data.subarray(0, this.length);
  }

  u8(...values: number[]): this {
    for (const value of values) {
      const position = this.#reserve(1);
      this.#data[position] = value;
    }
    return this;
  }

  unsigned(value: number, size: number): this {
    const position = this.#reserve(size);
    this.#data.writeUIntLE(value, position, Math.min(size, 6));
    return this;
  }

  u64(value: bigint): this {
    const position = this.#reserve(8);
    this.#data.writeBigUInt64LE(BigInt.asUintN(64, value), position);
    return this;
  }

  uleb(value: number): this {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.u8((rest % 0x80) | 0x80);
    return this.u8(rest);
  }

  sleb(value: bigint): this {
    let rest = value;
    for (; rest < -0x40n || rest >= 0x40n; rest >>= 7n) this.u8(Number(rest & 0x7fn) | 0x80);
    return this.u8(Number(rest & 0x7fn));
  }

  bytes(bytes: Uint8Array): this {
    const position = this.#reserve(bytes.length);
    this.#data.set(bytes, position);
    return this;
  }

  /** Fills in the length of the DWARF record that starts there and ends here. */
  closeRecord(start: number): void {
    this.#data.writeUInt32LE(this.length - start - 4, start);
  }

  #reserve(size: number): number {
    const position = this.length;
    this.length += size;
    if (this.length > MAX_SECTION_BYTES) throw new FormatError('a section would be larger than the limit of 2 GiB');
    if (this.length > this.#data.length)
      this.#data = Buffer.concat([this.#data], Math.min(Math.ceil(this.length * 1.5), MAX_SECTION_BYTES));
    return position;
  }
}
