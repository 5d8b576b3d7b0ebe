import { constants, inflateSync } from 'node:zlib';
import { Decompress } from 'fzstd';
import { ByteReader } from './byte-reader';
import { MAX_SECTION_BYTES } from './file-bytes';
import { FormatError } from './format-error';

interface Method {
  /** The most that the format can shrink anything. */
  readonly bestRatio: number;
  /** Throws rather than give more than `size` bytes. */
  unpack(packed: Buffer, size: number): Buffer;
}

const ZLIB: Method = {
  bestRatio: 1032,
  unpack: (packed, size) =>
    inflateSync(packed, { chunkSize: Math.max(size + 1, constants.Z_MIN_CHUNK), maxOutputLength: Math.max(size, 1) }),
};

const ZSTD: Method = {
  bestRatio: 32768,
  unpack(packed, size) {
    const contents = Buffer.alloc(size);
    let filled = 0;
    new Decompress((chunk) => {
      contents.set(chunk, filled);
      filled += chunk.length;
    }).push(packed, true);
    return contents.subarray(0, filled);
  },
};

const METHODS: Readonly<Record<number, Method>> = { 1: ZLIB, 2: ZSTD };

function decompress(name: string, method: Method | undefined, packed: Buffer, size: number): Buffer {
  if (!method) throw new FormatError(`${name} is compressed in an unknown way`);
  if (size > MAX_SECTION_BYTES) throw new FormatError(`${name} would decompress to more than the limit of 2 GiB`);
  if (size > packed.length * method.bestRatio) throw new FormatError(`${name} states an impossible size`);
  try {
    return method.unpack(packed, size);
  } catch {
    throw new FormatError(`${name} cannot be decompressed`);
  }
}

/** A section with the SHF_COMPRESSED flag. */
export function decompressSection(name: string, contents: Buffer): Buffer {
  const header = new ByteReader(contents);
  const method = METHODS[header.u32()];
  header.skip(4);
  const size = header.u64();
  header.skip(8);
  return decompress(name, method, contents.subarray(header.position), size);
}

/** A `.zdebug_` section: "ZLIB", a big-endian size, then the stream. */
export function decompressGnuSection(name: string, contents: Buffer): Buffer {
  const size = Number(new ByteReader(contents, 4).bytes(8).readBigUInt64BE());
  return decompress(name, ZLIB, contents.subarray(12), size);
}
