import { ByteReader } from './byte-reader';
import type { ElfFile } from './elf-file';
import { OMITTED_POINTER, readEncodedPointer, type UnwindEntry } from './unwind-table';

export interface LandingPad {
  readonly start: number;
  readonly end: number;
  readonly pad: number;
}

/** Reads the call-site table in a function's language-specific data area. */
export function readLandingPads(file: ElfFile, { start, handlerData }: UnwindEntry): LandingPad[] {
  const data = handlerData === undefined ? undefined : file.bytesAt(handlerData, Infinity);
  if (!data || handlerData === undefined) return [];
  const header = new ByteReader(data);
  const baseEncoding = header.u8();
  const padBase = baseEncoding === OMITTED_POINTER ? start : readEncodedPointer(header, baseEncoding, handlerData);
  if (header.u8() !== OMITTED_POINTER) header.uleb();
  const encoding = header.u8();
  const table = new ByteReader(header.bytes(header.uleb()));
  const next = (): number => readEncodedPointer(table, encoding, 0);
  const pads: LandingPad[] = [];
  while (!table.isAtEnd) {
    const [offset, length, pad] = [next(), next(), next()];
    table.uleb();
    if (pad !== 0) pads.push({ start: start + offset, end: start + offset + length, pad: padBase + pad });
  }
  return pads;
}
