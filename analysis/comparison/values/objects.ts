// Turns an address into an object and an offset, which mean the same in both builds. The high half of the result is
// the object, and the low half the offset.
import type { Module } from '../../dwarf/model';
import { countLeading } from '../../elf/search';
import { memo } from '../../memo';
import type { Catalog } from '../catalog';
import type { Local } from '../planning/plan';
import type { Bits } from './scalars';

export const UNKNOWN_OBJECT = 0xffff_ffff;
/** In the offset: the address may as well be meant for another object, which ends there or was merged with this. */
const MAY_BE_OTHER = 0x8000_0000;
const SMALLEST_ADDRESS = 0x1_0000;
/** Above the catalog's id, a heap block has its number among those of its line. */
const CATALOG_BITS = 20;
const MAX_BLOCKS = 4096;
const MAX_FRAMES_SEARCHED = 32;

export interface Mapping {
  readonly module: Module;
  readonly bias: number;
}

export interface MachineStack {
  readonly depth: number;
  readonly addresses: readonly number[];
  readonly locals: readonly (readonly Local[])[];
}

interface Extent {
  readonly start: number;
  readonly end: number;
  readonly object: number;
  /** Nothing else can be meant by its address. */
  readonly isDistinct?: boolean;
}

export class Objects {
  /** By address. */
  readonly #blocks: Extent[] = [];
  readonly #allocations = new Map<number, number>();
  readonly #statics = new Map<object, Extent>();
  #recent: Extent = { start: 0, end: 0, object: 0 };

  constructor(
    private readonly catalog: Catalog,
    private readonly mappings: readonly Mapping[],
  ) {}

  /** Frees are not seen. A block is forgotten when another takes its place, or to make room. */
  allocate(site: number, start: number, size: number): void {
    const number = this.#allocations.get(site) ?? 0;
    this.#allocations.set(site, number + 1);
    if (start === 0) return;
    const blocks = this.#blocks;
    if (blocks.length >= MAX_BLOCKS) blocks.splice(number % MAX_BLOCKS, 1);
    const first = countLeading(blocks, ({ end }) => end <= start);
    const last = countLeading(blocks, (block) => block.start < start + size);
    blocks.splice(first, Math.max(0, last - first), {
      start,
      end: start + size,
      object: (site | (number << CATALOG_BITS)) >>> 0,
    });
  }

  locate(address: number, stack: MachineStack): Bits {
    if (address < SMALLEST_ADDRESS) return { high: 0, low: address };
    const extent = this.#extentAt(address, stack) ?? this.#extentAt(address - 1, stack);
    if (!extent || address - extent.start >= MAY_BE_OTHER) return { high: UNKNOWN_OBJECT, low: 0 };
    const isDistinct = extent.isDistinct === true || (extent.isDistinct === false && address > extent.start);
    return {
      high: extent.object,
      low: address - extent.start + (isDistinct && address < extent.end ? 0 : MAY_BE_OTHER),
    };
  }

  #extentAt(address: number, stack: MachineStack): Extent | undefined {
    if (address >= this.#recent.start && address < this.#recent.end) return this.#recent;
    const block = this.#blocks[countLeading(this.#blocks, ({ end }) => end <= address)];
    if (block && block.start <= address) return block;
    for (let frame = stack.depth - 1; frame >= Math.max(0, stack.depth - MAX_FRAMES_SEARCHED); frame--) {
      const base = stack.addresses[frame]!;
      if (Math.abs(address - base) > 1 << 26) break;
      const local = stack.locals[frame]!.find(
        ({ offset, size }) => base + offset <= address && address < base + offset + size,
      );
      if (local) return { start: base + local.offset, end: base + local.offset + local.size, object: local.object };
    }
    const found = this.#staticAt(address);
    if (found) this.#recent = found;
    return found;
  }

  #staticAt(address: number): Extent | undefined {
    for (const { module, bias } of this.mappings) {
      const symbol = module.elf.segmentAt(address - bias) && module.symbolAt(address - bias);
      if (!symbol || symbol.size === 0) continue;
      return memo(this.#statics, symbol, () => {
        const isCode = module.elf.segmentAt(symbol.address)?.isExecutable && module.unwindRangeAt(symbol.address);
        // gcc numbers static locals, and not alike in every build.
        const object = this.catalog.objectNamed(symbol.name.replace(/\.\d+$/, ''), isCode ? 'code' : symbol.size);
        const start = symbol.address + bias;
        const mayBeMerged = module.isReadOnly(symbol.address) || symbol.name.includes('.');
        const isDistinct = mayBeMerged ? undefined : !module.symbolAt(symbol.address - 1);
        return { start, end: start + symbol.size, object, isDistinct };
      });
    }
    return undefined;
  }
}

export const offsetOf = ({ low }: Bits): number => low & ~MAY_BE_OTHER;

/** Undefined when the two cannot be told to be the same or to differ. */
export function arePointersEqual(a: Bits, b: Bits): boolean | undefined {
  if (a.high === 0 || b.high === 0) return a.high === b.high && a.low === b.low;
  if (a.high === UNKNOWN_OBJECT || b.high === UNKNOWN_OBJECT) return undefined;
  if (a.high === b.high) return offsetOf(a) === offsetOf(b);
  return a.low < MAY_BE_OTHER && b.low < MAY_BE_OTHER ? false : undefined;
}

export function pointerText(catalog: Catalog, bits: Bits): string {
  if (bits.high === 0) return `0x${bits.low.toString(16)}`;
  if (bits.high === UNKNOWN_OBJECT) return 'not null';
  const name = catalog.objects[bits.high & ((1 << CATALOG_BITS) - 1)]!;
  return `${name.includes(' ') ? name : `&${name}`}${offsetOf(bits) > 0 ? ` + ${offsetOf(bits)} bytes` : ''}`;
}
