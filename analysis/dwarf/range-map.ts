import { countLeading } from '../elf/search';
import type { AddressRange } from './model';

/** Finds what an address belongs to. Where ranges overlap, the item listed first wins. */
export class RangeMap<T> {
  private readonly bounds: Float64Array;
  private readonly owners: (T | undefined)[];

  constructor(items: readonly T[], rangesOf: (item: T) => readonly AddressRange[]) {
    const ranges = items.map(rangesOf);
    this.bounds = Float64Array.from(new Set(ranges.flat().flatMap(({ start, end }) => [start, end]))).sort();
    this.owners = new Array<T | undefined>(this.bounds.length).fill(undefined);
    items.forEach((item, itemIndex) => {
      for (const { start, end } of ranges[itemIndex] ?? []) {
        for (let index = this.indexOf(start); (this.bounds[index] ?? end) < end; index++) this.owners[index] ??= item;
      }
    });
  }

  at(address: number): T | undefined {
    return this.owners[this.indexOf(address)];
  }

  private indexOf(address: number): number {
    return countLeading(this.bounds, (bound) => bound <= address) - 1;
  }
}
