// Finds the units that may hold a function of some name by searching bytes, which is far quicker than reading entries.
// It can find too many and never too few: an entry has the name in it, or an offset that leads to one that has.
import { lastLeading, placesOf } from '../elf/search';
import { At, Tag } from './constants';
import { Die } from './die';
import type { DwarfFile } from './dwarf-file';
import { linkageNameOf, nameOf } from './names';
import type { RawUnit } from './raw-unit';

/** Each search passes over all the debug information. */
const MAX_SEARCHES = 200;
const ENDS_NAME = [0, '<'.charCodeAt(0), '['.charCodeAt(0)];

/** A 64-bit offset begins with the same four bytes. */
function offsetBytes(offset: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(offset);
  return bytes;
}

function placesOfName(bytes: Buffer, name: Buffer): number[] {
  return placesOf(bytes, name).filter((at) => ENDS_NAME.includes(bytes[at + name.length] ?? 0));
}

function unitsIndexing(file: DwarfFile, offsets: readonly number[]): RawUnit[] {
  const table = file.section('str_offsets');
  const places = offsets.flatMap((offset) => placesOf(table, offsetBytes(offset)));
  if (places.length === 0) return [];
  const bases = file.units.map((unit) => ({ unit, base: unit.root.number(At.strOffsetsBase) ?? Infinity }));
  bases.sort((a, b) => a.base - b.base);
  const used = new Set(places.map((at) => lastLeading(bases, ({ base }) => base <= at)?.base));
  return bases.filter(({ base }) => used.has(base)).map(({ unit }) => unit);
}

function functionsCalled(unit: RawUnit, identifier: string): number[] {
  const isCalled = (name: string | undefined): boolean => name?.replace(/[<[].*/s, '') === identifier;
  return unit.tree
    .descendantOffsetsOf(unit.root, (tag) => tag === Tag.subprogram)
    .filter((offset) => {
      const die = new Die(unit, offset);
      return isCalled(nameOf(die)) || isCalled(linkageNameOf(die));
    });
}

/** `identifier` has no scope and no template arguments. Undefined when any unit may. */
export function unitsNaming(file: DwarfFile, identifier: string): Set<RawUnit> | undefined {
  const info = file.section('info');
  const name = Buffer.from(identifier);
  const offsets = placesOfName(file.section('str'), name);
  let searches = offsets.length;
  if (searches > MAX_SEARCHES) return undefined;
  const holders = (places: readonly number[]): RawUnit[] => places.flatMap((at) => file.unitHolding(at) ?? []);
  const referrers = (offset: number): RawUnit[] => holders(placesOf(info, offsetBytes(offset)));
  const units = new Set([
    ...holders(placesOfName(info, name)),
    ...offsets.flatMap(referrers),
    ...unitsIndexing(file, offsets),
  ]);
  for (const unit of units) {
    // Link-time optimization and dwz leave copies of a function in other units than the one that names it.
    for (const offset of functionsCalled(unit, identifier)) {
      if (++searches > MAX_SEARCHES) return undefined;
      for (const other of referrers(offset)) units.add(other);
    }
  }
  return units;
}
