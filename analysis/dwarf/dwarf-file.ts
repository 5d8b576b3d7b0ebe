import { ByteReader } from '../elf/byte-reader';
import { FormatError, tolerate } from '../elf/format-error';
import { lastLeading } from '../elf/search';
import type { Die } from './die';
import { RawUnit } from './raw-unit';

export type SectionName =
  | 'abbrev'
  | 'addr'
  | 'aranges'
  | 'info'
  | 'line'
  | 'line_str'
  | 'loc'
  | 'loclists'
  | 'ranges'
  | 'rnglists'
  | 'str'
  | 'str_offsets'
  | 'types';

export interface DwarfSource {
  /** Empty when absent. */
  section(name: SectionName): Buffer;
  report(problem: string): void;
  /** A .dwo file, or one unit's share of a .dwp file. */
  readonly isSplit?: boolean;
  supplementary?(): DwarfFile | undefined;
  /** Finds a type unit that these sections do not hold. */
  typeElsewhere?(signature: bigint): Die | undefined;
}

/** One set of DWARF sections, and the units in it. */
export class DwarfFile {
  private readonly sections = new Map<SectionName, Buffer>();
  private infoUnits: RawUnit[] | undefined;
  private typeUnits: Map<bigint | undefined, RawUnit> | undefined;
  private shared: { readonly file: DwarfFile | undefined } | undefined;

  constructor(readonly source: DwarfSource) {}

  section(name: SectionName): Buffer {
    let contents = this.sections.get(name);
    if (!contents) this.sections.set(name, (contents = this.source.section(name)));
    return contents;
  }

  get units(): readonly RawUnit[] {
    return (this.infoUnits ??= this.readUnits('info'));
  }

  get supplementary(): DwarfFile {
    this.shared ??= { file: this.source.supplementary?.() };
    if (!this.shared.file) throw new FormatError('the shared debug file that dwz made is missing');
    return this.shared.file;
  }

  unitHolding(offset: number): RawUnit | undefined {
    return lastLeading(this.units, (unit) => unit.offset <= offset);
  }

  dieAt(offset: number): Die {
    const unit = this.unitHolding(offset);
    if (!unit) throw new FormatError('a reference points outside every unit');
    return unit.dieAt(offset);
  }

  typeWithSignature(signature: bigint): Die | undefined {
    return this.ownTypeWithSignature(signature) ?? this.source.typeElsewhere?.(signature);
  }

  ownTypeWithSignature(signature: bigint): Die | undefined {
    this.typeUnits ??= new Map(
      [...this.units, ...this.readUnits('types')]
        .filter((unit) => unit.typeOffset > 0)
        .map((unit) => [unit.signature, unit]),
    );
    const unit = this.typeUnits.get(signature);
    return unit?.dieAt(unit.offset + unit.typeOffset);
  }

  /** Runs work whose failure costs only its own result, and notes why it failed. */
  attempt<T>(work: () => T, fallback: T): T {
    return tolerate(work, fallback, (reason) => this.source.report(reason));
  }

  private readUnits(name: 'info' | 'types'): RawUnit[] {
    const units: RawUnit[] = [];
    this.attempt(() => {
      for (const reader = new ByteReader(this.section(name)); !reader.isAtEnd;) {
        const offset = reader.position;
        const { body, offsetSize } = reader.record();
        if (body.isAtEnd) continue;
        this.attempt(() => units.push(new RawUnit(this, offset, body, offsetSize, name === 'types')), 0);
      }
    }, undefined);
    return units;
  }
}
