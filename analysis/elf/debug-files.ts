// Finds debug information that is kept outside a binary, where gdb looks for it. A file from another build
// would give wrong values, so each candidate must prove that it belongs.
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { ByteReader } from './byte-reader';
import { ElfFile } from './elf-file';
import { tolerate } from './format-error';

export const SYSTEM_DEBUG_DIRECTORIES: readonly string[] = ['/usr/lib/debug'];
const CHECKSUM_CHUNK = 1 << 24;
const CHECKSUM_POLYNOMIAL = 0xedb88320;

export function firstElfFile(paths: readonly string[], belongs: (file: ElfFile) => boolean): ElfFile | undefined {
  for (const path of new Set(paths)) {
    const file = existsSync(path) ? tolerate(() => new ElfFile(path), undefined) : undefined;
    if (file && tolerate(() => belongs(file), false)) return file;
  }
  return undefined;
}

export function realDirectoryOf(file: ElfFile): string {
  return dirname(existsSync(file.path) ? realpathSync(file.path) : file.path);
}

function pathsForBuildId(id: string, directories: readonly string[]): string[] {
  return directories.map((directory) => join(directory, '.build-id', id.slice(0, 2), `${id.slice(2)}.debug`));
}

/** CRC-32. Node has one only from 20.15, which is newer than the one in the oldest supported editor. */
function checksumOf({ source }: ElfFile): number {
  const table = Int32Array.from({ length: 256 }, (_, value) => {
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? CHECKSUM_POLYNOMIAL : 0);
    return value;
  });
  let checksum = -1;
  for (let offset = 0; offset < source.size; offset += CHECKSUM_CHUNK) {
    for (const byte of source.read(offset, Math.min(CHECKSUM_CHUNK, source.size - offset))) {
      checksum = (checksum >>> 8) ^ (table[(checksum ^ byte) & 0xff] ?? 0);
    }
  }
  return ~checksum >>> 0;
}

function findByDebugLink(file: ElfFile, directories: readonly string[]): ElfFile | undefined {
  const link = new ByteReader(file.contentsOf('.gnu_debuglink'));
  const name = basename(link.string());
  link.skip(-link.position & 3);
  const checksum = link.u32();
  const home = realDirectoryOf(file);
  const places = [home, dirname(file.path), join(home, '.debug'), ...directories.map((each) => join(each, home))];
  return firstElfFile(
    places.map((place) => join(place, name)),
    (candidate) =>
      candidate.section('.debug_info') !== undefined &&
      (file.buildId && candidate.buildId ? file.buildId === candidate.buildId : checksumOf(candidate) === checksum),
  );
}

/** The file that holds a binary's DWARF, which may be the binary itself. */
export function findDebugFile(file: ElfFile, directories: readonly string[]): ElfFile | undefined {
  if (file.section('.debug_info')) return file;
  const id = file.buildId;
  const byId = id ? firstElfFile(pathsForBuildId(id, directories), (each) => each.buildId === id) : undefined;
  return byId ?? tolerate(() => findByDebugLink(file, directories), undefined);
}

/** The file into which dwz moved what several debug files share. */
export function findSupplementaryFile(file: ElfFile, directories: readonly string[]): ElfFile | undefined {
  return tolerate(() => {
    if (file.section('.debug_sup')) {
      const wanted = readSupplementaryLink(file);
      const path = resolve(realDirectoryOf(file), wanted.path);
      return firstElfFile([path], (each) => readSupplementaryLink(each).checksum.equals(wanted.checksum));
    }
    const link = new ByteReader(file.contentsOf('.gnu_debugaltlink'));
    const path = resolve(realDirectoryOf(file), link.string());
    const id = link.bytes(link.end - link.position).toString('hex');
    return firstElfFile([path, ...pathsForBuildId(id, directories)], (each) => each.buildId === id);
  }, undefined);
}

function readSupplementaryLink(file: ElfFile): { path: string; checksum: Buffer } {
  const link = new ByteReader(file.contentsOf('.debug_sup'), 3);
  return { path: link.string(), checksum: link.bytes(link.uleb()) };
}
