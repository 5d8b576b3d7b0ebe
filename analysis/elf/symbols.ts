import { ByteReader, stringAt } from './byte-reader';
import type { ElfFile, Section } from './elf-file';
import { tolerate } from './format-error';
import { countLeading } from './search';

export interface DefinedSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly isGlobal: boolean;
  /** A resolver, which picks the real function at load time. */
  readonly isIndirect: boolean;
}

export const SYMBOL_SIZE = 24;
const STT_FUNC = 2;
const STT_GNU_IFUNC = 10;

export function symbolNamesOf(file: ElfFile, table: Section): Buffer {
  const names = file.sections[table.link];
  return names ? file.contents(names) : Buffer.alloc(0);
}

function readSymbols(file: ElfFile, table: Section): DefinedSymbol[] {
  const names = symbolNamesOf(file, table);
  const reader = new ByteReader(file.contents(table));
  const symbols: DefinedSymbol[] = [];
  while (reader.position + SYMBOL_SIZE <= reader.end) {
    const [nameOffset, info] = [reader.u32(), reader.u16() & 0xff];
    const [sectionIndex, address, size] = [reader.u16(), reader.u64(), reader.u64()];
    const type = info & 0xf;
    if (sectionIndex === 0 || address === 0 || (type > STT_FUNC && type !== STT_GNU_IFUNC)) continue;
    const name = stringAt(names, nameOffset).replace(/@.*/, '');
    if (name) symbols.push({ name, address, size, isGlobal: info >> 4 !== 0, isIndirect: type === STT_GNU_IFUNC });
  }
  return symbols;
}

/** The functions and objects that a file and its debug file define. */
export class SymbolTable {
  private readonly byAddress: DefinedSymbol[];
  private byName: Map<string, DefinedSymbol[]> | undefined;

  constructor(files: readonly ElfFile[]) {
    const tables = ['.symtab', '.dynsym'].flatMap((name) => files.map((file) => ({ file, table: file.section(name) })));
    const { file, table } = tables.find((each) => each.table) ?? {};
    this.byAddress = file && table ? tolerate(() => readSymbols(file, table), []) : [];
    this.byAddress.sort((a, b) => a.address - b.address || a.size - b.size || Number(a.isGlobal) - Number(b.isGlobal));
  }

  at(address: number): DefinedSymbol | undefined {
    const last = countLeading(this.byAddress, (symbol) => symbol.address <= address) - 1;
    // Labels without a size may lie inside the function that holds the address.
    for (let index = last; index >= 0; index--) {
      const symbol = this.byAddress[index];
      if (symbol && symbol.size > 0) {
        if (address < symbol.address + symbol.size) return symbol;
        break;
      }
    }
    return this.byAddress[last]?.address === address ? this.byAddress[last] : undefined;
  }

  startingAt(address: number): DefinedSymbol[] {
    return this.byAddress.slice(
      countLeading(this.byAddress, (symbol) => symbol.address < address),
      countLeading(this.byAddress, (symbol) => symbol.address <= address),
    );
  }

  /** Global ones first. */
  named(name: string): readonly DefinedSymbol[] {
    if (!this.byName) {
      this.byName = new Map();
      for (const symbol of this.byAddress) {
        const namesakes = this.byName.get(symbol.name);
        if (!namesakes) this.byName.set(symbol.name, [symbol]);
        else if (symbol.isGlobal) namesakes.unshift(symbol);
        else namesakes.push(symbol);
      }
    }
    return this.byName.get(name) ?? [];
  }
}
