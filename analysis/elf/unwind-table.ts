// The records of .eh_frame and .debug_frame.
import { ByteReader } from './byte-reader';
import type { ElfFile } from './elf-file';
import { FormatError, tolerate } from './format-error';
import { lastLeading } from './search';

export const OMITTED_POINTER = 0xff;
const PC_RELATIVE = 0x10;

export interface CommonEntry {
  readonly codeAlignment: number;
  readonly dataAlignment: number;
  readonly hasAugmentationData: boolean;
  readonly addressEncoding: number;
  readonly handlerDataEncoding: number;
  readonly instructions: Buffer;
}

export interface UnwindEntry {
  readonly start: number;
  readonly end: number;
  readonly common: CommonEntry;
  /** The address of the function's exception table. */
  readonly handlerData: number | undefined;
  /** Placed at the first instruction. */
  readonly instructions: Readonly<ByteReader>;
}

function readPointerValue(reader: ByteReader, format: number): number {
  if (format === 0x0 || format === 0x4) return reader.u64();
  if (format === 0x1) return reader.uleb();
  if (format === 0x2) return reader.u16();
  if (format === 0x3) return reader.u32();
  if (format === 0x9) return reader.sleb();
  if (format === 0xa) return reader.signed(2);
  if (format === 0xb) return reader.signed(4);
  if (format === 0xc) return reader.signed(8);
  throw new FormatError('an unwind table has an unknown pointer encoding');
}

/** `dataAddress` is where the reader's first byte is loaded. */
export function readEncodedPointer(reader: ByteReader, encoding: number, dataAddress: number): number {
  const place = dataAddress + reader.position;
  const value = readPointerValue(reader, encoding & 0x0f);
  return value !== 0 && (encoding & 0x70) === PC_RELATIVE ? place + value : value;
}

function readCommonEntry(data: Buffer, offset: number): CommonEntry {
  const { body, offsetSize } = new ByteReader(data, offset).record();
  body.skip(offsetSize);
  const [version, augmentation] = [body.u8(), body.string()];
  if (version >= 4) body.skip(2);
  const [codeAlignment, dataAlignment] = [body.uleb(), body.sleb()];
  body.uleb();
  const hasAugmentationData = augmentation.startsWith('z');
  let addressEncoding = 0;
  let handlerDataEncoding = OMITTED_POINTER;
  if (hasAugmentationData) {
    const extra = new ByteReader(body.bytes(body.uleb()));
    for (const letter of augmentation) {
      if (letter === 'R') addressEncoding = extra.u8();
      if (letter === 'L') handlerDataEncoding = extra.u8();
      if (letter === 'P') readEncodedPointer(extra, extra.u8(), 0);
    }
  }
  const instructions = body.bytes(body.end - body.position);
  return { codeAlignment, dataAlignment, hasAugmentationData, addressEncoding, handlerDataEncoding, instructions };
}

function readEntry(body: ByteReader, common: CommonEntry, dataAddress: number): UnwindEntry {
  const start = readEncodedPointer(body, common.addressEncoding, dataAddress);
  const end = start + readPointerValue(body, common.addressEncoding & 0x0f);
  let handlerData: number | undefined;
  if (common.hasAugmentationData) {
    const extra = new ByteReader(body.data, body.skip(body.uleb()), body.position);
    if (common.handlerDataEncoding !== OMITTED_POINTER) {
      handlerData = readEncodedPointer(extra, common.handlerDataEncoding, dataAddress) || undefined;
    }
  }
  return { start, end, common, handlerData, instructions: body };
}

export class UnwindTable {
  private readonly entries: UnwindEntry[] = [];
  private latest: UnwindEntry | undefined;

  constructor(file: ElfFile, debugFile: ElfFile | undefined) {
    tolerate(() => this.read(file, '.eh_frame'), undefined);
    if (debugFile) tolerate(() => this.read(debugFile, '.debug_frame'), undefined);
    this.entries.sort((a, b) => a.start - b.start);
  }

  entryAt(address: number): UnwindEntry | undefined {
    const { latest } = this;
    if (latest && address >= latest.start && address < latest.end) return latest;
    const entry = lastLeading(this.entries, (each) => each.start <= address);
    return (this.latest = entry && address < entry.end ? entry : undefined);
  }

  private read(file: ElfFile, name: '.eh_frame' | '.debug_frame'): void {
    const data = file.contentsOf(name);
    const dataAddress = file.section(name)?.address ?? 0;
    const commons = new Map<number, CommonEntry>();
    for (const reader = new ByteReader(data); !reader.isAtEnd;) {
      const { body, offsetSize } = reader.record();
      if (body.isAtEnd) continue;
      const place = body.position;
      const pointer = body.unsigned(offsetSize);
      if (name === '.eh_frame' ? pointer === 0 : pointer >= 0xffffffff) continue;
      const commonOffset = name === '.eh_frame' ? place - pointer : pointer;
      const common = commons.get(commonOffset) ?? readCommonEntry(data, commonOffset);
      commons.set(commonOffset, common);
      const entry = readEntry(body, common, dataAddress);
      if (entry.start > 0 && entry.end > entry.start) this.entries.push(entry);
    }
  }
}
