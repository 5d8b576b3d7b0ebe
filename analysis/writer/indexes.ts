// The tables that look up units and entries by their offsets.
import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import type { References } from './references';

export const MOVED_INDEXES = [
  '.debug_aranges',
  '.debug_pubnames',
  '.debug_pubtypes',
  '.debug_gnu_pubnames',
  '.debug_gnu_pubtypes',
];

/** Hash tables that only make a debugger start sooner. */
export const DROPPED_INDEXES = ['.debug_names', '.gdb_index'];

export function movedIndex(name: string, contents: Buffer, info: Buffer, references: References): Buffer {
  const moved = Buffer.from(contents);
  for (const reader = new ByteReader(contents); !reader.isAtEnd;) {
    const { body, offsetSize } = reader.record();
    if (body.isAtEnd) continue;
    if (offsetSize !== 4) throw new FormatError(`${name} is in the 64-bit format`);
    body.skip(2);
    const unit = body.u32();
    const newUnit = references.newOffsetOf(unit);
    const newLength = new ByteReader(info, newUnit).u32() + 4;
    moved.writeUInt32LE(newUnit, body.position - 4);
    if (name === '.debug_aranges') continue;
    moved.writeUInt32LE(newLength, body.skip(4));
    for (let entry = body.u32(); entry !== 0; entry = body.u32()) {
      moved.writeUInt32LE(references.newOffsetOf(unit + entry) - newUnit, body.position - 4);
      if (name.includes('gnu')) body.skip(1);
      body.skipString();
    }
  }
  return moved;
}
