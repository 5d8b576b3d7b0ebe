import { ByteReader, stringAt } from './byte-reader';
import { decompressGnuSection, decompressSection } from './decompress';
import { type ByteSource, FileBytes, MAX_SECTION_BYTES } from './file-bytes';
import { FormatError, tolerate } from './format-error';

/** A part of the file that is loaded into memory. */
export interface Segment {
  readonly address: number;
  readonly memorySize: number;
  readonly fileOffset: number;
  readonly fileSize: number;
  readonly isWritable: boolean;
  readonly isExecutable: boolean;
}

export interface Section {
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly fileOffset: number;
  readonly size: number;
  readonly link: number;
}

export type ElfKind = 'relocatable' | 'executable' | 'shared' | 'core' | 'other';

const KINDS: readonly ElfKind[] = ['other', 'relocatable', 'executable', 'shared', 'core'];
const HEADER_SIZE = 64;
const PROGRAM_HEADER_SIZE = 56;
const SECTION_HEADER_SIZE = 64;
const EM_X86_64 = 62;
const PT_LOAD = 1;
const PT_TLS = 7;
const DT_FLAGS_1 = 0x6ffffffb;
const DF_1_PIE = 0x08000000;
const SHT_NOBITS = 8;
const SHF_COMPRESSED = 0x800;
const SHN_XINDEX = 0xffff;
const NO_BYTES = Buffer.alloc(0);

/** An x86-64 ELF file. Only its headers are read until more is asked for. */
export class ElfFile {
  readonly kind: ElfKind;
  readonly entry: number;
  /** The load bias is where the first of these is mapped, less its `address` rounded down to a page. */
  readonly segments: readonly Segment[];
  /** Empty when the table is missing or damaged, which does not keep a program from running. */
  readonly sections: readonly Section[];
  /** What each thread's block of thread-local variables is copied from. */
  threadLocalTemplate: { readonly address: number; readonly size: number; readonly alignment: number } | undefined;
  private readonly loaded = new Map<Section | Segment, Buffer | FormatError>();

  /** Throws a FormatError whose message is for the user. */
  constructor(
    readonly path: string,
    readonly source: ByteSource = new FileBytes(path),
  ) {
    const header = source.read(0, Math.min(HEADER_SIZE, source.size));
    if (header.toString('latin1', 0, 4) !== '\x7fELF') {
      throw new FormatError(`${path} is not an ELF program. Give the compiled program, not a script or source file.`);
    }
    const damaged = new FormatError(`${path} is truncated or damaged. Build or copy it again.`);
    if (header.length < HEADER_SIZE) throw damaged;
    if (header[4] !== 2 || header[5] !== 1 || header.readUInt16LE(18) !== EM_X86_64) {
      throw new FormatError(`${path} is not built for x86-64, the only processor that Candor debugs.`);
    }
    this.kind = KINDS[header.readUInt16LE(16)] ?? 'other';
    this.entry = new ByteReader(header, 24).u64();
    const segments = tolerate(() => this.readSegments(header), undefined);
    if (!segments) throw damaged;
    this.segments = segments;
    this.sections = tolerate(() => this.readSections(header), []);
  }

  /** True for a PIE or a shared library. Anything else has a load bias of 0. */
  get isPositionIndependent(): boolean {
    return this.kind === 'shared';
  }

  /** A program, PIE or not, as against a library. */
  get isExecutable(): boolean {
    const isMarkedPie = (): boolean => {
      for (const entries = new ByteReader(this.contentsOf('.dynamic')); !entries.isAtEnd;) {
        const [tag, value] = [entries.u64(), entries.u64()];
        if (tag === DT_FLAGS_1) return (value & DF_1_PIE) !== 0;
      }
      return false;
    };
    return this.kind === 'executable' || tolerate(isMarkedPie, false);
  }

  /** In hexadecimal. */
  get buildId(): string | undefined {
    return tolerate(() => {
      const note = new ByteReader(this.contentsOf('.note.gnu.build-id'));
      const [nameSize, idSize] = [note.u32(), note.u32()];
      note.skip(4 + Math.ceil(nameSize / 4) * 4);
      return note.bytes(idSize).toString('hex');
    }, undefined);
  }

  /** A section that has contents in this file, under its plain or its compressed name. */
  section(name: string): Section | undefined {
    return this.sectionsNamed(name)[0];
  }

