import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { FormatError } from './format-error';

export const MAX_SECTION_BYTES = 2 ** 31 - 1;

export interface ByteSource {
  readonly size: number;
  read(offset: number, length: number): Buffer;
}

const openDescriptors = new FinalizationRegistry<number>(closeSync);

/** Stays open, so that later reads still see this build after the linker has replaced the file. */
export class FileBytes implements ByteSource {
  readonly size: number;
  private readonly descriptor: number;

  constructor(path: string) {
    try {
      // Opening a named pipe would otherwise wait for a writer.
      this.descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const isMissing = code === 'ENOENT' || code === 'ENOTDIR';
      throw new FormatError(
        isMissing
          ? `${path} does not exist. Build it, or correct the path.`
          : `${path} cannot be read (${code}). Check its permissions.`,
      );
    }
    openDescriptors.register(this, this.descriptor);
    const status = fstatSync(this.descriptor);
    if (!status.isFile()) throw new FormatError(`${path} is not a file. Give the path of the compiled program.`);
    this.size = status.size;
  }

  read(offset: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length;) {
      const count = readSync(this.descriptor, bytes, done, length - done, offset + done);
      if (count === 0) throw new FormatError('the file has shrunk since it was opened');
      done += count;
    }
    return bytes;
  }
}
