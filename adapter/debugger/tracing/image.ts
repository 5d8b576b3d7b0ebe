// All that is written into a process to trace one of its modules.
import type { DebugFunction, FileAddress, Module } from '../../../analysis/dwarf/model';
import { lastLeading } from '../../../analysis/elf/search';
import { memo } from '../../../analysis/memo';
import type { Insertion, TapPlan } from '../../../analysis/tracing/taps';
import { machineFunctionOf } from '../../../analysis/x86/machine-function';
import { CodeBuffer } from './code-buffer';
import { fitDoors, type Patch, patchesFor } from './doors';
import { FunctionCopy } from './function-copy';
import { RECORDER_ENTRY, recorderCode } from './recorder';

/** Within reach of 32-bit distances, and clear of the heap and of the other libraries. */
function originFor({ elf }: Module, position: number): FileAddress {
  return elf.isPositionIndependent ? -(0x2000_0000 + position * 0x400_0000) : 0x6000_0000;
}

let recorder: Buffer | undefined;

export class Image {
  readonly origin: FileAddress;
  readonly code: Buffer;
  readonly patches: readonly Patch[];
  /** Functions that have taps and could not be copied. */
  readonly refused: readonly DebugFunction[];
  private readonly notes: { readonly copy: number; readonly original: FileAddress }[] = [];

  /** `position` is the module's among those that are traced. */
  constructor(
    readonly module: Module,
    position: number,
    { taps, scribbles = [], substitutions = [] }: TapPlan,
  ) {
    const byOwner = new Map<DebugFunction, Insertion[]>();
    for (const each of [...scribbles, ...taps, ...substitutions])
      if (each.owner.unit.module === module) memo(byOwner, each.owner, () => []).push(each);
    const wanted = [...byOwner].map(([owner, insertions]) => new FunctionCopy(machineFunctionOf(owner), insertions));
    const { copies, doors } = fitDoors(wanted.filter(({ isPossible }) => isPossible));
    const entries = new Map(copies.map(({ original, entry }) => [original.debug.entry, entry]));
    const code = new CodeBuffer((this.origin = originFor(module, position)));
    code.data((recorder ??= recorderCode()));
    for (const copy of copies) {
      copy.write({
        code,
        recorder: this.origin + RECORDER_ENTRY,
        callee: (address) => entries.get(address) ?? address,
        note: (original) => this.notes.push({ copy: code.address, original }),
      });
    }
    this.code = code.finish();
    this.patches = doors.flatMap(patchesFor);
    this.refused = [...byOwner.keys()].filter(({ entry }) => !entries.has(entry));
  }

  holds(address: FileAddress): boolean {
    return address >= this.origin && address < this.origin + this.code.length;
  }

  /** The instruction that an address of the image stands for. Undefined in the recorder. */
  originalOf(address: FileAddress): FileAddress | undefined {
    return lastLeading(this.notes, ({ copy }) => copy <= address)?.original;
  }
}