  /** Decompressed; empty when absent. Sections that share the name, as in a .dwo file, are joined. */
  contentsOf(name: string): Buffer {
    const parts = this.sectionsNamed(name).map((section) => this.contents(section));
    if (parts.reduce((sum, part) => sum + part.length, 0) > MAX_SECTION_BYTES) throw tooLarge();
    return parts.length > 1 ? Buffer.concat(parts) : (parts[0] ?? NO_BYTES);
  }

  contents(section: Section): Buffer {
    return this.load(section, () => {
      const stored = section.type === SHT_NOBITS ? NO_BYTES : this.read(section.fileOffset, section.size);
      if (section.flags & SHF_COMPRESSED) return decompressSection(section.name, stored);
      return section.name.startsWith('.zdebug_') ? decompressGnuSection(section.name, stored) : stored;
    });
  }

  segmentAt(address: number): Segment | undefined {
    return this.segments.find(
      (segment) => address >= segment.address && address < segment.address + segment.memorySize,
    );
  }

  bytesAt(address: number, length: number): Buffer | undefined {
    const segment = this.segmentAt(address);
    if (!segment || address - segment.address >= segment.fileSize) return undefined;
    const start = address - segment.address;
    const contents = tolerate(
      () => this.load(segment, () => this.read(segment.fileOffset, segment.fileSize)),
      undefined,
    );
    return contents?.subarray(start, start + length);
  }

  private sectionsNamed(name: string): Section[] {
    const compressedName = `.z${name.slice(1)}`;
    return this.sections.filter(
      (each) => (each.name === name || each.name === compressedName) && each.type !== SHT_NOBITS,
    );
  }

  private load(part: Section | Segment, read: () => Buffer): Buffer {
    if (!this.loaded.has(part)) {
      tolerate(
        () => this.loaded.set(part, read()),
        undefined,
        (reason) => this.loaded.set(part, new FormatError(reason)),
      );
    }
    const contents = this.loaded.get(part) ?? NO_BYTES;
    if (contents instanceof FormatError) throw contents;
    return contents;
  }

  private read(offset: number, length: number): Buffer {
    if (offset + length > this.source.size) throw new FormatError('a section lies past the end of the file');
    if (length > MAX_SECTION_BYTES) throw tooLarge();
    return this.source.read(offset, length);
  }

  private readSegments(header: Buffer): Segment[] {
    const table = new ByteReader(
      this.read(new ByteReader(header, 32).u64(), header.readUInt16LE(56) * PROGRAM_HEADER_SIZE),
    );
    const segments: Segment[] = [];
    while (!table.isAtEnd) {
      const [type, flags, fileOffset, address] = [table.u32(), table.u32(), table.u64(), table.u64()];
      table.skip(8);
      const [fileSize, memorySize] = [table.u64(), table.u64()];
      const alignment = table.u64();
      if (type === PT_TLS) this.threadLocalTemplate = { address, size: memorySize, alignment };
      if (type !== PT_LOAD) continue;
      segments.push({
        address,
        memorySize,
        fileOffset,
        fileSize,
        isWritable: (flags & 2) !== 0,
        isExecutable: (flags & 1) !== 0,
      });
    }
    return segments;
  }

  private readSections(header: Buffer): Section[] {
    const tableOffset = new ByteReader(header, 40).u64();
    if (tableOffset === 0) return [];
    // Counts too large for the file header are kept in the first section header.
    const first = readSectionHeader(new ByteReader(this.read(tableOffset, SECTION_HEADER_SIZE)));
    const count = header.readUInt16LE(60) || first.size;
    const namesIndex = header.readUInt16LE(62) === SHN_XINDEX ? first.link : header.readUInt16LE(62);
    const table = new ByteReader(this.read(tableOffset, count * SECTION_HEADER_SIZE));
    const headers = Array.from({ length: count }, () => readSectionHeader(table));
    const namesHeader = headers[namesIndex] ?? first;
    const names = this.read(namesHeader.fileOffset, namesHeader.size);
    return headers.map((each) => ({ ...each, name: tolerate(() => stringAt(names, each.nameOffset), '') }));
  }
}

function tooLarge(): FormatError {
  return new FormatError('a section is larger than the limit of 2 GiB');
}

function readSectionHeader(table: ByteReader): Omit<Section, 'name'> & { readonly nameOffset: number } {
  const [nameOffset, type, flags, address] = [table.u32(), table.u32(), table.u64(), table.u64()];
  const [fileOffset, size, link] = [table.u64(), table.u64(), table.u32()];
  table.skip(20);
  return { nameOffset, type, flags, address, fileOffset, size, link };
}
