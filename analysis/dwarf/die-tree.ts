import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { countLeading } from '../elf/search';
import type { Die } from './die';
import { MAX_NESTING } from './limits';
import type { RawUnit } from './raw-unit';

/** How a unit's entries nest, from one pass that decodes no attribute and makes no object. */
export class DieTree {
  private readonly offsets: number[] = [];
  private readonly tags: number[] = [];
  private readonly parents: number[] = [];
  /** The index after each entry's last descendant. */
  private readonly ends: number[] = [];

  constructor(private readonly unit: RawUnit) {
    const open: number[] = [];
    unit.file.attempt(() => this.scan(open), undefined);
    // Damage costs the top-level entry that it lies in, since a part of a function would mislead, and all after it.
    const count = open[1] ?? this.offsets.length;
    for (const column of [this.offsets, this.tags, this.parents, this.ends]) column.length = count;
    if (count > 0) this.ends[0] = count;
  }

  parentOf(die: Die): Die | undefined {
    const parent = this.parents[this.indexOf(die)] ?? -1;
    return parent < 0 ? undefined : this.dieAt(parent);
  }

  childrenOf(die: Die, tags?: ReadonlySet<number>): Die[] {
    const index = this.indexOf(die);
    const children: Die[] = [];
    const end = this.ends[index] ?? 0;
    for (let child = index + 1; child < end; child = this.ends[child] ?? end) {
      if (!tags || tags.has(this.tags[child] ?? 0)) children.push(this.dieAt(child));
    }
    return children;
  }

  descendantsOf(die: Die, isWanted: (tag: number) => boolean): Die[] {
    return this.descendantOffsetsOf(die, isWanted).map((offset) => this.unit.dieAt(offset));
  }

  descendantOffsetsOf(die: Die, isWanted: (tag: number) => boolean): number[] {
    const index = this.indexOf(die);
    const found: number[] = [];
    for (let each = index + 1, end = this.ends[index] ?? 0; each < end; each++) {
      if (isWanted(this.tags[each] ?? 0)) found.push(this.offsets[each] ?? 0);
    }
    return found;
  }

  private dieAt(index: number): Die {
    return this.unit.dieAt(this.offsets[index] ?? 0);
  }

  private indexOf(die: Die): number {
    const index = countLeading(this.offsets, (offset) => offset < die.offset);
    if (this.offsets[index] !== die.offset) throw new FormatError('a reference does not point at an entry');
    return index;
  }

  private scan(open: number[]): void {
    const { abbreviations, data, rootOffset, end } = this.unit;
    const reader = new ByteReader(data, rootOffset, end);
    do {
      const offset = reader.position;
      const code = reader.uleb();
      const index = this.offsets.length;
      if (code === 0) {
        this.ends[open.pop() ?? 0] = index;
        continue;
      }
      const abbreviation = abbreviations.get(code);
      abbreviations.skipAttributes(reader, abbreviation);
      this.offsets.push(offset);
      this.tags.push(abbreviation.tag);
      this.parents.push(open[open.length - 1] ?? -1);
      this.ends.push(index + 1);
      if (abbreviation.hasChildren && open.push(index) > MAX_NESTING) {
        throw new FormatError(`entries nest deeper than the limit of ${MAX_NESTING}`);
      }
    } while (open.length > 0 && !reader.isAtEnd);
  }
}
