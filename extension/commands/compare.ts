// Compare Two Builds: opens the first divergence at its line, with both values and a way to debug to that moment.
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { DEBUG_TYPE, LANGUAGES } from '../names';
import { revealLine } from '../reveal-line';
import { plain } from '../text/plain';
import type { CommandLine } from './command-line';
import { agreementText, type Comparison, type Divergence, divergenceText } from './divergence';
import type { Program, Questions } from './questions';

type Side = 'optimized' | 'reference';

interface Finding extends Record<Side, Program> {
  readonly args: readonly string[];
  readonly divergence: Divergence;
  readonly text: string;
}

const DEBUG_COMMAND = 'candor.debugDivergence';
const DISMISS_COMMAND = 'candor.dismissDivergence';
const DEBUG_BUTTON = 'Debug to This Moment';

export class Comparer implements vscode.CodeLensProvider, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeCodeLenses = this.changes.event;
  private readonly problems = vscode.languages.createDiagnosticCollection('candor-compare');
  private readonly registrations = vscode.Disposable.from(
    this.problems,
    vscode.languages.registerCodeLensProvider(LANGUAGES, this),
    vscode.commands.registerCommand(DEBUG_COMMAND, (side: Side) => this.finding && debugTo(this.finding, side)),
    vscode.commands.registerCommand(DISMISS_COMMAND, () => this.set(undefined)),
    // After an edit, the line is no longer the one that was compared.
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length > 0 && document.fileName === this.finding?.divergence.file) this.set(undefined);
    }),
  );
  private finding: Finding | undefined;

  constructor(
    private readonly commandLine: CommandLine,
    private readonly questions: Questions,
  ) {}

  dispose(): void {
    this.registrations.dispose();
  }

  async compare(): Promise<void> {
    const { questions } = this;
    const optimized = await questions.program('Compare which optimized build?', '-O2');
    if (!optimized) return;
    const reference = await (optimized.document
      ? questions.built(optimized.document, '-O0')
      : questions.program('With which reference build, usually one made with -O0?', undefined, optimized.path));
    const args = reference && (await questions.arguments(optimized, 'Each build runs more than once, with no input.'));
    if (!reference || !args) return;
    this.set(undefined);
    const [binaries, { cwd }] = [[reference.path, optimized.path], optimized];
    const result = await this.commandLine.run<Comparison>({
      title: 'Compare',
      command: 'compare',
      binaries,
      cwd,
      args,
    });
    if (!result) return;
    const { divergence } = result;
    if (!divergence) return void vscode.window.showInformationMessage(plain(agreementText(result)));
    const text = divergenceText(divergence);
    const finding = { optimized, reference, args, divergence, text };
    this.set(finding);
    // The message may outlast the marks in the source.
    void vscode.window
      .showWarningMessage(plain(`${text}.`), ...(divergence.breakpoint ? [DEBUG_BUTTON] : []))
      .then((button) => (button ? debugTo(finding, 'optimized') : undefined));
    if (divergence.file !== null && divergence.line !== null) await revealLine(divergence.file, divergence.line);
  }

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    const { divergence, text } = this.finding ?? {};
    if (!divergence?.line || !text || document.fileName !== divergence.file) return [];
    const buttons = [
      { title: `$(debug-alt)\u00a0${DEBUG_BUTTON}`, command: DEBUG_COMMAND, arguments: ['optimized'] },
      { title: 'In the Reference', command: DEBUG_COMMAND, arguments: ['reference'] },
    ];
    const range = new vscode.Range(divergence.line - 1, 0, divergence.line - 1, 0);
    return [
      { title: plain(text), command: '' },
      ...(divergence.breakpoint ? buttons : []),
      { title: 'Dismiss', command: DISMISS_COMMAND },
    ].map((command) => new vscode.CodeLens(range, command));
  }

  private set(finding: Finding | undefined): void {
    this.finding = finding;
    this.problems.clear();
    this.changes.fire();
    const { file, line } = finding?.divergence ?? {};
    if (!finding || !file || !line) return;
    const range = new vscode.Range(line - 1, 0, line - 1, Number.MAX_SAFE_INTEGER);
    const problem = new vscode.Diagnostic(range, finding.text, vscode.DiagnosticSeverity.Warning);
    this.problems.set(vscode.Uri.file(file), [Object.assign(problem, { source: 'Candor' })]);
  }
}

/** The breakpoint lasts as long as the session. */
async function debugTo(finding: Finding, side: Side): Promise<void> {
  if (!finding.divergence.breakpoint) return;
  const { file, line, column = 1, hitCondition } = finding.divergence.breakpoint;
  const uri = vscode.Uri.file(file);
  const place = new vscode.Location(uri, new vscode.Position(line - 1, column - 1));
  const breakpoint = new vscode.SourceBreakpoint(place, true, undefined, hitCondition);
  const [program, { cwd }] = [finding[side].path, finding.optimized];
  const name = `${basename(program)} at the divergence`;
  const ending = vscode.debug.onDidTerminateDebugSession((session) => session.name === name && remove());
  const remove = (): void => {
    ending.dispose();
    vscode.debug.removeBreakpoints([breakpoint]);
  };
  vscode.debug.addBreakpoints([breakpoint]);
  const launch = { type: DEBUG_TYPE, request: 'launch', name, program, cwd, args: finding.args };
  if (!(await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(uri), launch))) remove();
}
