// Reads standard input in the middle of an analysis, to see whether the client has asked for the end.
import { Socket } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { abandonWorkWhen } from '../../analysis/interruption';
import { readWaiting } from '../debugger/read-waiting';

const END_REQUEST = /"command"\s*:\s*"(disconnect|terminate)"/;

/** Gives the same bytes as standard input, in the same order. */
export function watchedInput(): Readable {
  const { stdin } = process;
  // Node has made only pipes and sockets non-blocking.
  if (!(stdin instanceof Socket) || stdin.isTTY) return stdin;
  const input = new PassThrough();
  let held = Buffer.alloc(0);
  let isEndWanted = false;
  const note = (bytes: Buffer): void => {
    held = Buffer.concat([held, bytes]);
    isEndWanted ||= bytes.length === 0 || END_REQUEST.test(held.toString('latin1'));
  };
  const release = (): void => {
    if (held.length > 0) input.write(held);
    held = Buffer.alloc(0);
  };
  const end = (): void => {
    release();
    input.end();
  };
  stdin.on('end', end).on('error', end);
  stdin.on('data', (chunk: Buffer) => {
    note(chunk);
    release();
  });
  abandonWorkWhen(() => {
    const waiting = readWaiting(stdin.fd);
    if (waiting) {
      note(waiting);
      // In the next turn, when analysis has stopped throwing.
      setImmediate(release);
    }
    return isEndWanted;
  });
  return input;
}
