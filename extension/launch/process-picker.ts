import * as vscode from 'vscode';
import { plain } from '../text/plain';
import { runningProcesses } from './processes';

/** Serves `${command:pickProcess}`. Undefined, when the picker is dismissed, cancels the launch. */
export async function pickProcess(): Promise<string | undefined> {
  const items = (await runningProcesses()).map(({ id, name, commandLine }) => ({
    label: plain(name),
    description: String(id),
    detail: plain(commandLine),
  }));
  const options = { placeHolder: 'Pick the process to attach to', matchOnDescription: true, matchOnDetail: true };
  return (await vscode.window.showQuickPick(items, options))?.description;
}
