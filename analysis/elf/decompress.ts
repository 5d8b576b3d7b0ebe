import { constants, inflateSync } from 'node:zlib';
import { ByteReader } from './byte-reader';
import { MAX_SECTION_BYTES } from './file-bytes';
import { FormatError } from './format-error';

const ELFCOMPRESS_ZLIB = 1;
const MAX_DEFLATE_RATIO = 1032;

function inflate(name: string, packed: Buffer, size: number): Buffer {
  if (size > MAX_SECTION_BYTES) throw new FormatError(`${name} would decompress to more than the limit of 2 GiB`);
  if (size > packed.length * MAX_DEFLATE_RATIO) throw new FormatError(`${name} states an impossible size`);
  try {
    const chunkSize = Math.max(size + 1, constants.Z_MIN_CHUNK);
    return inflateSync(packed, { chunkSize, maxOutputLength: Math.max(size, 1) });
  } catch {
    throw new FormatError(`${name} cannot be decompressed`);
  }
}

/** A section with the SHF_COMPRESSED flag. */
export function decompressSection(name: string, contents: Buffer): Buffer {
  const header = new ByteReader(contents);
  const method = header.u32();
  header.skip(4);
  const size = header.u64();
  header.skip(8);
  if (method !== ELFCOMPRESS_ZLIB) {
    throw new FormatError(`${name} is not compressed with zlib; run objcopy --decompress-debug-sections on the file`);
  }
  return inflate(name, contents.subarray(header.position), size);
}

/** A `.zdebug_` section: "ZLIB", a big-endian size, then the stream. */
export function decompressGnuSection(name: string, contents: Buffer): Buffer {
  const size = Number(new ByteReader(contents, 4).bytes(8).readBigUInt64BE());
  return inflate(name, contents.subarray(12), size);
}
