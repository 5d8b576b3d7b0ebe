import * as vscode from 'vscode';
import { runningProcesses } from './processes';

/** A quick pick would draw `$(name)` as an icon. */
const asText = (text: string): string => text.replaceAll('$(', '\\$(');

/** Serves `${command:pickProcess}`. Undefined, when the picker is dismissed, cancels the launch. */
export async function pickProcess(): Promise<string | undefined> {
  const items = (await runningProcesses()).map(({ id, name, commandLine }) => ({
    label: asText(name),
    description: String(id),
    detail: asText(commandLine),
  }));
  const options = { placeHolder: 'Pick the process to attach to', matchOnDescription: true, matchOnDetail: true };
  return (await vscode.window.showQuickPick(items, options))?.description;
}
