// The values of one channel in one run, by execution. All but the newest page are in a file, so that memory does
// not grow with the length of the run.
import { closeSync, ftruncateSync, openSync, readSync, writeSync } from 'node:fs';
import type { Basis } from '../planning/plan';
import type { Bits } from './scalars';

const PAGE_BITS = 10;
const PAGE_LENGTH = 1 << PAGE_BITS;
const FIRST_LENGTH = 4;

export class Spool {
  size = 0;
  readonly file: number;

  constructor(path: string) {
    this.file = openSync(path, 'wx+', 0o600);
  }

  /** Gives back the room. Its series can no longer be read. */
  discard(): void {
    ftruncateSync(this.file);
  }

  close(): void {
    closeSync(this.file);
  }
}

export interface Entry extends Bits {
  readonly time: number;
  readonly basis: Basis;
}

export class Series {
  length = 0;
  #newest: Uint32Array;
  /** Where each earlier page is in the file. */
  readonly #places: number[] = [];
  #cached: { number: number; words: Uint32Array } | undefined;

  /** `width` counts words: the time, the basis, and two for each value. */
  constructor(
    private readonly spool: Spool,
    readonly width = 4,
  ) {
    this.#newest = new Uint32Array(FIRST_LENGTH * width);
  }

  /** The first value given for an execution stands. */
  set(position: number, time: number, basis: Basis, low: number, high: number): void {
    if (position >>> PAGE_BITS < this.#places.length) return this.#setEarlier(position, [time, basis, low, high]);
    const at = this.#reach(position);
    const words = this.#newest;
    if (words[at + 1] !== 0) return;
    words[at] = time;
    words[at + 1] = basis;
    words[at + 2] = low;
    words[at + 3] = high;
  }

  /** For a wider series: the second value of the last entry. */
  setSecond(low: number, high: number): void {
    const at = this.#reach(this.length - 1);
    this.#newest[at + 4] = low;
    this.#newest[at + 5] = high;
  }

  at(position: number): Entry | undefined {
    if (position < 0 || position >= this.length) return undefined;
    const words = this.#page(position >>> PAGE_BITS);
    const at = (position & (PAGE_LENGTH - 1)) * this.width;
    const basis = words[at + 1] as Basis;
    return basis === 0 ? undefined : { time: words[at]!, basis, low: words[at + 2]!, high: words[at + 3]! };
  }

  secondAt(position: number): Bits {
    const words = this.#page(position >>> PAGE_BITS);
    const at = (position & (PAGE_LENGTH - 1)) * this.width;
    return { low: words[at + 4]!, high: words[at + 5]! };
  }

  /** Every byte is the same, as in two runs of a program that does not vary. It is far quicker than pairing. */
  isIdenticalTo(other: Series): boolean {
    const bytesOf = ({ buffer }: Uint32Array): Buffer => Buffer.from(buffer);
    if (this.length !== other.length) return false;
    for (let page = 0; page <= this.#places.length; page++)
      if (!bytesOf(this.#page(page)).equals(bytesOf(other.#page(page)))) return false;
    return true;
  }

  /** For a series without gaps: how many of its entries are earlier. */
  countBefore(time: number): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.at(middle)!.time < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #reach(position: number): number {
    while (position >>> PAGE_BITS > this.#places.length) this.#retire();
    const at = (position & (PAGE_LENGTH - 1)) * this.width;
    if (at >= this.#newest.length) this.#grow(Math.min(PAGE_LENGTH * this.width, 4 * at));
    if (position >= this.length) this.length = position + 1;
    return at;
  }

  #grow(length: number): void {
    const words = new Uint32Array(length);
    words.set(this.#newest);
    this.#newest = words;
  }

  #retire(): void {
    if (this.#newest.length < PAGE_LENGTH * this.width) this.#grow(PAGE_LENGTH * this.width);
    const { spool } = this;
    this.#places.push(spool.size);
    spool.size += writeSync(spool.file, this.#newest, 0, this.#newest.byteLength, spool.size);
    this.#newest.fill(0);
  }

  /** A statement that recurses gets its value after those that began later. */
  #setEarlier(position: number, entry: readonly number[]): void {
    const place = this.#places[position >>> PAGE_BITS]! + (position & (PAGE_LENGTH - 1)) * this.width * 4;
    writeSync(this.spool.file, Uint32Array.from(entry), 0, 4 * entry.length, place);
  }

  #page(number: number): Uint32Array {
    if (number >= this.#places.length) return this.#newest;
    if (this.#cached?.number !== number) {
      const words = this.#cached?.words ?? new Uint32Array(PAGE_LENGTH * this.width);
      readSync(this.spool.file, words, 0, words.byteLength, this.#places[number]!);
      this.#cached = { number, words };
    }
    return this.#cached.words;
  }
}
