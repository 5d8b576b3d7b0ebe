import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import * as vscode from 'vscode';

/** Opens a copy, since the extension's own folder is replaced at each update. Edits to the copy are kept. */
export async function openSample(context: vscode.ExtensionContext): Promise<void> {
  const copy = join(context.globalStorageUri.fsPath, 'candor-sample');
  await cp(context.asAbsolutePath('extension/sample'), copy, { recursive: true, force: false });
  const forceNewWindow = vscode.workspace.workspaceFolders !== undefined;
  await vscode.commands.executeCommand('vscode.openFolder', vscode.Uri.file(copy), { forceNewWindow });
}
