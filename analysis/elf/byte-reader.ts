import { FormatError } from './format-error';

const MAX_LEB128_BYTES = 20;

/** A little-endian cursor that cannot leave its bytes. Methods that return numbers round above 2^53. */
export class ByteReader {
  constructor(
    readonly data: Buffer,
    public position = 0,
    readonly end = data.length,
  ) {
    if (!(position >= 0 && position <= end && end <= data.length)) {
      throw new FormatError('an offset points outside its section');
    }
  }

  get isAtEnd(): boolean {
    return this.position >= this.end;
  }

  /** Returns the position before the move. */
  skip(length: number): number {
    const start = this.position;
    if (!(length >= 0 && start + length <= this.end)) throw new FormatError('the data ends too soon');
    this.position = start + length;
    return start;
  }

  u8(): number {
    if (this.position >= this.end) throw new FormatError('the data ends too soon');
    return this.data[this.position++]!;
  }

  u16(): number {
    return this.data.readUInt16LE(this.skip(2));
  }

  u32(): number {
    // Buffer's own method checks its argument, which takes longer than the reading.
    const { data } = this;
    const at = this.skip(4);
    return (data[at]! | (data[at + 1]! << 8) | (data[at + 2]! << 16)) + data[at + 3]! * 2 ** 24;
  }

  u64(): number {
    return this.u32() + this.u32() * 2 ** 32;
  }

  unsigned(size: number): number {
    if (size === 1) return this.u8();
    if (size === 4) return this.u32();
    if (size === 8) return this.u64();
    if (size < 1 || size > 6) throw new FormatError(`a number cannot be ${size} bytes long`);
    return this.data.readUIntLE(this.skip(size), size);
  }

  signed(size: 1 | 2 | 4 | 8): number {
    return size === 8 ? Number(this.data.readBigInt64LE(this.skip(8))) : this.data.readIntLE(this.skip(size), size);
  }

  bigU64(): bigint {
    return this.data.readBigUInt64LE(this.skip(8));
  }

  uleb(): number {
    const first = this.data[this.position]!;
    if (first < 0x80 && this.position < this.end) {
      this.position++;
      return first;
    }
    let value = 0;
    for (let count = 0, scale = 1; count < MAX_LEB128_BYTES; count++, scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new FormatError('a number is too long');
  }

  sleb(): number {
    const first = this.u8();
    if (first < 0x80) return first < 0x40 ? first : first - 0x80;
    const second = this.u8();
    if (second < 0x80) return (first & 0x7f) + (second < 0x40 ? second : second - 0x80) * 128;
    this.position -= 2;
    return Number(this.bigLeb(true));
  }

  bigLeb(isSigned: boolean): bigint {
    let value = 0n;
    for (let bits = 0; bits < MAX_LEB128_BYTES * 7; bits += 7) {
      const byte = this.u8();
      value |= BigInt(byte & 0x7f) << BigInt(bits);
      if (byte < 0x80) return isSigned ? BigInt.asIntN(bits + 7, value) : value;
    }
    throw new FormatError('a number is too long');
  }

  bytes(length: number): Buffer {
    return this.data.subarray(this.skip(length), this.position);
  }

  skipString(): number {
    const terminator = this.data.indexOf(0, this.position);
    return this.skip(terminator < 0 ? Infinity : terminator + 1 - this.position);
  }

  string(): string {
    return this.data.toString('utf8', this.skipString(), this.position - 1);
  }

  /** Consumes a DWARF record that starts with its own length, and returns a reader of the rest of it. */
  record(): { readonly body: ByteReader; readonly offsetSize: 4 | 8 } {
    const shortLength = this.u32();
    const isLong = shortLength === 0xffffffff;
    const start = this.skip(isLong ? this.u64() : shortLength);
    return { body: new ByteReader(this.data, start, this.position), offsetSize: isLong ? 8 : 4 };
  }
}

export function stringAt(table: Buffer, offset: number): string {
  return new ByteReader(table, offset).string();
}
