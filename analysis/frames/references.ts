// Finds what refers to a function by scanning a module's bytes, which is far quicker than decoding or reading its
// DWARF. The scan can find too much and never too little, so its users confirm what it finds.
import type { FileAddress, Module } from '../dwarf/model';
import type { Segment } from '../elf/elf-file';
import { memo } from '../memo';

/** A larger module is not scanned, and any of its functions may then be reached from anywhere. */
const MAX_SCANNED_BYTES = 64 << 20;
const SHORT_JUMP_REACH = 130;
const [CALL, JUMP, SHORT_JUMP, TWO_BYTE_OPCODE, LEA] = [0xe8, 0xe9, 0xeb, 0x0f, 0x8d];
const RIP_RELATIVE = { mask: 0xc7, bits: 0x05 };

/** Addresses inside the instructions that may refer to a function. */
export interface References {
  readonly calls: FileAddress[];
  readonly jumps: FileAddress[];
}

interface Index {
  readonly byTarget: Map<FileAddress, References>;
  readonly loadedAddresses: Set<FileAddress>;
  readonly isAddressTaken: Map<FileAddress, boolean>;
  ownImports?: Map<string, FileAddress[]>;
}

function contentsOf(module: Module, { address, fileSize }: Segment): Buffer {
  return module.elf.bytesAt(address, fileSize) ?? Buffer.alloc(0);
}

function scan(module: Module, segment: Segment, index: Index): void {
  const code = contentsOf(module, segment);
  for (let offset = 1; offset + 5 <= code.length; offset++) {
    const before = code[offset - 1];
    const opcode = code[offset]!;
    const isJump = opcode === JUMP || (before === TWO_BYTE_OPCODE && opcode >> 4 === 8);
    const isLoad = before === LEA && (opcode & RIP_RELATIVE.mask) === RIP_RELATIVE.bits;
    if (opcode !== CALL && !isJump && !isLoad) continue;
    const target = segment.address + offset + 5 + code.readInt32LE(offset + 1);
    if (isLoad) index.loadedAddresses.add(target);
    else if (module.elf.segmentAt(target)?.isExecutable) {
      const references = memo(index.byTarget, target, () => ({ calls: [], jumps: [] }));
      (isJump ? references.jumps : references.calls).push(segment.address + offset);
    }
  }
}

const indexes = new WeakMap<Module, Index | undefined>();

function indexOf(module: Module): Index | undefined {
  return memo(indexes, module, () => {
    const { segments } = module.elf;
    if (segments.reduce((sum, segment) => sum + segment.fileSize, 0) > MAX_SCANNED_BYTES) return undefined;
    const index: Index = { byTarget: new Map(), loadedAddresses: new Set(), isAddressTaken: new Map() };
    for (const segment of segments) if (segment.isExecutable) scan(module, segment, index);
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

/** A shared library calls its own exported functions through its PLT. */
function pltEntriesOf(module: Module, index: Index, entry: FileAddress): FileAddress[] {
  if (!index.ownImports) {
    index.ownImports = new Map();
    for (const target of index.byTarget.keys()) {
      const name = module.importAt(target);
      if (name) memo(index.ownImports, name, (): FileAddress[] => []).push(target);
    }
  }
  return module.symbolsStartingAt(entry).flatMap(({ name }) => index.ownImports?.get(name) ?? []);
}

export function referencesTo(module: Module, entry: FileAddress): References {
  const index = indexOf(module);
  const found = index
    ? [entry, ...pltEntriesOf(module, index, entry)].flatMap((target) => index.byTarget.get(target) ?? [])
    : [];
  return {
    calls: found.flatMap(({ calls }) => calls),
    jumps: [...found.flatMap(({ jumps }) => jumps), ...shortJumpsTo(module, entry)],
  };
}

/** False only when no pointer can hold the function, so that only direct calls and jumps in its module reach it. */
export function mayBeAddressTaken(module: Module, entry: FileAddress): boolean {
  const index = indexOf(module);
  // The large code model forms addresses from offsets that no scan can recognize, and then calls nothing directly.
  if (
    !index ||
    index.loadedAddresses.has(entry) ||
    !(index.byTarget.has(entry) || shortJumpsTo(module, entry).length > 0)
  )
    return true;
  return memo(index.isAddressTaken, entry, () => {
    // Data, relocations and exported symbols hold all eight bytes. Fixed-address code holds four.
    const pointer = Buffer.alloc(8);
    pointer.writeBigUInt64LE(BigInt(entry));
    const isFixed = !module.elf.isPositionIndependent;
    return module.elf.segments.some((segment) =>
      contentsOf(module, segment).includes(isFixed && segment.isExecutable ? pointer.subarray(0, 4) : pointer),
    );
  });
}
