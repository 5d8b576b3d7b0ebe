import * as vscode from 'vscode';
import { CallTreeView } from './commands/call-tree';
import { CommandLine } from './commands/command-line';
import { Comparer } from './commands/compare';
import { showCoverage } from './commands/coverage';
import { Questions } from './commands/questions';
import { ExplainPanel } from './explain/panel';
import { pickProcess } from './launch/process-picker';
import { openSample } from './launch/sample';
import { SingleFileLauncher } from './launch/single-file';
import { SourceMarks } from './marks/source-marks';
import { DEBUG_TYPE, LANGUAGES, REVEAL_COMMAND } from './names';
import { revealLine } from './reveal-line';
import { hoverExpressions } from './values/hover';
import { inlineValues } from './values/inline-values';

/** A provider for a language replaces the editor's default for every debugger, so ours exist only while needed. */
function whileDebugging(register: () => vscode.Disposable): vscode.Disposable {
  const sessions = new Set<string>();
  let registration: vscode.Disposable | undefined;
  return vscode.Disposable.from(
    vscode.debug.onDidStartDebugSession(({ id, type }) => {
      if (type !== DEBUG_TYPE) return;
      sessions.add(id);
      registration ??= register();
    }),
    vscode.debug.onDidTerminateDebugSession(({ id }) => {
      if (!sessions.delete(id) || sessions.size > 0) return;
      registration?.dispose();
      registration = undefined;
    }),
  );
}

export function activate(context: vscode.ExtensionContext): void {
  const problems = vscode.languages.createDiagnosticCollection('candor');
  const singleFiles = new SingleFileLauncher(context.globalStorageUri.fsPath, problems);
  const styleSheet = context.asAbsolutePath('extension/media/explain.css');
  const explainer = new ExplainPanel(styleSheet);
  const commandLine = new CommandLine(context.asAbsolutePath('dist/candor.js'));
  const questions = new Questions(context.workspaceState, singleFiles);
  const [comparer, callTree] = [new Comparer(commandLine, questions), new CallTreeView(commandLine, questions)];
  context.subscriptions.push(
    problems,
    commandLine,
    comparer,
    callTree,
    new SourceMarks(),
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, singleFiles),
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, {
      resolveDebugConfigurationWithSubstitutedVariables: (_, given) => ({ hoverReasons: true, ...given }),
    }),
    vscode.tasks.registerTaskProvider(DEBUG_TYPE, singleFiles),
    vscode.commands.registerCommand('candor.pickProcess', pickProcess),
    vscode.commands.registerCommand('candor.openSample', () => openSample(context)),
    vscode.commands.registerCommand('candor.explain', explainer.explain.bind(explainer)),
    vscode.commands.registerCommand('candor.compare', () => comparer.compare()),
    vscode.commands.registerCommand('candor.showCallTree', () => callTree.show()),
    vscode.commands.registerCommand('candor.showCoverage', () => showCoverage(commandLine, questions, styleSheet)),
    vscode.commands.registerCommand(REVEAL_COMMAND, revealLine),
    whileDebugging(() => vscode.languages.registerEvaluatableExpressionProvider(LANGUAGES, hoverExpressions)),
    whileDebugging(() => vscode.languages.registerInlineValuesProvider(LANGUAGES, inlineValues)),
  );
}
