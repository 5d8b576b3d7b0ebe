// Shows the program's terminal: in the editor's own terminal through a relay process, or else as output events.
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout as delay } from 'node:timers/promises';
import type { LaunchConfig } from '../debugger/launch/config';
import type { Terminal } from '../debugger/launch/terminal';
import type { RelayMessage } from './relay';
import type { Session } from './session';

const CONNECT_LIMIT_MS = 30_000;
const FLUSH_LIMIT_MS = 2_000;

export class ProgramConsole {
  private relay: Socket | undefined;
  private size: { columns: number; rows: number } | undefined;
  private readonly decoder = new StringDecoder();
  private heldReturn = '';
  private abandon: () => void = () => undefined;

  constructor(private readonly session: Session) {}

  private get terminal(): Terminal | undefined {
    return this.session.engine?.debuggee?.terminal;
  }

  /** Resolves when the editor's terminal is connected, or it is clear that it will not be. A restart reuses it. */
  async open({ target, server, externalConsole, program }: LaunchConfig): Promise<void> {
    if (this.relay || !this.session.client.supportsRunInTerminalRequest || target.kind !== 'launch' || server) return;
    // Only this user can enter the folder, and so reach the socket.
    const folder = mkdtempSync(join(tmpdir(), 'candor-'));
    const path = join(folder, 'terminal');
    const listener = createServer();
    const args = {
      kind: externalConsole ? 'external' : 'integrated',
      title: `Candor: ${basename(program ?? '')}`,
      cwd: '',
      args: [process.execPath, process.argv[1], 'dap', '--terminal', path],
      // In VS Code, the adapter's Node is the editor's own executable.
      env: process.versions.electron ? { ELECTRON_RUN_AS_NODE: '1' } : undefined,
    };
    const problem = await new Promise<string | undefined>((resolve) => {
      this.abandon = () => resolve(undefined);
      setTimeout(() => resolve('it did not start'), CONNECT_LIMIT_MS).unref();
      listener.on('error', ({ message }) => resolve(message));
      listener.once('connection', (socket) => this.accept(socket, () => resolve(undefined)));
      listener.listen(path, () =>
        this.session.router.sendRequest('runInTerminal', args, CONNECT_LIMIT_MS, ({ success, message }) => {
          if (!success) resolve(message ?? 'the editor refused');
        }),
      );
    });
    listener.close();
    rmSync(folder, { recursive: true, force: true });
    if (problem) this.session.print(`There is no terminal for the program (${problem}), so its output comes here.\n`);
  }

  /** Call when the engine has a terminal. */
  fit(): void {
    if (this.size) this.terminal?.resize(this.size.columns, this.size.rows);
  }

  show(bytes: Buffer): void {
    if (this.relay) {
      if (!this.relay.write(bytes)) this.terminal?.hold(true);
    } else if (this.session.engine?.config.logging.programOutput) {
      // The terminal turns each line break into two characters, and a chunk can end between them.
      const text = this.heldReturn + this.decoder.write(bytes);
      this.heldReturn = text.endsWith('\r') ? '\r' : '';
      this.session.print(text.slice(0, text.length - this.heldReturn.length).replaceAll('\r\n', '\n'), 'stdout');
    }
  }

  async close(): Promise<void> {
    this.abandon();
    const { relay } = this;
    if (!relay) return;
    await Promise.race([
      new Promise<void>((resolve) => relay.end(resolve)),
      delay(FLUSH_LIMIT_MS, undefined, { ref: false }),
    ]);
  }

  private accept(socket: Socket, onReady: () => void): void {
    this.relay = socket;
    socket.on('drain', () => this.terminal?.hold(false));
    socket.on('close', () => {
      this.relay = undefined;
      this.terminal?.hold(false);
      onReady();
    });
    const lines = createInterface({ input: socket });
    for (const source of [socket, lines]) source.on('error', () => socket.destroy());
    lines.on('line', (line) => {
      const message = JSON.parse(line) as RelayMessage;
      if ('typed' in message) return this.terminal?.type(Buffer.from(message.typed, 'base64'));
      this.size = message;
      this.fit();
      onReady();
    });
  }
}
