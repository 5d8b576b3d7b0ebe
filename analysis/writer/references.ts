// Entries move when one before them grows, so every reference to an entry is noted, and filled in afterwards.
import { decodeOperations } from '../dwarf/operations';
import type { RawUnit } from '../dwarf/raw-unit';
import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { countLeading } from '../elf/search';
import type { ByteWriter } from './byte-writer';
import type { NewEntry } from './edits';

interface Reference {
  readonly out: ByteWriter;
  readonly position: number;
  /** Kept, so that no expression changes its length. */
  readonly size: number;
  readonly isLeb?: boolean;
  readonly target: number | NewEntry;
}

type Operand = 'local2' | 'local4' | 'global' | 'type' | 'second-type' | 'nested';

/** The operations that name an entry, in DWARF 5's spelling and GNU's. */
const OPERANDS: Readonly<Record<number, Operand>> = {
  0x98: 'local2',
  0x99: 'local4',
  0xfa: 'local4',
  0x9a: 'global',
  0xa0: 'global',
  0xf2: 'global',
  0xfd: 'global',
  0xa4: 'type',
  0xf4: 'type',
  0xa8: 'type',
  0xf7: 'type',
  0xa9: 'type',
  0xf9: 'type',
  0xa5: 'second-type',
  0xf5: 'second-type',
  0xa6: 'second-type',
  0xf6: 'second-type',
  0xa3: 'nested',
  0xf3: 'nested',
};

function fill({ out, position, size, isLeb }: Reference, value: number): void {
  if (value >= 2 ** (size * (isLeb ? 7 : 8)))
    throw new FormatError('an expression names an entry that would move out of its reach');
  const { contents } = out;
  if (!isLeb) contents.writeUIntLE(value, position, size);
  for (let at = 0; isLeb && at < size; at++)
    contents[position + at] = (Math.floor(value / 128 ** at) % 128) | (at < size - 1 ? 0x80 : 0);
}

/** Where the entries of one section went. */
export class References {
  readonly #starts: number[] = [];
  readonly #shifts: number[] = [];
  readonly #added = new Map<NewEntry, number>();
  #local: Reference[] = [];
  readonly #global: Reference[] = [];

  /** Entries are placed in order. */
  place(entry: number | NewEntry, offset: number): void {
    if (typeof entry !== 'number') this.#added.set(entry, offset);
    else if (this.#shifts.at(-1) !== offset - entry) {
      this.#starts.push(entry);
      this.#shifts.push(offset - entry);
    }
  }

  newOffsetOf(entry: number | NewEntry): number {
    if (typeof entry !== 'number') return this.#added.get(entry)!;
    return entry + (this.#shifts[countLeading(this.#starts, (start) => start <= entry) - 1] ?? 0);
  }

  /** Leaves four bytes for an offset from the start of the unit, or of the section. */
  write(out: ByteWriter, target: number | NewEntry, isLocal: boolean): void {
    (isLocal ? this.#local : this.#global).push({ out, position: out.length, size: 4, target });
    out.unsigned(0, 4);
  }

  /** For an expression of this unit that has been copied to `position`. */
  noteExpression(out: ByteWriter, position: number, expression: Uint8Array, unit: RawUnit): void {
    if (!expression.some((byte) => byte >= 0x98 && byte in OPERANDS)) return;
    const bytes = Buffer.from(expression.buffer, expression.byteOffset, expression.length);
    for (const operation of decodeOperations(bytes, unit)) {
      if (operation.kind === 'unsupported' && operation.what.includes('cannot be read'))
        throw new FormatError(`an expression has ${operation.what}`);
      const operand = OPERANDS[bytes[operation.start]!];
      if (!operand) continue;
      const reader = new ByteReader(bytes, operation.start + 1);
      // A register's number, a size or a length comes first.
      if (operand === 'second-type' || operand === 'nested') reader.uleb();
      const start = reader.position;
      if (operand === 'nested') {
        this.noteExpression(out, position + start, bytes.subarray(start, operation.end), unit);
        continue;
      }
      const isLeb = operand === 'type' || operand === 'second-type';
      const value = isLeb ? reader.uleb() : reader.unsigned(operand === 'local2' ? 2 : 4);
      const place = { out, position: position + start, size: reader.position - start, isLeb };
      if (operand === 'global') this.#global.push({ ...place, target: value });
      else if (value !== 0) this.#local.push({ ...place, target: unit.offset + value });
    }
  }

  closeUnit(newStart: number): void {
    for (const reference of this.#local) fill(reference, this.newOffsetOf(reference.target) - newStart);
    this.#local = [];
    this.#added.clear();
  }

  /** `info` has placed the entries of .debug_info, at which all references between units point. */
  close(info: References): void {
    for (const reference of this.#global) fill(reference, info.newOffsetOf(reference.target));
  }
}
