// F5 without a launch.json: builds the file in the editor with optimization, and debugs it.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { delimiter, dirname, join, parse } from 'node:path';
import * as vscode from 'vscode';
import { DEBUG_TYPE, LANGUAGES } from '../names';

const COMPILERS = { c: ['gcc', 'clang'], cpp: ['g++', 'clang++'] };
const HEADER = /\.(h|hh|hpp|hxx|inl|tcc)$/i;
/** The Debug Console would open over the program's terminal. */
const KEEP_TERMINAL = { internalConsoleOptions: 'neverOpen' };

function isInstalled(command: string): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, command)));
}

function runToEnd(task: vscode.Task): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    const listener = vscode.tasks.onDidEndTaskProcess(({ execution, exitCode }) => {
      if (execution.task.source !== task.source || execution.task.name !== task.name) return;
      listener.dispose();
      resolve(exitCode);
    });
    vscode.tasks.executeTask(task).then(undefined, reject);
  });
}

export class SingleFileLauncher implements vscode.DebugConfigurationProvider, vscode.TaskProvider {
  /** By name. They stay known, so that Restart builds again. */
  private readonly builds = new Map<string, vscode.Task>();

  constructor(private readonly storage: string) {}

  async resolveDebugConfiguration(
    folder: vscode.WorkspaceFolder | undefined,
    configuration: vscode.DebugConfiguration,
  ): Promise<vscode.DebugConfiguration | null | undefined> {
    if (configuration.request) return configuration;
    const document = vscode.window.activeTextEditor?.document;
    // null makes the editor open a new launch.json.
    if (!document || !LANGUAGES.includes(document.languageId) || HEADER.test(document.fileName)) return null;
    if (document.isUntitled) throw new Error('Save this file first, so that it can be compiled.');

    const source = document.fileName;
    const program = this.programFor(source);
    const build = this.buildTask(document, program, folder);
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
    // The editor finds a preLaunchTask only in a folder.
    if (folder) return { ...launch, preLaunchTask: `${build.source}: ${build.name}` };
    return (await runToEnd(build)) === 0 ? launch : undefined;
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

  private buildTask(document: vscode.TextDocument, program: string, folder?: vscode.WorkspaceFolder): vscode.Task {
    const candidates = document.languageId === 'c' ? COMPILERS.c : COMPILERS.cpp;
    const compiler = candidates.find(isInstalled);
    if (!compiler) {
      throw new Error(`No compiler was found. On Debian or Ubuntu, run: sudo apt-get install ${candidates[0]}`);
    }
    const source = document.fileName;
    const args = ['-O2', '-g', source, '-o', program, '-lm', '-pthread'];
    const task = new vscode.Task(
      { type: DEBUG_TYPE, file: source },
      folder ?? vscode.TaskScope.Workspace,
      `build ${vscode.workspace.asRelativePath(source, false)}`,
      DEBUG_TYPE,
      new vscode.ProcessExecution(compiler, args, { cwd: dirname(source) }),
      '$candor-gcc',
    );
    task.presentationOptions = { reveal: vscode.TaskRevealKind.Silent, clear: true };
    this.builds.set(task.name, task);
    return task;
  }
}
