// F5 without a launch.json: builds the file in the editor with optimization, and debugs it.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { delimiter, dirname, join, parse } from 'node:path';
import { promisify } from 'node:util';
import * as vscode from 'vscode';
import { DEBUG_TYPE, LANGUAGES } from '../names';
import { BuildTerminal } from './build-terminal';

const COMPILERS = { c: ['gcc', 'clang'], cpp: ['g++', 'clang++'] };
const HEADER = /\.(h|hh|hpp|hxx|inl|tcc)$/i;
/** The Debug Console would open over the program's terminal. */
const KEEP_TERMINAL = { internalConsoleOptions: 'neverOpen' };

function isInstalled(command: string): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, command)));
}

function compilerFor({ languageId }: vscode.TextDocument): string {
  const candidates = languageId === 'c' ? COMPILERS.c : COMPILERS.cpp;
  const compiler = candidates.find(isInstalled);
  if (compiler) return compiler;
  throw new Error(`No compiler was found. On Debian or Ubuntu, run: sudo apt-get install ${candidates[0]}`);
}

export function isCompilable({ languageId, fileName }: vscode.TextDocument): boolean {
  return LANGUAGES.includes(languageId) && !HEADER.test(fileName);
}

function buildOf(document: vscode.TextDocument, level: string, program: string): vscode.ProcessExecution {
  const args = [level, '-g', document.fileName, '-o', program, '-lm', '-pthread'];
  return new vscode.ProcessExecution(compilerFor(document), args, { cwd: dirname(document.fileName) });
}

async function buildNow({ process: compiler, args, options }: vscode.ProcessExecution): Promise<void> {
  const building = promisify(execFile)(compiler, args, { cwd: options?.cwd }).catch((error: Error) => {
    throw new Error(
      `The build failed: ${/^.*(error: |undefined reference).*$/m.exec(error.message)?.[0] ?? error.message}`,
    );
  });
  await vscode.window.withProgress({ location: vscode.ProgressLocation.Window, title: 'Building' }, () => building);
}

export class SingleFileLauncher implements vscode.DebugConfigurationProvider, vscode.TaskProvider {
  /** By name. They stay known, so that Restart builds again. */
  private readonly builds = new Map<string, vscode.Task>();

  constructor(
    private readonly storage: string,
    private readonly problems: vscode.DiagnosticCollection,
  ) {}

  async resolveDebugConfiguration(
    folder: vscode.WorkspaceFolder | undefined,
    configuration: vscode.DebugConfiguration,
  ): Promise<vscode.DebugConfiguration | null | undefined> {
    if (configuration.request) return configuration;
    const document = vscode.window.activeTextEditor?.document;
    // null makes the editor open a new launch.json.
    if (!document || !isCompilable(document)) return null;
    if (document.isUntitled) throw new Error('Save this file first, so that it can be compiled.');

    const source = document.fileName;
    const program = this.programFor(source);
    const build = buildOf(document, '-O2', program);
    const name = `Debug ${parse(source).base} (-O2)`;
    const launch = {
      ...configuration,
      type: DEBUG_TYPE,
      request: 'launch',
      name,
      program,
      cwd: dirname(source),
      ...KEEP_TERMINAL,
    };
    if (folder) return { ...launch, preLaunchTask: this.addTask(source, build, folder) };
    // A window without a folder cannot run this task.
    await buildNow(build);
    return launch;
  }

  /** For a command that needs a program. Returns its path. */
  async buildAt(document: vscode.TextDocument, level: string): Promise<string> {
    const program = this.programFor(document.fileName) + level;
    if (document.isDirty) await document.save();
    await buildNow(buildOf(document, level, program));
    return program;
  }

  provideTasks(): vscode.Task[] {
    return [...this.builds.values()];
  }

  resolveTask(): undefined {
    return undefined;
  }

  /** Away from the source, so that a build can never overwrite a file of the user's. */
  private programFor(source: string): string {
    const folder = join(this.storage, 'builds', createHash('sha256').update(source).digest('hex').slice(0, 12));
    mkdirSync(folder, { recursive: true });
    return join(folder, parse(source).name);
  }

  /** Returns the task's label. */
  private addTask(source: string, build: vscode.ProcessExecution, folder: vscode.WorkspaceFolder): string {
    const name = `build ${vscode.workspace.asRelativePath(source, false)}`;
    const execution = new vscode.CustomExecution(() => Promise.resolve(new BuildTerminal(build, this.problems)));
    const task = new vscode.Task({ type: DEBUG_TYPE, file: source }, folder, name, DEBUG_TYPE, execution, []);
    task.presentationOptions = { reveal: vscode.TaskRevealKind.Silent, clear: true };
    this.builds.set(task.name, task);
    return `${task.source}: ${task.name}`;
  }
}
