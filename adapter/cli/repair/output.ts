// The output appears whole or not at all, and never in place of an input.
import { randomBytes } from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  fsyncSync,
  futimesSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { UserError } from '../../debugger/errors';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function naming<Result>(output: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (!code) throw error;
    const remedy =
      code === 'ENOENT' ? 'Make its folder first' : code === 'ENOSPC' ? 'Free some space' : 'Choose another path';
    throw new UserError(`${output} cannot be written (${code}). ${remedy}.`);
  }
}

/** Called before the work starts, so that a mistake costs no time. */
export function checkOutput(output: string, inputs: readonly string[]): void {
  const existing = naming(output, () => statSync(output, { throwIfNoEntry: false }));
  if (existing && !existing.isFile()) throw new UserError(`${output} is not a file. Give -o the path of the copy.`);
  for (const input of inputs) {
    const { dev, ino } = statSync(input);
    if (dev === existing?.dev && ino === existing.ino)
      throw new UserError(`${output} is the input, which is never overwritten. Give -o another path.`);
  }
  naming(output, () => accessSync(dirname(output), constants.W_OK));
}

export function writeOutput(output: string, input: string, chunks: Iterable<Buffer>): void {
  const { mode, mtimeMs } = statSync(input);
  const temporary = join(dirname(output), `.candor-${randomBytes(6).toString('hex')}`);
  // A handler waits for this function to end, so that no signal leaves the temporary file behind.
  for (const signal of SIGNALS) process.once(signal, () => process.kill(process.pid, signal));
  naming(output, () => {
    const descriptor = openSync(temporary, 'wx', mode & 0o777);
    try {
      for (const chunk of chunks) writeFileSync(descriptor, chunk);
      // Debuggers tell that a source has changed by comparing its date with the program's.
      futimesSync(descriptor, new Date(), (Math.floor(mtimeMs) + 1) / 1000);
      fsyncSync(descriptor);
      renameSync(temporary, output);
    } finally {
      closeSync(descriptor);
      rmSync(temporary, { force: true });
    }
  });
}
