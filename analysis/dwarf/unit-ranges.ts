import { ByteReader } from '../elf/byte-reader';
import type { DwarfFile } from './dwarf-file';
import type { AddressRange } from './model';
import { withLength } from './range-lists';

/** From .debug_aranges, by unit offset. It spares opening every unit, but clang leaves its units out. */
export function readUnitRanges(file: DwarfFile): Map<number, AddressRange[]> {
  const byUnit = new Map<number, AddressRange[]>();
  for (const reader = new ByteReader(file.section('aranges')); !reader.isAtEnd;) {
    const start = reader.position;
    const { body, offsetSize } = reader.record();
    body.skip(2);
    const unitOffset = body.unsigned(offsetSize);
    body.skip(2);
    body.skip((start - body.position) & 15);
    const ranges: AddressRange[] = [];
    while (!body.isAtEnd) ranges.push(withLength(body.u64(), body.u64()));
    byUnit.set(unitOffset, ranges);
  }
  return byUnit;
}
