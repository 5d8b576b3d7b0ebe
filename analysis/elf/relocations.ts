import { ByteReader, stringAt } from './byte-reader';
import type { ElfFile, Section } from './elf-file';
import { tolerate } from './format-error';
import { SYMBOL_SIZE, symbolNamesOf } from './symbols';

const SHT_RELA = 4;
const SHF_ALLOC = 2;
const R_X86_64_GLOB_DAT = 6;
const R_X86_64_JUMP_SLOT = 7;
const PLT_SECTIONS = new Set(['.plt', '.plt.sec', '.plt.got', '.iplt']);
const PLT_ALIGNMENT = 8;
/** An optional endbr64 and bnd prefix, then `jmp *slot(%rip)`. */
const PLT_JUMP = /^(?:f30f1efa)?(?:f2)?ff25(?=.{8})/;

/** What the dynamic loader changes in a file. */
export class Relocations {
  private readonly imports = new Map<number, string>();
  private readonly inReadOnlySegments: number[] = [];
  private readonly pltSections: readonly Section[];
  private pltEntries: Map<string, number[]> | undefined;

  constructor(private readonly file: ElfFile) {
    this.pltSections = file.sections.filter(({ name }) => PLT_SECTIONS.has(name));
    for (const section of file.sections) {
      if (section.type === SHT_RELA && section.flags & SHF_ALLOC) tolerate(() => this.read(section), undefined);
    }
  }

  patchesReadOnly(address: number): boolean {
    return this.inReadOnlySegments.some((start) => address >= start && address < start + 8);
  }

  importAt(address: number): string | undefined {
    return this.imports.get(this.slotOfPltEntry(address) ?? address);
  }

  pltEntriesOf(name: string): readonly number[] {
    return (this.pltEntries ??= this.readPltEntries()).get(name) ?? [];
  }

  /** The GOT slot through which the PLT entry at this address jumps. */
  slotOfPltEntry(address: number): number | undefined {
    const holds = (section: Section): boolean => address >= section.address && address < section.address + section.size;
    if (!this.pltSections.some(holds)) return undefined;
    const code = this.file.bytesAt(address, 11);
    const opcodeLength = (PLT_JUMP.exec(code?.toString('hex') ?? '')?.[0].length ?? 0) / 2;
    return code && opcodeLength > 0 ? address + opcodeLength + 4 + code.readInt32LE(opcodeLength) : undefined;
  }

  private readPltEntries(): Map<string, number[]> {
    const entries = new Map<string, number[]>();
    for (const { address, size } of this.pltSections) {
      const end = address + (this.file.bytesAt(address, size)?.length ?? 0);
      for (let entry = address; entry < end; entry += PLT_ALIGNMENT) {
        const name = this.imports.get(this.slotOfPltEntry(entry) ?? -1);
        if (name) entries.set(name, [...(entries.get(name) ?? []), entry]);
      }
    }
    return entries;
  }

  private read(section: Section): void {
    const table = this.file.sections[section.link];
    const reader = new ByteReader(this.file.contents(section));
    while (!reader.isAtEnd) {
      const [address, type, symbolIndex] = [reader.u64(), reader.u32(), reader.u32()];
      reader.skip(8);
      if (this.file.segmentAt(address)?.isWritable === false) this.inReadOnlySegments.push(address);
      if (table && (type === R_X86_64_GLOB_DAT || type === R_X86_64_JUMP_SLOT)) {
        const nameOffset = new ByteReader(this.file.contents(table), symbolIndex * SYMBOL_SIZE).u32();
        this.imports.set(address, stringAt(symbolNamesOf(this.file, table), nameOffset));
      }
    }
  }
}
