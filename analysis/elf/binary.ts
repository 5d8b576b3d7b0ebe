import { findDebugFile } from './debug-files';
import type { ElfFile } from './elf-file';
import { tolerate } from './format-error';
import { type FrameRuleRow, frameRulesOf } from './frame-rules';
import { type LandingPad, readLandingPads } from './landing-pads';
import { Relocations } from './relocations';
import { lastLeading } from './search';
import { type DefinedSymbol, SymbolTable } from './symbols';
import { type UnwindEntry, UnwindTable } from './unwind-table';

const SHF_EXECINSTR = 4;

interface Range {
  readonly start: number;
  readonly end: number;
}

/** What is known of an executable or library without its DWARF. */
export class Binary {
  readonly path: string;
  /** The file that holds the DWARF, which may be `elf` itself. */
  readonly debugFile: ElfFile | undefined;
  private readonly code: readonly Range[];
  private readonly frameRules = new Map<UnwindEntry, FrameRuleRow[]>();
  private knownSymbols: SymbolTable | undefined;
  private knownRelocations: Relocations | undefined;
  private knownUnwindTable: UnwindTable | undefined;

  constructor(
    readonly elf: ElfFile,
    debugDirectories: readonly string[],
  ) {
    this.path = elf.path;
    this.debugFile = findDebugFile(elf, debugDirectories);
    this.code = elf.sections
      .filter((section) => section.flags & SHF_EXECINSTR && section.address > 0)
      .map(({ address, size }) => ({ start: address, end: address + size }));
  }

  bytesAt(address: number, length: number): Uint8Array | undefined {
    return this.elf.bytesAt(address, length);
  }

  isReadOnly(address: number): boolean {
    return this.elf.segmentAt(address)?.isWritable === false && !this.relocations.patchesReadOnly(address);
  }

  /** False for the addresses that linkers give to code that they discarded. */
  isCode(address: number): boolean {
    return this.isCodeRange({ start: address, end: address + 1 });
  }

  isCodeRange({ start, end }: Range): boolean {
    return end > start && this.code.some((section) => start >= section.start && end <= section.end);
  }

  symbolAt(address: number): DefinedSymbol | undefined {
    return this.symbols.at(address);
  }

  symbolNamed(name: string): DefinedSymbol | undefined {
    return this.symbols.named(name)[0];
  }

  symbolsStartingAt(address: number): readonly DefinedSymbol[] {
    return this.symbols.startingAt(address);
  }

  pltEntriesOf(name: string): readonly number[] {
    return this.relocations.pltEntriesOf(name);
  }

  importAt(address: number): string | undefined {
    return this.relocations.importAt(address);
  }

  slotOfPltEntry(address: number): number | undefined {
    return this.relocations.slotOfPltEntry(address);
  }

  unwindRangeAt(address: number): Range | undefined {
    return this.unwindTable.entryAt(address);
  }

  frameRuleAt(address: number): FrameRuleRow['rule'] {
    const entry = this.unwindTable.entryAt(address);
    if (!entry) return undefined;
    let rows = this.frameRules.get(entry);
    if (!rows) this.frameRules.set(entry, (rows = tolerate(() => frameRulesOf(entry), [])));
    return lastLeading(rows, (row) => row.start <= address)?.rule;
  }

  landingPadsOf({ start, end }: Range): LandingPad[] {
    const entry = this.unwindTable.entryAt(start);
    const pads = entry ? tolerate(() => readLandingPads(this.elf, entry), []) : [];
    return pads.filter((pad) => pad.start < end && pad.end > start);
  }

  private get symbols(): SymbolTable {
    return (this.knownSymbols ??= new SymbolTable(this.debugFile ? [this.elf, this.debugFile] : [this.elf]));
  }

  private get relocations(): Relocations {
    return (this.knownRelocations ??= new Relocations(this.elf));
  }

  private get unwindTable(): UnwindTable {
    return (this.knownUnwindTable ??= new UnwindTable(this.elf, this.debugFile));
  }
}
