// Finds the part of a unit that -gsplit-dwarf left in a .dwo file, or that dwp packed into a .dwp file.
import { basename, join, resolve } from 'node:path';
import { ByteReader } from '../elf/byte-reader';
import { firstElfFile, realDirectoryOf } from '../elf/debug-files';
import type { ElfFile } from '../elf/elf-file';
import { FormatError } from '../elf/format-error';
import { At } from './constants';
import { DwarfFile, type SectionName } from './dwarf-file';
import type { RawUnit } from './raw-unit';

/** The sections that the columns of a package's index stand for, by the index's version. */
const PACKAGE_COLUMNS: Readonly<Record<number, Readonly<Record<number, SectionName>>>> = {
  2: { 1: 'info', 2: 'types', 3: 'abbrev', 4: 'line', 5: 'loc', 6: 'str_offsets' },
  5: { 1: 'info', 3: 'abbrev', 4: 'line', 5: 'loclists', 6: 'str_offsets', 8: 'rnglists' },
};

type Shares = Map<SectionName, { readonly offset: number; readonly size: number }>;

function pairingIdOf(unit: RawUnit): bigint | undefined {
  return unit.signature ?? unit.root.bigNumber(At.gnuDwoId);
}

/** Which part of each section belongs to the unit with this signature. */
function findShares(index: Buffer, signature: bigint): Shares | undefined {
  if (index.length === 0) return undefined;
  const reader = new ByteReader(index);
  const [version, columnCount, unitCount, slotCount] = [reader.u32(), reader.u32(), reader.u32(), reader.u32()];
  const [signatures, rowNumbers] = [reader.bytes(slotCount * 8), reader.bytes(slotCount * 4)];
  const columns = reader.bytes(columnCount * 4);
  const [offsets, sizes] = [reader.bytes(unitCount * columnCount * 4), reader.bytes(unitCount * columnCount * 4)];
  for (let slot = 0; slot < slotCount; slot++) {
    if (signatures.readBigUInt64LE(slot * 8) !== signature) continue;
    const row = rowNumbers.readUInt32LE(slot * 4) - 1;
    const shares: Shares = new Map();
    for (let column = 0; column < columnCount; column++) {
      const name = PACKAGE_COLUMNS[version]?.[columns.readUInt32LE(column * 4)];
      const cell = (row * columnCount + column) * 4;
      if (name)
        shares.set(name, { offset: new ByteReader(offsets, cell).u32(), size: new ByteReader(sizes, cell).u32() });
    }
    return shares;
  }
  return undefined;
}

export class SplitUnits {
  private knownPackage: { readonly file: ElfFile | undefined } | undefined;
  private readonly packagedTypes = new Map<bigint, DwarfFile | undefined>();

  constructor(
    private readonly binary: ElfFile,
    private readonly report: (problem: string) => void,
  ) {}

  /** Undefined for a unit that is not a skeleton. */
  find(skeleton: RawUnit): RawUnit | undefined {
    const name = skeleton.root.string(At.dwoName) ?? skeleton.root.string(At.gnuDwoName);
    const id = pairingIdOf(skeleton);
    if (name === undefined || id === undefined) return undefined;
    const partnerIn = (file: DwarfFile | undefined): RawUnit | undefined =>
      file?.units.find((unit) => unit.typeOffset === 0 && pairingIdOf(unit) === id);
    let unit = partnerIn(this.fromPackage('.debug_cu_index', id));
    if (!unit) {
      const home = realDirectoryOf(this.binary);
      const paths = [
        resolve(home, skeleton.root.string(At.compDir) ?? '', name),
        resolve(home, name),
        join(home, basename(name)),
      ];
      firstElfFile(paths, (elf) => (unit = partnerIn(this.open(elf))) !== undefined);
    }
    if (!unit) throw new FormatError(`${name} is missing or is from another build`);
    unit.skeleton = skeleton;
    return unit;
  }

  private fromPackage(indexName: string, signature: bigint): DwarfFile | undefined {
    const { path } = this.binary;
    const paths = (): string[] => [`${path}.dwp`, join(realDirectoryOf(this.binary), `${basename(path)}.dwp`)];
    const { file } = (this.knownPackage ??= { file: firstElfFile(paths(), () => true) });
    const shares = file && findShares(file.contentsOf(indexName), signature);
    return file && shares && this.open(file, shares);
  }

  private open(elf: ElfFile, shares?: Shares): DwarfFile {
    return new DwarfFile({
      isSplit: true,
      report: this.report,
      section: (name) => {
        const whole = elf.contentsOf(`.debug_${name}.dwo`);
        if (!shares || name === 'str') return whole;
        const { offset, size } = shares.get(name) ?? { offset: 0, size: 0 };
        return new ByteReader(whole, offset).bytes(size);
      },
      typeElsewhere: (signature) => {
        if (!this.packagedTypes.has(signature))
          this.packagedTypes.set(signature, this.fromPackage('.debug_tu_index', signature));
        return this.packagedTypes.get(signature)?.ownTypeWithSignature(signature);
      },
    });
  }
}
