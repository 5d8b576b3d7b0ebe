// Finds what refers to a function by scanning a module's bytes, which is far quicker than decoding or reading its
// DWARF. The scan can find too much and never too little, so its users confirm what it finds.
import type { FileAddress, Module } from '../dwarf/model';
import type { Segment } from '../elf/elf-file';
import { placesOf } from '../elf/search';
import { memo } from '../memo';

/** A larger module is not scanned, and any of its functions may then be reached from anywhere. */
const MAX_SCANNED_BYTES = 64 << 20;
const SEARCHES_BEFORE_INDEXING = 500;
const SHORT_JUMP_REACH = 130;
const [CALL, JUMP, SHORT_JUMP, TWO_BYTE_OPCODE, LEA] = [0xe8, 0xe9, 0xeb, 0x0f, 0x8d];
const RIP_RELATIVE = { mask: 0xc7, bits: 0x05 };

/** Addresses inside the instructions that may refer to a function. */
export interface References {
  readonly calls: FileAddress[];
  readonly jumps: FileAddress[];
}

/** Pairs of addresses, as offsets from `base`. A large program has a million, so they are not objects. */
class Links {
  private count = 0;
  private readonly targets: Uint32Array;
  private readonly sources: Uint32Array;
  private searches = 0;
  private byTarget: Map<number, number[]> | undefined;

  /** Room that stays unused costs no memory. */
  constructor(
    private readonly base: FileAddress,
    room: number,
  ) {
    this.targets = new Uint32Array(room);
    this.sources = new Uint32Array(room);
  }

  add(source: number, target: number): void {
    this.targets[this.count] = target;
    this.sources[this.count++] = source;
  }

  to(address: FileAddress): FileAddress[] {
    const [targets, target] = [this.targets.subarray(0, this.count), address - this.base];
    if (++this.searches === SEARCHES_BEFORE_INDEXING) {
      const byTarget = (this.byTarget = new Map<number, number[]>());
      targets.forEach((each, at) => memo(byTarget, each, () => []).push(at));
    }
    const places = this.byTarget ? (this.byTarget.get(target) ?? []) : placesOf(targets, target);
    return places.map((at) => this.base + this.sources[at]!);
  }
}

interface Index {
  readonly calls: Links;
  readonly jumps: Links;
  readonly loads: Links;
  readonly isAddressTaken: Map<FileAddress, boolean>;
}

function contentsOf(module: Module, { address, fileSize }: Segment): Buffer {
  return module.elf.bytesAt(address, fileSize) ?? Buffer.alloc(0);
}

/** `start` and `span` count from the lowest address of the module's code. */
function scan(code: Buffer, start: number, span: number, index: Index): void {
  for (let offset = 1; offset + 5 <= code.length; offset++) {
    const before = code[offset - 1];
    const opcode = code[offset]!;
    const isJump = opcode === JUMP || (before === TWO_BYTE_OPCODE && opcode >> 4 === 8);
    const isLoad = before === LEA && (opcode & RIP_RELATIVE.mask) === RIP_RELATIVE.bits;
    if (opcode !== CALL && !isJump && !isLoad) continue;
    const distance =
      code[offset + 1]! | (code[offset + 2]! << 8) | (code[offset + 3]! << 16) | (code[offset + 4]! << 24);
    const target = start + offset + 5 + distance;
    const links = isLoad ? index.loads : isJump ? index.jumps : index.calls;
    if (target >= 0 && target < span) links.add(start + offset, target);
  }
}

const indexes = new WeakMap<Module, Index | undefined>();

function indexOf(module: Module): Index | undefined {
  return memo(indexes, module, () => {
    const { segments } = module.elf;
    const code = segments.filter(({ isExecutable }) => isExecutable);
    const sizeOf = (some: readonly Segment[]): number => some.reduce((sum, { fileSize }) => sum + fileSize, 0);
    const base = Math.min(...code.map(({ address }) => address));
    const span = Math.max(...code.map(({ address, memorySize }) => address + memorySize)) - base;
    if (sizeOf(segments) > MAX_SCANNED_BYTES || span >= 2 ** 32) return undefined;
    const links = (): Links => new Links(base, sizeOf(code));
    const index: Index = { calls: links(), jumps: links(), loads: links(), isAddressTaken: new Map() };
    for (const segment of code) scan(contentsOf(module, segment), segment.address - base, span, index);
    return index;
  });
}

function shortJumpsTo(module: Module, target: FileAddress): FileAddress[] {
  const found: FileAddress[] = [];
  const start = Math.max(target - SHORT_JUMP_REACH, module.elf.segmentAt(target)?.address ?? 0);
  const code = module.bytesAt(start, target + SHORT_JUMP_REACH - start) ?? new Uint8Array();
  for (let offset = 0; offset + 1 < code.length; offset++) {
    const isJump = code[offset] === SHORT_JUMP || code[offset]! >> 4 === 7;
    if (isJump && start + offset + 2 + ((code[offset + 1]! << 24) >> 24) === target) found.push(start + offset);
  }
  return found;
}

export function referencesTo(module: Module, entry: FileAddress): References {
  const index = indexOf(module);
  // A shared library calls its own exported functions through its PLT.
  const targets = [entry, ...module.symbolsStartingAt(entry).flatMap(({ name }) => module.pltEntriesOf(name))];
  return {
    calls: targets.flatMap((target) => index?.calls.to(target) ?? []),
    jumps: [...targets.flatMap((target) => index?.jumps.to(target) ?? []), ...shortJumpsTo(module, entry)],
  };
}

/** False only when no pointer can hold the function, so that only direct calls and jumps in its module reach it. */
export function mayBeAddressTaken(module: Module, entry: FileAddress): boolean {
  const index = indexOf(module);
  if (!index) return true;
  return memo(index.isAddressTaken, entry, () => {
    // The large code model forms addresses from offsets that no scan can recognize, and then calls nothing directly.
    const isCalled = [index.calls.to(entry), index.jumps.to(entry), shortJumpsTo(module, entry)].some(
      ({ length }) => length > 0,
    );
    if (!isCalled || index.loads.to(entry).length > 0) return true;
    // Data, relocations and exported symbols hold all eight bytes. Fixed-address code holds four.
    const pointer = Buffer.alloc(8);
    pointer.writeBigUInt64LE(BigInt(entry));
    const isFixed = !module.elf.isPositionIndependent;
    return module.elf.segments.some((segment) =>
      contentsOf(module, segment).includes(isFixed && segment.isExecutable ? pointer.subarray(0, 4) : pointer),
    );
  });
}
