// Runs in the editor's terminal and joins it to the program's own. The program thus has a controlling terminal,
// which it could not take from the editor's shell, and has one even when it runs on another machine.
import { connect } from 'node:net';

/** One JSON line from the relay to the adapter. The other way go the program's bytes, bare. */
export type RelayMessage = { readonly typed: string } | { readonly columns: number; readonly rows: number };

export function relayTerminal(socketPath: string): Promise<void> {
  const { stdin, stdout } = process;
  const socket = connect(socketPath);
  const send = (message: RelayMessage): void => void socket.write(`${JSON.stringify(message)}\n`);
  const sendSize = (): void => send({ columns: stdout.columns || 80, rows: stdout.rows || 24 });
  sendSize();
  stdout.on('resize', sendSize);
  if (stdin.isTTY) stdin.setRawMode(true);
  stdin.on('data', (bytes: Buffer) => send({ typed: bytes.toString('base64') }));
  socket.pipe(stdout, { end: false });
  return new Promise((resolve, reject) => socket.on('close', () => resolve()).on('error', reject));
}
