// Emits the few instructions that traced code is made of. Whole programs pass through here, which is too much work
// for an encoder on the other side of Wasm.
import type { Place } from '../../../analysis/tracing/taps';
import { RSP } from '../../../analysis/x86/registers';

const ENCODING_OF_DWARF_NUMBER = [0, 2, 1, 3, 6, 7, 5, 4, 8, 9, 10, 11, 12, 13, 14, 15];
export const encodingOf = (register: number): number => ENCODING_OF_DWARF_NUMBER[register]!;

export class Mark {
  address: number | undefined;
}

export type Target = Mark | number;

export class CodeBuffer {
  private bytes = Buffer.alloc(1 << 16);
  private length = 0;
  private readonly distances: { readonly at: number; readonly from: number; readonly to: Mark }[] = [];

  /** Addresses are the module's own, so the code runs at whatever bias the module has. */
  constructor(readonly origin: number) {}

  get address(): number {
    return this.origin + this.length;
  }

  place(mark: Mark): Mark {
    mark.address = this.address;
    return mark;
  }

  emit(...bytes: number[]): void {
    this.data(bytes);
  }

  data(bytes: ArrayLike<number>): void {
    if (this.length + bytes.length > this.bytes.length)
      this.bytes = Buffer.concat([this.bytes], 2 * (this.length + bytes.length));
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  int32(value: number): void {
    this.emit(value & 0xff, (value >> 8) & 0xff, (value >> 16) & 0xff, value >>> 24);
  }

  /** By default from its own end, as an instruction that ends with it counts. */
  distance(to: Target, from = this.address + 4): void {
    if (to instanceof Mark) this.distances.push({ at: this.length, from, to });
    this.int32(to instanceof Mark ? 0 : to - from);
  }

  jump(to: Target): void {
    this.emit(0xe9);
    this.distance(to);
  }

  branch(conditionCode: number, to: Target): void {
    this.emit(0x0f, 0x80 | conditionCode);
    this.distance(to);
  }

  /** Leaves the flags alone. */
  moveStack(by: number): void {
    this.emit(0x48, 0x8d, 0xa4, 0x24);
    this.int32(by);
  }

  push(register: number): void {
    const encoding = encodingOf(register);
    this.emit(...(encoding > 7 ? [0x41] : []), 0x50 | (encoding & 7));
  }

  /** An instruction on memory. `depth` is how far the stack pointer now is below the one that `place` means. */
  withMemory(opcode: readonly number[], isWide: boolean, field: number, place: Place, depth: number): void {
    const base = typeof place.base === 'number' ? encodingOf(place.base) : undefined;
    const index = place.index === undefined ? 4 : encodingOf(place.index);
    this.emit(0x40 | (isWide ? 8 : 0) | ((field >> 3) << 2) | ((index >> 3) << 1) | ((base ?? 0) >> 3), ...opcode);
    if (place.base === 'rip') {
      this.emit(((field & 7) << 3) | 5);
      return this.distance(place.displacement);
    }
    const scaledIndex = (Math.log2(place.scale) << 6) | ((index & 7) << 3);
    this.emit((base === undefined ? 0 : 0x80) | ((field & 7) << 3) | 4, scaledIndex | ((base ?? 5) & 7));
    this.int32(place.displacement + (place.base === RSP ? depth : 0));
  }

  finish(): Buffer {
    for (const { at, from, to } of this.distances) this.bytes.writeInt32LE(to.address! - from, at);
    return this.bytes.subarray(0, this.length);
  }
}
