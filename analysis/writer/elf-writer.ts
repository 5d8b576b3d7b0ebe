// Lays out a copy of an ELF file with other debug sections. All that is loaded stays where it is, but for the file
// header's fields that find the section table, and every section keeps its number.
import { deflateSync } from 'node:zlib';
import { ByteReader } from '../elf/byte-reader';
import type { ElfFile, Section } from '../elf/elf-file';
import { FormatError } from '../elf/format-error';
import { ByteWriter } from './byte-writer';

export interface NewContents {
  readonly bytes: Buffer;
  readonly isCompressed: boolean;
}

export interface ElfChanges {
  /** By name. A section that the file lacks is added. */
  readonly contents: ReadonlyMap<string, NewContents>;
  readonly dropped: readonly string[];
  /** A separate debug file, whose DWARF and symbols the copy takes in. */
  readonly debugFile: ElfFile | undefined;
}

interface Part {
  name: string;
  readonly header: Buffer;
  /** Undefined when it stays where it is. */
  read: (() => Iterable<Buffer>) | undefined;
}

const HEADER_SIZE = 64;
const FileField = { programTable: 32, sectionTable: 40, programCount: 56, sectionCount: 60, names: 62 } as const;
const Field = { type: 4, flags: 8, offset: 24, size: 32, link: 40, alignment: 48 } as const;
const PROGRAM_HEADER_SIZE = 56;
const [SHT_NULL, SHT_PROGBITS, SHT_NOBITS] = [0, 1, 8];
const [SHF_ALLOC, SHF_COMPRESSED] = [2, 0x800];
const MAX_SECTIONS = 0xff00;
const MAX_ALIGNMENT = 1 << 16;
const CHUNK = 1 << 24;

const plainName = (name: string): string => name.replace(/^\.zdebug_/, '.debug_');
const numberAt = (bytes: Buffer, field: number): number => new ByteReader(bytes, field).u64();
const setNumber = (bytes: Buffer, field: number, value: number): number => bytes.writeBigUInt64LE(BigInt(value), field);
const hasContents = ({ type }: Section): boolean => type !== SHT_NULL && type !== SHT_NOBITS;

export function isCompressed({ name, flags }: Section): boolean {
  return (flags & SHF_COMPRESSED) !== 0 || name !== plainName(name);
}

function* chunksOf({ source }: ElfFile, start: number, end: number): Iterable<Buffer> {
  if (end > source.size) throw new FormatError('it is truncated');
  for (let at = start; at < end; at += CHUNK) yield source.read(at, Math.min(CHUNK, end - at));
}

function partsOf(file: ElfFile, fixedEnd: number): Part[] {
  const table = numberAt(file.source.read(0, HEADER_SIZE), FileField.sectionTable);
  return file.sections.map((section, index) => {
    const { name, fileOffset, size } = section;
    const moves = hasContents(section) && !(section.flags & SHF_ALLOC) && fileOffset + size >= fixedEnd;
    const header = Buffer.from(file.source.read(table + index * HEADER_SIZE, HEADER_SIZE));
    return { name, header, read: moves ? () => chunksOf(file, fileOffset, fileOffset + size) : undefined };
  });
}

/** The end of the headers and of all that is loaded. */
function fixedEndOf(file: ElfFile, header: Buffer): number {
  return Math.max(
    numberAt(header, FileField.programTable) + header.readUInt16LE(FileField.programCount) * PROGRAM_HEADER_SIZE,
    ...file.segments.map(({ fileOffset, fileSize }) => (fileSize > 0 ? fileOffset + fileSize : 0)),
    ...file.sections.map((each) => (hasContents(each) && each.flags & SHF_ALLOC ? each.fileOffset + each.size : 0)),
  );
}

function takeIn(parts: Part[], debugFile: ElfFile): void {
  const isWanted = (name: string): boolean => /^\.(z?debug|symtab$|strtab$)/.test(name);
  const lacking = partsOf(debugFile, 0).filter(
    ({ name, read }) => read && isWanted(name) && !parts.some((part) => part.name === name),
  );
  parts.push(...lacking);
  const strings = parts.findIndex(({ name }) => name === '.strtab');
  lacking.find(({ name }) => name === '.symtab')?.header.writeUInt32LE(Math.max(strings, 0), Field.link);
}

