// Rewrites a file's DWARF unit by unit, and gives the sections that change.
import { At } from '../dwarf/constants';
import type { DwarfFile } from '../dwarf/dwarf-file';
import { originalContentsOf } from '../dwarf/original-sections';
import { RawUnit } from '../dwarf/raw-unit';
import { ByteReader } from '../elf/byte-reader';
import type { ElfFile } from '../elf/elf-file';
import { FormatError } from '../elf/format-error';
import { ByteWriter } from './byte-writer';
import type { UnitEdits } from './edits';
import { MOVED_INDEXES, movedIndex } from './indexes';
import { References } from './references';
import { writeUnit } from './unit-writer';

/** Unlike the reader's list, this one fails on a unit that it cannot read, since none may be lost. */
function unitsIn(dwarf: DwarfFile, section: 'info' | 'types'): RawUnit[] {
  const units: RawUnit[] = [];
  for (const reader = new ByteReader(dwarf.section(section)); !reader.isAtEnd;) {
    const offset = reader.position;
    const { body, offsetSize } = reader.record();
    if (body.isAtEnd) continue;
    if (offsetSize === 8) throw new FormatError('it has 64-bit DWARF; build without -gdwarf64');
    const unit = new RawUnit(dwarf, offset, body, offsetSize, section === 'types');
    if (unit.version < 4) throw new FormatError(`it has DWARF ${unit.version}; build with -gdwarf-4 or -gdwarf-5`);
    if (unit.root.has(At.dwoName) || unit.root.has(At.gnuDwoName))
      throw new FormatError('it has split DWARF; build without -gsplit-dwarf');
    unit.release();
    units.push(unit);
  }
  return units;
}

export class DwarfWriter {
  /** Those of .debug_info that are yet to be written, last first. */
  readonly #pending: RawUnit[];
  readonly #info = new ByteWriter();
  readonly #abbreviations = new ByteWriter();
  readonly #loc = new ByteWriter();
  readonly #loclists = new ByteWriter();
  readonly #references = new References();

  /** Throws a FormatError that names what cannot be rewritten. */
  constructor(
    private readonly file: ElfFile,
    private readonly dwarf: DwarfFile,
  ) {
    if (file.section('.gnu_debugaltlink') || file.section('.debug_sup'))
      throw new FormatError('it shares DWARF with other files through dwz; repair it before running dwz');
    if (file.section('.rela.debug_info'))
      throw new FormatError('its DWARF has relocations; link it, and without --emit-relocs');
    this.#pending = unitsIn(dwarf, 'info').reverse();
  }

  /** Writes the units up to and including the one at this offset. */
  writeThrough(offset: number, edits: UnitEdits): void {
    while (this.#pending.length > 0 && this.#pending.at(-1)!.offset <= offset)
      this.#write(this.#pending.pop()!, edits, this.#info, this.#references);
  }

  /** By section name. */
  finish(): Map<string, Buffer> {
    this.writeThrough(Infinity, new Map());
    const [types, typeReferences] = [new ByteWriter(), new References()];
    for (const unit of unitsIn(this.dwarf, 'types')) this.#write(unit, new Map(), types, typeReferences);
    for (const references of [this.#references, typeReferences]) references.close(this.#references);
    const info = this.#info.contents;
    const sections = new Map([
      ['.debug_info', info],
      ['.debug_types', types.contents],
      ['.debug_abbrev', this.#abbreviations.contents],
      ['.debug_loc', this.#loc.contents],
      ['.debug_loclists', this.#loclists.contents],
    ]);
    for (const name of MOVED_INDEXES)
      sections.set(name, movedIndex(name, originalContentsOf(this.file, name), info, this.#references));
    return new Map([...sections].filter(([name, { length }]) => length > 0 || this.file.section(name)));
  }

  #write(unit: RawUnit, edits: UnitEdits, entries: ByteWriter, references: References): void {
    const lists = unit.version === 5 ? this.#loclists : this.#loc;
    writeUnit(unit, edits, { entries, abbreviations: this.#abbreviations, lists, references });
    unit.release();
  }
}
