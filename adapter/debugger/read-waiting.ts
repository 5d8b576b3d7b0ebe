import { readSync } from 'node:fs';

const buffer = Buffer.allocUnsafe(1 << 16);

/** From a descriptor that does not block: undefined when nothing is waiting, and empty at its end. */
export function readWaiting(descriptor: number): Buffer | undefined {
  const { stackTraceLimit } = Error;
  // Node throws when nothing is waiting, and the error's stack would be most of the cost.
  Error.stackTraceLimit = 0;
  try {
    return Buffer.from(buffer.subarray(0, readSync(descriptor, buffer)));
  } catch {
    return undefined;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}
