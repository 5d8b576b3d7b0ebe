import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { At } from './constants';
import type { Die } from './die';
import type { AddressRange } from './model';
import type { RawUnit } from './raw-unit';

/** An all-ones address, as it is rounded to a number. In DWARF 4 lists it announces a new base. */
export const BASE_SELECTOR = 2 ** 64;

const Entry = {
  end: 0,
  baseAddressx: 1,
  startxEndx: 2,
  startxLength: 3,
  offsetPair: 4,
  baseAddress: 5,
  startEnd: 6,
  startLength: 7,
} as const;

export function rangesHold(ranges: readonly AddressRange[], address: number): boolean {
  return ranges.some((range) => address >= range.start && address < range.end);
}

export function withLength(start: number, length: number): AddressRange {
  return { start, end: start + length };
}

function readVersion4(reader: ByteReader, unit: RawUnit): AddressRange[] {
  const ranges: AddressRange[] = [];
  for (let base = unit.baseAddress; ;) {
    const [start, end] = [reader.u64(), reader.u64()];
    if (start === 0 && end === 0) return ranges;
    if (start === BASE_SELECTOR) base = end;
    else ranges.push({ start: base + start, end: base + end });
  }
}

function readVersion5(reader: ByteReader, unit: RawUnit): AddressRange[] {
  const ranges: AddressRange[] = [];
  const indexed = (): number => unit.indexedAddress(reader.uleb());
  for (let base = unit.baseAddress; ;) {
    const kind = reader.u8();
    if (kind === Entry.end) return ranges;
    if (kind === Entry.baseAddressx) base = indexed();
    else if (kind === Entry.baseAddress) base = reader.u64();
    else if (kind === Entry.offsetPair) ranges.push({ start: base + reader.uleb(), end: base + reader.uleb() });
    else if (kind === Entry.startxEndx) ranges.push({ start: indexed(), end: indexed() });
    else if (kind === Entry.startxLength) ranges.push(withLength(indexed(), reader.uleb()));
    else if (kind === Entry.startEnd) ranges.push({ start: reader.u64(), end: reader.u64() });
    else if (kind === Entry.startLength) ranges.push(withLength(reader.u64(), reader.uleb()));
    else throw new FormatError('a range list has an unknown kind of entry');
  }
}

/** In the order that the compiler gave, empty ones included. */
export function rangesOf(die: Die): AddressRange[] {
  const { unit } = die;
  const list = die.attribute(At.ranges);
  if (list && unit.version === 5) return readVersion5(unit.listReader('rnglists', list), unit);
  if (list) {
    const base = unit.skeleton?.root.number(At.gnuRangesBase) ?? 0;
    return readVersion4(new ByteReader(unit.linked.file.section('ranges'), base + list.value), unit);
  }
  const start = die.address(At.lowPc);
  if (start === undefined || !die.has(At.highPc)) return [];
  return [{ start, end: die.address(At.highPc) ?? start + (die.number(At.highPc) ?? 0) }];
}
