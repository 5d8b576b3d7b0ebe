// Runs the compiler for a task, and lists its messages under Problems.
// A problem matcher will not do: the editor stops it just after the process ends, and a quick build's output is missed.
import { type ChildProcess, execFile } from 'node:child_process';
import { resolve } from 'node:path';
import * as vscode from 'vscode';

const MESSAGE = /^(.+?):(\d+):(\d+): (?:fatal )?(warning|error): (.*)$/gm;
const MAX_OUTPUT_BYTES = 64 << 20;

function problemsIn(output: string, folder: string): [vscode.Uri, vscode.Diagnostic[]][] {
  return [...output.matchAll(MESSAGE)].map(([, file, line, column, kind, text]) => {
    const place = new vscode.Position(Math.max(0, Number(line) - 1), Math.max(0, Number(column) - 1));
    const severity = kind === 'error' ? vscode.DiagnosticSeverity.Error : vscode.DiagnosticSeverity.Warning;
    const problem = new vscode.Diagnostic(new vscode.Range(place, place), text!, severity);
    return [vscode.Uri.file(resolve(folder, file!)), [problem]];
  });
}

export class BuildTerminal implements vscode.Pseudoterminal {
  private readonly written = new vscode.EventEmitter<string>();
  private readonly closed = new vscode.EventEmitter<number>();
  private compiler: ChildProcess | undefined;
  readonly onDidWrite = this.written.event;
  readonly onDidClose = this.closed.event;

  constructor(
    private readonly build: vscode.ProcessExecution,
    private readonly problems: vscode.DiagnosticCollection,
  ) {}

  open(): void {
    const { process: command, args, options } = this.build;
    const cwd = options?.cwd ?? '.';
    this.problems.clear();
    this.compiler = execFile(command, args, { cwd, maxBuffer: MAX_OUTPUT_BYTES }, (error, _, messages) => {
      this.problems.set(problemsIn(messages, cwd));
      const lines = `${[command, ...args].join(' ')}\n${messages || (error?.message ?? '')}`.split('\n');
      this.written.fire(lines.map((line) => line.replace(/\p{Cc}/gu, ' ')).join('\r\n'));
      this.closed.fire(error ? 1 : 0);
    });
  }

  close(): void {
    this.compiler?.kill();
  }
}
