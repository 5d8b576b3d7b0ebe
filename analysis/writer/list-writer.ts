// Writes one unit's location lists. All are written anew and in order, since readelf warns of bytes that none uses.
import { At } from '../dwarf/constants';
import type { Die } from '../dwarf/die';
import type { FormValue } from '../dwarf/forms';
import { readLocationList } from '../dwarf/location-lists';
import type { RawUnit } from '../dwarf/raw-unit';
import { tolerate } from '../elf/format-error';
import type { ByteWriter } from './byte-writer';
import type { ListEntry } from './edits';
import type { References } from './references';

const Entry = { end: 0, offsetPair: 4, baseAddress: 6 } as const;

export class ListWriter {
  #header: number | undefined;

  constructor(
    private readonly out: ByteWriter,
    private readonly unit: RawUnit,
    private readonly references: References,
  ) {}

  /** Returns where the list went, and its views if it has any that can be read. */
  copy(die: Die, name: number, attribute: FormValue): { list: number; views: number | undefined } {
    const { out, unit } = this;
    const viewed =
      name === At.location && die.has(At.gnuLocviews)
        ? tolerate(() => readLocationList(die, attribute), undefined)
        : undefined;
    // The unit's own entry has no views.
    const { entries } = viewed ?? readLocationList(unit.root, attribute);
    this.#open();
    const views = viewed && entries.length > 0 ? out.length : undefined;
    for (const { start, end } of viewed?.entries ?? []) out.uleb(start.view).uleb(end.view);

    const list = out.length;
    const data = unit.file.section(unit.version === 5 ? 'loclists' : 'loc');
    let copied = unit.version === 5 ? unit.listReader('loclists', attribute).position : attribute.value;
    for (const { bytes } of entries) {
      const start = bytes.byteOffset - data.byteOffset;
      out.bytes(data.subarray(copied, start));
      this.#expression(bytes);
      copied = start + bytes.length;
    }
    this.#end();
    return { list, views };
  }

  /** The entries are in address order. Returns where the list went. */
  write(entries: readonly ListEntry[]): number {
    const { out } = this;
    this.#open();
    const list = out.length;
    const isVersion5 = this.unit.version === 5;
    const base = entries[0]?.start;
    if (base !== undefined) (isVersion5 ? out.u8(Entry.baseAddress) : out.u64(-1n)).u64(BigInt(base));
    for (const { start, end, bytes } of entries) {
      const [from, to] = [start - base!, end - base!];
      if (isVersion5) out.u8(Entry.offsetPair).uleb(from).uleb(to).uleb(bytes.length);
      else out.unsigned(from, 8).unsigned(to, 8).unsigned(bytes.length, 2);
      this.#expression(bytes);
    }
    this.#end();
    return list;
  }

  close(): void {
    if (this.#header !== undefined) this.out.closeRecord(this.#header);
  }

  #open(): void {
    if (this.unit.version !== 5 || this.#header !== undefined) return;
    this.#header = this.out.length;
    // Length, version, address size, segment size, and no table of offsets.
    this.out.unsigned(0, 4).unsigned(5, 2).u8(8, 0).unsigned(0, 4);
  }

  #expression(bytes: Uint8Array): void {
    this.references.noteExpression(this.out, this.out.length, bytes, this.unit);
    this.out.bytes(bytes);
  }

  #end(): void {
    if (this.unit.version === 5) this.out.u8(Entry.end);
    else this.out.u64(0n).u64(0n);
  }
}