function replace(part: Part, { bytes, isCompressed }: NewContents): void {
  const packs = isCompressed && bytes.length > 0;
  // The method, which is zlib, then the size and the alignment of the contents.
  const stored = packs
    ? new ByteWriter().unsigned(1, 8).unsigned(bytes.length, 8).unsigned(1, 8).bytes(deflateSync(bytes)).contents
    : bytes;
  part.name = plainName(part.name);
  part.read = () => [stored];
  setNumber(part.header, Field.flags, packs ? SHF_COMPRESSED : 0);
  setNumber(part.header, Field.size, stored.length);
  setNumber(part.header, Field.alignment, packs ? 8 : 1);
}

function changedParts(file: ElfFile, { contents, dropped, debugFile }: ElfChanges, fixedEnd: number): Part[] {
  const parts = partsOf(file, fixedEnd);
  if (debugFile) takeIn(parts, debugFile);
  for (const [name, replacement] of contents) {
    if (!parts.some((part) => plainName(part.name) === name)) {
      parts.push({ name, header: Buffer.alloc(HEADER_SIZE), read: undefined });
      parts.at(-1)!.header.writeUInt32LE(SHT_PROGBITS, Field.type);
    }
    const [part, twin] = parts.filter((each) => plainName(each.name) === name);
    if (twin) throw new FormatError(`it has two sections named ${name}`);
    replace(part!, replacement);
  }
  const inactive = (): Part => ({ name: '', header: Buffer.alloc(HEADER_SIZE), read: undefined });
  return parts.map((part) => (dropped.includes(plainName(part.name)) ? inactive() : part));
}

/** The bytes of the copy, in order. */
export function* copyOf(file: ElfFile, changes: ElfChanges): Iterable<Buffer> {
  const header = Buffer.from(file.source.read(0, HEADER_SIZE));
  const fixedEnd = fixedEndOf(file, header);
  const parts = changedParts(file, changes, fixedEnd);
  const namesPart = parts[header.readUInt16LE(FileField.names)];
  if (parts.length >= MAX_SECTIONS) throw new FormatError(`it has more than the limit of ${MAX_SECTIONS} sections`);
  if (namesPart?.name !== '.shstrtab') throw new FormatError('its section names are not in a table of their own');
  const names = new ByteWriter().u8(0);
  for (const { name, header: own } of parts) {
    own.writeUInt32LE(name === '' ? 0 : names.length, 0);
    if (name !== '') names.bytes(Buffer.from(name)).u8(0);
  }
  replace(namesPart, { bytes: names.contents, isCompressed: false });

  let end = fixedEnd;
  const align = (alignment: number): Buffer => {
    const padding = Buffer.alloc((alignment - (end % alignment)) % alignment);
    end += padding.length;
    return padding;
  };
  const moved = parts.flatMap(({ header: own, read }) => {
    if (!read) return [];
    const padding = align(Math.min(numberAt(own, Field.alignment), MAX_ALIGNMENT) || 1);
    setNumber(own, Field.offset, end);
    end += numberAt(own, Field.size);
    return [{ padding, read }];
  });
  const tablePadding = align(8);
  // Some programs carry an archive after their last section, and find it from the end of the file.
  const oldEnd = Math.max(
    fixedEnd,
    numberAt(header, FileField.sectionTable) + file.sections.length * HEADER_SIZE,
    ...file.sections.filter(hasContents).map(({ fileOffset, size }) => fileOffset + size),
  );
  setNumber(header, FileField.sectionTable, end);
  header.writeUInt16LE(parts.length, FileField.sectionCount);

  yield header;
  yield* chunksOf(file, HEADER_SIZE, fixedEnd);
  for (const { padding, read } of moved) {
    yield padding;
    yield* read();
  }
  yield Buffer.concat([tablePadding, ...parts.map((part) => part.header)]);
  yield* chunksOf(file, oldEnd, file.source.size);
}
