import { memo } from '../memo';
import { ByteReader, stringAt } from './byte-reader';
import type { ElfFile, Section } from './elf-file';
import { tolerate } from './format-error';
import { countLeading, placesOf } from './search';

export interface DefinedSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly isGlobal: boolean;
  /** A resolver, which picks the real function at load time. */
  readonly isIndirect: boolean;
}

export const SYMBOL_SIZE = 24;
const SEARCHES_BEFORE_INDEXING = 20;
const LOOKUPS_BEFORE_SORTING = 4;
const STT_FUNC = 2;
const STT_GNU_IFUNC = 10;

export function symbolNamesOf(file: ElfFile, table: Section): Buffer {
  const names = file.sections[table.link];
  return names ? file.contents(names) : Buffer.alloc(0);
}

/** A program has tens of thousands, of which a session names a few. */
class StoredSymbol implements DefinedSymbol {
  private knownName: string | undefined;

  constructor(
    private readonly names: Buffer,
    readonly nameOffset: number,
    readonly address: number,
    readonly size: number,
    readonly isGlobal: boolean,
    readonly isIndirect: boolean,
  ) {}

  get name(): string {
    return (this.knownName ??= tolerate(() => stringAt(this.names, this.nameOffset), '').replace(/@.*/, ''));
  }
}

function readSymbols(table: Buffer, names: Buffer): StoredSymbol[] {
  const reader = new ByteReader(table);
  const symbols: StoredSymbol[] = [];
  while (reader.position + SYMBOL_SIZE <= reader.end) {
    const nameOffset = reader.u32();
    const packed = reader.u32();
    const address = reader.u64();
    const size = reader.u64();
    const type = packed & 0xf;
    const isDefined = packed >>> 16 !== 0 && address !== 0;
    if (!isDefined || (type > STT_FUNC && type !== STT_GNU_IFUNC) || endsName(names[nameOffset])) continue;
    symbols.push(new StoredSymbol(names, nameOffset, address, size, (packed & 0xf0) !== 0, type === STT_GNU_IFUNC));
  }
  return symbols;
}

/** A version follows the name after an `@`. */
const endsName = (byte = 0): boolean => byte === 0 || byte === 0x40;

const byAddress = (a: DefinedSymbol, b: DefinedSymbol): number =>
  a.address - b.address || a.size - b.size || Number(a.isGlobal) - Number(b.isGlobal);

/** The functions and objects that a file and its debug file define. */
export class SymbolTable {
  private names: Buffer = Buffer.alloc(0);
  private readonly symbols: StoredSymbol[];
  private isSorted = false;
  private readonly lookedUp = new Map<number, StoredSymbol[]>();
  private byName: Map<string, DefinedSymbol[]> | undefined;
  private readonly searched = new Map<string, readonly DefinedSymbol[]>();

  constructor(files: readonly ElfFile[]) {
    const tables = ['.symtab', '.dynsym'].flatMap((name) => files.map((file) => ({ file, table: file.section(name) })));
    const { file, table } = tables.find((each) => each.table) ?? {};
    this.symbols =
      file && table
        ? tolerate(() => readSymbols(file.contents(table), (this.names = symbolNamesOf(file, table))), [])
        : [];
  }

  at(address: number): DefinedSymbol | undefined {
    const symbols = this.sortedAround(address);
    const last = countLeading(symbols, (symbol) => symbol.address <= address) - 1;
    // Labels without a size may lie inside the function that holds the address.
    for (let index = last; index >= 0; index--) {
      const symbol = symbols[index];
      if (symbol && symbol.size > 0) {
        if (address < symbol.address + symbol.size) return symbol;
        break;
      }
    }
    return symbols[last]?.address === address ? symbols[last] : undefined;
  }

  startingAt(address: number): DefinedSymbol[] {
    const symbols = this.sortedAround(address);
    return symbols.slice(
      countLeading(symbols, (symbol) => symbol.address < address),
      countLeading(symbols, (symbol) => symbol.address <= address),
    );
  }

  /** Global ones first. */
  named(name: string): readonly DefinedSymbol[] {
    if (this.searched.size >= SEARCHES_BEFORE_INDEXING || name === '')
      return (this.byName ??= indexByName(this.sorted())).get(name) ?? [];
    return memo(this.searched, name, () => indexByName(this.searchFor(name)).get(name) ?? []);
  }

  private sorted(): StoredSymbol[] {
    if (!this.isSorted) this.symbols.sort(byAddress);
    this.isSorted = true;
    return this.symbols;
  }

  /** At least those from the last that has a size up to the address. A library is seldom asked twice. */
  private sortedAround(address: number): StoredSymbol[] {
    if (this.isSorted || this.lookedUp.size > LOOKUPS_BEFORE_SORTING) return this.sorted();
    return memo(this.lookedUp, address, () => {
      let start = 0;
      this.symbols.forEach((symbol) => {
        if (symbol.size > 0 && symbol.address <= address && symbol.address > start) start = symbol.address;
      });
      return this.symbols.filter((symbol) => symbol.address >= start && symbol.address <= address).sort(byAddress);
    });
  }

  private searchFor(name: string): StoredSymbol[] {
    const offsets = new Set(
      placesOf(this.names, name).filter((at) => endsName(this.names[at + Buffer.byteLength(name)])),
    );
    return offsets.size > 0 ? this.symbols.filter(({ nameOffset }) => offsets.has(nameOffset)).sort(byAddress) : [];
  }
}

function indexByName(symbols: readonly DefinedSymbol[]): Map<string, DefinedSymbol[]> {
  const index = new Map<string, DefinedSymbol[]>();
  for (const symbol of symbols) {
    const namesakes = index.get(symbol.name);
    if (!namesakes) index.set(symbol.name, [symbol]);
    else if (symbol.isGlobal) namesakes.unshift(symbol);
    else namesakes.push(symbol);
  }
  return index;
}
