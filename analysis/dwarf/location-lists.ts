import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { At, Form } from './constants';
import type { Die } from './die';
import type { FormValue } from './forms';
import type { AddressRange, ViewedAddress } from './model';
import { BASE_SELECTOR, withLength } from './range-lists';
import type { RawUnit } from './raw-unit';

export interface RawLocationEntry {
  readonly start: ViewedAddress;
  readonly end: ViewedAddress;
  readonly bytes: Buffer;
}

const Entry = {
  end: 0,
  baseAddressx: 1,
  startxEndx: 2,
  startxLength: 3,
  offsetPair: 4,
  baseAddress: 6,
  startEnd: 7,
  startLength: 8,
  gnuViewPair: 9,
} as const;

class ListBuilder {
  readonly entries: RawLocationEntry[] = [];
  /** At the next pair of views, when there is one. */
  views: ByteReader | undefined;
  hasViews = false;

  add({ start, end }: AddressRange, bytes: Buffer): void {
    const views = this.views?.isAtEnd ? undefined : this.views;
    this.hasViews ||= views !== undefined;
    this.entries.push({
      start: { address: start, view: views?.uleb() ?? 0 },
      end: { address: end, view: views?.uleb() ?? 0 },
      bytes,
    });
  }
}

function readVersion4(reader: ByteReader, unit: RawUnit, list: ListBuilder): void {
  for (let base = unit.baseAddress; ;) {
    const [start, end] = [reader.u64(), reader.u64()];
    if (start === 0 && end === 0) return;
    if (start === BASE_SELECTOR) base = end;
    else list.add({ start: base + start, end: base + end }, reader.bytes(reader.u16()));
  }
}

/** DWARF 5, and the split DWARF 4 from which it grew, where lengths have fixed sizes. */
function readTagged(reader: ByteReader, unit: RawUnit, list: ListBuilder): void {
  const isVersion5 = unit.version === 5;
  const indexed = (): number => unit.indexedAddress(reader.uleb());
  const add = (range: AddressRange): void => list.add(range, reader.bytes(isVersion5 ? reader.uleb() : reader.u16()));
  for (let base = unit.baseAddress; ;) {
    const kind = reader.u8();
    if (kind === Entry.end) return;
    if (kind === Entry.baseAddressx) base = indexed();
    else if (kind === Entry.baseAddress) base = reader.u64();
    else if (kind === Entry.offsetPair) add({ start: base + reader.uleb(), end: base + reader.uleb() });
    else if (kind === Entry.startxEndx) add({ start: indexed(), end: indexed() });
    else if (kind === Entry.startxLength) add(withLength(indexed(), isVersion5 ? reader.uleb() : reader.u32()));
    else if (kind === Entry.startEnd) add({ start: reader.u64(), end: reader.u64() });
    else if (kind === Entry.startLength) add(withLength(reader.u64(), reader.uleb()));
    else if (kind === Entry.gnuViewPair) {
      const start = reader.position;
      reader.uleb();
      reader.uleb();
      list.views = new ByteReader(reader.data, start, reader.position);
    } else throw new FormatError('a location list has an unknown kind of entry');
  }
}

export function readLocationList(die: Die, attribute: FormValue): { entries: RawLocationEntry[]; hasViews: boolean } {
  const { unit } = die;
  const reader =
    unit.version === 5
      ? unit.listReader('loclists', attribute)
      : new ByteReader(unit.file.section('loc'), attribute.value);
  const listStart = reader.position;
  const viewsOffset = die.number(At.gnuLocviews);
  // In a split unit gcc counts from the end of the section's header.
  const viewsBase = attribute.form === Form.loclistx ? unit.listsBase('loclists') : 0;
  const list = new ListBuilder();
  if (viewsOffset !== undefined) list.views = new ByteReader(reader.data, viewsBase + viewsOffset);
  if (unit.version === 5 || unit.file.source.isSplit) readTagged(reader, unit, list);
  else readVersion4(reader, unit, list);
  // The views lie just before their list. Views that were misread would pick wrong values without any sign.
  if (viewsOffset !== undefined && list.views?.position !== listStart)
    throw new FormatError('a location list does not match its views');
  return list;
}
