import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import type { Die } from './die';
import { MAX_NESTING } from './limits';
import type { RawUnit } from './raw-unit';

/** Each entry has these fields in one table. `END` is the index after its last descendant. */
const [OFFSET, TAG, PARENT, END, FIELDS] = [0, 1, 2, 3, 4];
const BYTES_PER_ENTRY = 12;

/** How a unit's entries nest, from one pass that decodes no attribute and makes no object. */
export class DieTree {
  private table: Int32Array;
  private count = 0;

  constructor(private readonly unit: RawUnit) {
    const open: number[] = [];
    this.table = new Int32Array(FIELDS * Math.ceil(1 + (unit.end - unit.rootOffset) / BYTES_PER_ENTRY));
    unit.file.attempt(() => this.scan(open), undefined);
    // Damage costs the top-level entry that it lies in, since a part of a function would mislead, and all after it.
    this.table[END] = this.count = open[1] ?? this.count;
  }

  parentOf(die: Die): Die | undefined {
    const parent = this.field(this.indexOf(die), PARENT);
    return parent < 0 ? undefined : this.dieAt(parent);
  }

  childrenOf(die: Die, tags?: ReadonlySet<number>): Die[] {
    const index = this.indexOf(die);
    const children: Die[] = [];
    for (let child = index + 1, end = this.field(index, END); child < end; child = this.field(child, END)) {
      if (!tags || tags.has(this.field(child, TAG))) children.push(this.dieAt(child));
    }
    return children;
  }

  descendantsOf(die: Die, isWanted: (tag: number) => boolean): Die[] {
    return this.descendantOffsetsOf(die, isWanted).map((offset) => this.unit.dieAt(offset));
  }

  descendantOffsetsOf(die: Die, isWanted: (tag: number) => boolean): number[] {
    const index = this.indexOf(die);
    const found: number[] = [];
    for (let each = index + 1, end = this.field(index, END); each < end; each++) {
      if (isWanted(this.table[each * FIELDS + TAG]!)) found.push(this.field(each, OFFSET));
    }
    return found;
  }

  private field(index: number, field: number): number {
    return this.table[index * FIELDS + field]!;
  }

  private dieAt(index: number): Die {
    return this.unit.dieAt(this.field(index, OFFSET));
  }

  private indexOf({ offset }: Die): number {
    for (let low = 0, high = this.count; low < high;) {
      const middle = (low + high) >>> 1;
      const found = this.table[middle * FIELDS + OFFSET]!;
      if (found === offset) return middle;
      if (found < offset) low = middle + 1;
      else high = middle;
    }
    throw new FormatError('a reference does not point at an entry');
  }

  private add(offset: number, tag: number, parent: number): void {
    const at = this.count * FIELDS;
    if (at === this.table.length) {
      const smaller = this.table;
      (this.table = new Int32Array(2 * at)).set(smaller);
    }
    const { table } = this;
    table[at + OFFSET] = offset;
    table[at + TAG] = tag;
    table[at + PARENT] = parent;
    table[at + END] = ++this.count;
  }

  private scan(open: number[]): void {
    const { abbreviations, data, rootOffset, end } = this.unit;
    const reader = new ByteReader(data, rootOffset, end);
    do {
      const offset = reader.position;
      const code = reader.uleb();
      const index = this.count;
      if (code === 0) {
        this.table[(open.pop() ?? 0) * FIELDS + END] = index;
        continue;
      }
      const abbreviation = abbreviations.get(code);
      abbreviations.skipAttributes(reader, abbreviation);
      this.add(offset, abbreviation.tag, open.length > 0 ? open[open.length - 1]! : -1);
      if (abbreviation.hasChildren && open.push(index) > MAX_NESTING) {
        throw new FormatError(`entries nest deeper than the limit of ${MAX_NESTING}`);
      }
    } while (open.length > 0 && !reader.isAtEnd);
  }
}
