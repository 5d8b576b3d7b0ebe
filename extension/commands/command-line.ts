// Runs one of Candor's commands, with progress and a button that cancels it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import * as vscode from 'vscode';
import { plain } from '../text/plain';

export interface Invocation {
  readonly title: string;
  readonly command: string;
  /** Absolute. */
  readonly binaries: readonly string[];
  readonly cwd: string;
  /** For the program. */
  readonly args?: readonly string[];
}

export class CommandLine implements vscode.Disposable {
  private readonly running = new Set<() => void>();

  constructor(private readonly script: string) {}

  dispose(): void {
    for (const stop of this.running) stop();
  }

  /** The command's JSON, or undefined if it was cancelled. */
  async run<Result>({ title, command, binaries, cwd, args = [] }: Invocation): Promise<Result | undefined> {
    const options = { location: vscode.ProgressLocation.Notification, title: plain(title), cancellable: true };
    return vscode.window.withProgress(options, async (progress, token) => {
      const line = [
        this.script,
        command,
        '--json',
        '--progress',
        ...binaries,
        ...(args.length > 0 ? ['--', ...args] : []),
      ];
      // On the desktop, the editor's own executable stands in for Node.
      const env = { ...process.env, ...(process.versions.electron && { ELECTRON_RUN_AS_NODE: '1' }) };
      const child = spawn(process.execPath, line, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
      const stop = (): void => void child.kill('SIGTERM');
      this.running.add(stop);
      token.onCancellationRequested(stop);
      const prefix = `candor ${command}: `;
      const failure: string[] = [];
      createInterface(child.stderr).on('line', (message) => {
        if (message.startsWith(prefix) || failure.length > 0) failure.push(message.replace(prefix, ''));
        else progress.report({ message: plain(message) });
      });
      try {
        const [output] = await Promise.all([text(child.stdout), once(child, 'close')]);
        if (token.isCancellationRequested) return undefined;
        if (output !== '' && (child.exitCode === 0 || child.exitCode === 1)) return JSON.parse(output) as Result;
        throw new Error(
          plain(failure.join(' ')) || `candor ${command} ended unexpectedly (${child.signalCode ?? child.exitCode}).`,
        );
      } finally {
        this.running.delete(stop);
      }
    });
  }
}
