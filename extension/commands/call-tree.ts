// Show Call Tree: the calls of one run, as a tree view.
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { CALL_TREE_VIEW, HAS_CALL_TREE, REVEAL_COMMAND } from '../names';
import { countText, plural } from '../text/counts';
import { plain } from '../text/plain';
import type { CommandLine } from './command-line';
import type { Questions } from './questions';

/** What is used here of `candor calltree --json`. */
interface Calls {
  readonly children: readonly Call[];
  readonly omitted?: number;
}

interface Call extends Calls {
  readonly name: string | null;
  readonly kind: 'call' | 'inlined' | 'tail' | 'repeat';
  readonly file: string | null;
  readonly line: number | null;
  readonly definition?: { readonly file: string; readonly line: number };
  readonly count: number;
}

interface CallTree {
  readonly threads: readonly (Calls & { readonly thread: number; readonly calls: number })[];
  readonly ending: string;
  readonly incomplete: string | null;
  readonly notes: readonly string[];
}

type Row = vscode.TreeItem & { readonly below?: Calls };

const KINDS = {
  call: { icon: 'symbol-function', label: '' },
  inlined: { icon: 'fold', label: ' [inlined]' },
  tail: { icon: 'arrow-right', label: ' [tail call]' },
  repeat: { icon: 'sync', label: '' },
};

function stateOf({ children, omitted }: Calls, isOpen: boolean): vscode.TreeItemCollapsibleState {
  const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  return children.length === 0 && !omitted ? None : isOpen ? Expanded : Collapsed;
}

function rowsOf({ children, omitted }: Calls): Row[] {
  const rows = children.map((call): Row => {
    const { name, kind, count } = call;
    const place = call.file !== null && call.line !== null ? { file: call.file, line: call.line } : call.definition;
    const parts = [count > 1 && `×${countText(count)}`, place && `${basename(place.file)}:${place.line}`];
    return {
      label: name === null ? 'Repeated' : plain(name) + KINDS[kind].label,
      description: plain(parts.filter(Boolean).join('  ')),
      iconPath: new vscode.ThemeIcon(KINDS[kind].icon),
      collapsibleState: stateOf(call, children.length === 1 || name === 'main'),
      command: place && { title: 'Go to the Call', command: REVEAL_COMMAND, arguments: [place.file, place.line] },
      below: call,
    };
  });
  return omitted ? [...rows, { label: `${plural(omitted, 'call')} not shown` }] : rows;
}

export class CallTreeView implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changes.event;
  private readonly view = vscode.window.createTreeView(CALL_TREE_VIEW, {
    treeDataProvider: this,
    showCollapseAll: true,
  });
  private roots: Row[] = [];

  constructor(
    private readonly commandLine: CommandLine,
    private readonly questions: Questions,
  ) {}

  dispose(): void {
    this.view.dispose();
  }

  getTreeItem(row: Row): Row {
    return row;
  }

  getChildren(row?: Row): Row[] {
    return row ? rowsOf(row.below ?? { children: [] }) : this.roots;
  }

  async show(): Promise<void> {
    const program = await this.questions.program('Show the call tree of which program?', '-O2');
    const args =
      program && (await this.questions.arguments(program, 'It runs with no input, and a large one more than once.'));
    if (!program || !args) return;
    const { path, cwd } = program;
    const tree = await this.commandLine.run<CallTree>({
      title: 'Call tree',
      command: 'calltree',
      binaries: [path],
      cwd,
      args,
    });
    if (!tree) return;
    const { threads, ending, incomplete, notes } = tree;
    this.roots =
      threads.length === 1
        ? rowsOf(threads[0]!)
        : threads.map((below) => ({
            label: `Thread ${below.thread}`,
            description: plural(below.calls, 'call'),
            collapsibleState: stateOf(below, below === threads[0]),
            below,
          }));
    this.changes.fire(undefined);
    const total = threads.reduce((sum, { calls }) => sum + calls, 0);
    const summary = `This run of ${basename(path)} made ${plural(total, 'call')} (${ending}).`;
    this.view.message = plain(
      [summary, ...(incomplete ? [`The tree is incomplete: ${incomplete}.`] : []), ...notes].join(' '),
    );
    await vscode.commands.executeCommand('setContext', HAS_CALL_TREE, true);
    await vscode.commands.executeCommand(`${CALL_TREE_VIEW}.focus`);
  }
}
