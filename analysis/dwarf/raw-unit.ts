import { ByteReader, stringAt } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { AbbreviationTable } from './abbreviations';
import { At, Form } from './constants';
import { Die } from './die';
import { DieTree } from './die-tree';
import type { DwarfFile } from './dwarf-file';
import { ADDRESS_INDEX_FORMS, type FormValue, STRING_INDEX_FORMS } from './forms';

const UnitType = { compile: 1, type: 2, skeleton: 4, splitCompile: 5, splitType: 6 } as const;

/** A unit as it is encoded: its header, its entries, and the tables that its attributes index. */
export class RawUnit {
  readonly version: number;
  /** Of a type unit's type, or what pairs a split unit with its skeleton. */
  readonly signature: bigint | undefined;
  /** 0 unless this is a type unit. */
  readonly typeOffset: number = 0;
  readonly data: Buffer;
  readonly rootOffset: number;
  readonly end: number;
  /** For a split unit, the part that stayed in the binary. */
  skeleton: RawUnit | undefined;
  private readonly abbreviationOffset: number;
  private readonly dies = new Map<number, Die>();
  private abbreviationTable: AbbreviationTable | undefined;
  private dieTree: DieTree | undefined;

  constructor(
    readonly file: DwarfFile,
    readonly offset: number,
    header: ByteReader,
    readonly offsetSize: 4 | 8,
    isInTypesSection: boolean,
  ) {
    this.version = header.u16();
    if (this.version < 3 || this.version > 5) {
      throw new FormatError(`DWARF version ${this.version} is not supported; build with -gdwarf-4 or -gdwarf-5`);
    }
    const type = this.version === 5 ? header.u8() : isInTypesSection ? UnitType.type : UnitType.compile;
    if (this.version === 5) header.skip(1);
    this.abbreviationOffset = header.unsigned(offsetSize);
    if (this.version < 5) header.skip(1);
    const isTypeUnit = type === UnitType.type || type === UnitType.splitType;
    if (isTypeUnit || type === UnitType.skeleton || type === UnitType.splitCompile) this.signature = header.bigU64();
    if (isTypeUnit) this.typeOffset = header.unsigned(offsetSize);
    this.data = header.data;
    this.rootOffset = header.position;
    this.end = header.end;
  }

  get abbreviations(): AbbreviationTable {
    return (this.abbreviationTable ??= new AbbreviationTable(
      new ByteReader(this.file.section('abbrev'), this.abbreviationOffset),
      this.offsetSize,
    ));
  }

  get root(): Die {
    return this.dieAt(this.rootOffset);
  }

  get tree(): DieTree {
    return (this.dieTree ??= new DieTree(this));
  }

  /** The unit that holds this one's addresses and line table. */
  get linked(): RawUnit {
    return this.skeleton ?? this;
  }

  get baseAddress(): number {
    return this.linked.root.address(At.lowPc) ?? 0;
  }

  /** `offset` is from the start of the section. */
  dieAt(offset: number): Die {
    let die = this.dies.get(offset);
    if (!die) {
      if (offset < this.rootOffset) throw new FormatError("a reference points into a unit's header");
      this.dies.set(offset, (die = new Die(this, offset)));
    }
    return die;
  }

  release(): void {
    this.dies.clear();
    this.dieTree = this.abbreviationTable = undefined;
  }

  indexedAddress(index: number): number {
    const { root, file } = this.linked;
    const base = root.number(At.addrBase) ?? root.number(At.gnuAddrBase) ?? 0;
    return new ByteReader(file.section('addr'), base + index * 8).u64();
  }

  addressOf({ form, value }: FormValue): number | undefined {
    if (form === Form.addr) return value;
    return ADDRESS_INDEX_FORMS.has(form) ? this.indexedAddress(value) : undefined;
  }

  /** `data` is the section in which the value was read. */
  stringOf({ form, value, position }: FormValue, data = this.data): string | undefined {
    const { file, offsetSize } = this;
    if (form === Form.string) return stringAt(data, position);
    if (form === Form.strp) return stringAt(file.section('str'), value);
    if (form === Form.lineStrp) return stringAt(file.section('line_str'), value);
    if (form === Form.gnuStrpAlt || form === Form.strpSup) return stringAt(file.supplementary.section('str'), value);
    if (!STRING_INDEX_FORMS.has(form)) return undefined;
    const base = this.root.number(At.strOffsetsBase) ?? (this.version === 5 ? 2 * offsetSize : 0);
    const offset = new ByteReader(file.section('str_offsets'), base + value * offsetSize).unsigned(offsetSize);
    return stringAt(file.section('str'), offset);
  }

  /** Where the unit's table of list offsets starts. */
  listsBase(section: 'loclists' | 'rnglists'): number {
    const headerSize = this.offsetSize === 4 ? 12 : 20;
    return this.root.number(section === 'loclists' ? At.loclistsBase : At.rnglistsBase) ?? headerSize;
  }

  /** A reader at the start of the DWARF 5 list that an attribute names. */
  listReader(section: 'loclists' | 'rnglists', { form, value }: FormValue): ByteReader {
    const data = this.file.section(section);
    if (form !== Form.loclistx && form !== Form.rnglistx) return new ByteReader(data, value);
    const base = this.listsBase(section);
    return new ByteReader(data, base + new ByteReader(data, base + value * this.offsetSize).unsigned(this.offsetSize));
  }
}
