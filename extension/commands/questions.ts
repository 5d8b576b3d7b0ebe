// Asks which program a command is about, and with what arguments. Answers are remembered for each workspace.
import { open } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import * as vscode from 'vscode';
import { isCompilable, type SingleFileLauncher } from '../launch/single-file';
import { plain } from '../text/plain';
import { wordsOf } from '../text/words';

export interface Program {
  readonly path: string;
  readonly cwd: string;
  /** Set when it was built from the file in the editor. */
  readonly document?: vscode.TextDocument;
}

interface Choice extends vscode.QuickPickItem {
  choose(): Promise<Program | undefined>;
}

const MAX_FILES_SEARCHED = 5000;
const OTHER_ENDINGS = ['c', 'cc', 'cpp', 'cxx', 'h', 'hh', 'hpp', 'o', 'a', 'd', 'txt', 'md', 'json', 'cmake', 'py'];
const NOT_PROGRAMS = `{**/node_modules,**/.git,**/CMakeFiles,${OTHER_ENDINGS.map((end) => `**/*.${end}`).join()}}`;
const LINKED_KINDS = [2, 3];

async function isLinked(path: string): Promise<boolean> {
  const file = await open(path).catch(() => undefined);
  const header = await file?.read(Buffer.alloc(18), 0, 18, 0).catch(() => undefined);
  await file?.close();
  return header?.buffer.toString('latin1', 0, 4) === '\x7fELF' && LINKED_KINDS.includes(header.buffer.readUInt16LE(16));
}

async function programsInWorkspace(): Promise<string[]> {
  const found: string[] = [];
  for (const { fsPath } of await vscode.workspace.findFiles('**', NOT_PROGRAMS, MAX_FILES_SEARCHED))
    if (await isLinked(fsPath)) found.push(fsPath);
  return found.sort();
}

function programAt(path: string): Program {
  return { path, cwd: vscode.workspace.getWorkspaceFolder(vscode.Uri.file(path))?.uri.fsPath ?? dirname(path) };
}

export class Questions {
  constructor(
    private readonly memory: vscode.Memento,
    private readonly singleFiles: SingleFileLauncher,
  ) {}

  async built(document: vscode.TextDocument, level: string): Promise<Program> {
    return { path: await this.singleFiles.buildAt(document, level), cwd: dirname(document.fileName), document };
  }

  /** `level` is how the file in the editor would be built. `except` is a path not to offer. */
  async program(title: string, level: string | undefined, except?: string): Promise<Program | undefined> {
    const chosen = await vscode.window.showQuickPick(this.choices(title, level, except), {
      title,
      matchOnDescription: true,
    });
    const program = await chosen?.choose();
    if (program && !program.document) await this.memory.update(title, program.path);
    return program;
  }

  async arguments({ path }: Program, note: string): Promise<string[] | undefined> {
    const key = `arguments of ${path}`;
    const text = await vscode.window.showInputBox({
      title: plain(`Arguments for ${basename(path)}`),
      prompt: note,
      value: this.memory.get<string>(key),
      validateInput: (typed) => (wordsOf(typed) ? undefined : 'Close the quotation.'),
    });
    if (text !== undefined) await this.memory.update(key, text);
    return text === undefined ? undefined : wordsOf(text);
  }

  private async choices(title: string, level: string | undefined, except: string | undefined): Promise<Choice[]> {
    const last = this.memory.get<string>(title);
    const paths = new Set([...(last && (await isLinked(last)) ? [last] : []), ...(await programsInWorkspace())]);
    const document = vscode.window.activeTextEditor?.document;
    const own = level && document && isCompilable(document) && !document.isUntitled ? document : undefined;
    const browse = async (): Promise<Program | undefined> => {
      const [uri] = (await vscode.window.showOpenDialog({ title })) ?? [];
      return uri && programAt(uri.fsPath);
    };
    return [
      ...[...paths]
        .filter((path) => path !== except)
        .map((path) => ({
          label: plain(basename(path)),
          description: plain(vscode.workspace.asRelativePath(path)),
          choose: async () => programAt(path),
        })),
      ...(own
        ? [
            {
              label: plain(`Build ${basename(own.fileName)} alone`),
              description: `${level} -g`,
              choose: () => this.built(own, level!),
            },
          ]
        : []),
      { label: 'Browse…', choose: browse },
    ];
  }
}
