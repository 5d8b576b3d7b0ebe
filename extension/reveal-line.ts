import * as vscode from 'vscode';

/** In the editor that already shows the file, and otherwise beside a page rather than over it. */
export async function revealLine(path: string, line: number): Promise<void> {
  const uri = vscode.Uri.file(path);
  const open = vscode.window.visibleTextEditors.find(({ document }) => document.uri.fsPath === uri.fsPath);
  const selection = new vscode.Range(line - 1, 0, line - 1, 0);
  await vscode.window.showTextDocument(uri, { selection, viewColumn: open?.viewColumn ?? vscode.ViewColumn.One });
}
