// The pseudo-terminal that a launched program runs on.
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import type { ReadStream } from 'node:tty';
import type { Gdb } from '../../gdb/gdb';
import { readWaiting } from '../read-waiting';

export interface Terminal {
  readonly path: string;
  type(bytes: Buffer): void;
  resize(columns: number, rows: number): void;
  /** Makes the program wait while whoever shows its output catches up. */
  hold(isHeld: boolean): void;
  /** Delivers all that the program has written so far. */
  drain(): Promise<void>;
  close(): void;
}

/** What node-pty's untyped `open` returns. */
interface OpenedPty {
  readonly master: ReadStream;
  readonly slave: ReadStream;
  readonly fd: number;
  readonly ptsName: string;
  resize(columns: number, rows: number): void;
}

const RETRY_MS = 20;
const MOST_DRAINED_CHUNKS = 64;

export function openLocalTerminal(onOutput: (bytes: Buffer) => void): Terminal {
  const { open } = require('@lydell/node-pty') as { open(this: void, options: object): OpenedPty };
  const pty = open({ cols: 80, rows: 24, encoding: null });
  // node-pty reads the slave side, which would steal typed input. Ours only keeps the master from hanging up.
  const slave = openSync(pty.ptsName, constants.O_RDWR | constants.O_NOCTTY);
  pty.slave.destroy();
  pty.master.on('data', onOutput).on('error', () => undefined);
  let unsent = Buffer.alloc(0);

  function send(): void {
    if (pty.master.destroyed) return;
    try {
      unsent = unsent.subarray(writeSync(pty.fd, unsent));
    } catch {
      // The program is not reading just now.
    }
    if (unsent.length > 0) setTimeout(send, RETRY_MS).unref();
  }

  return {
    path: pty.ptsName,
    type(bytes) {
      const isRetrying = unsent.length > 0;
      unsent = Buffer.concat([unsent, bytes]);
      if (!isRetrying) send();
    },
    resize: (columns, rows) => pty.master.destroyed || pty.resize(columns, rows),
    hold: (isHeld) => (isHeld ? pty.master.pause() : pty.master.resume()),
    async drain() {
      while (pty.master.read() !== null);
      // Bounded, since a child that lives on may never stop writing.
      for (let count = 0; count < MOST_DRAINED_CHUNKS && !pty.master.destroyed; count++) {
        const chunk = readWaiting(pty.fd);
        if (!chunk) return;
        onOutput(chunk);
      }
    },
    close() {
      pty.master.destroy();
      closeSync(slave);
    },
  };
}

/** For a gdb on another machine, where the program would otherwise share the pipe that carries MI. */
export async function openTerminalBesideGdb(gdb: Gdb, onOutput: (bytes: Buffer) => void): Promise<Terminal> {
  gdb.on('notify', ({ name, fields }) => {
    if (name === 'candor-terminal') onOutput(Buffer.from(fields.data as string, 'base64'));
  });
  const call = async (helper: string, args: object): Promise<void> => {
    await gdb.python(helper, args).catch(() => undefined);
  };
  return {
    path: await gdb.python<string>('open_terminal'),
    type: (bytes) => void call('write_terminal', { data: bytes.toString('base64') }),
    resize: (columns, rows) => void call('resize_terminal', { columns, rows }),
    hold: () => undefined,
    drain: () => call('drain_terminal', {}),
    close: () => undefined,
  };
}
