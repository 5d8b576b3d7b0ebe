// Show Coverage: how much of each variable's scope has a location.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { PAGE_OPTIONS } from '../pages/document';
import type { CommandLine } from './command-line';
import { type Coverage, coveragePage } from './coverage-page';
import type { Questions } from './questions';

export async function showCoverage(
  commandLine: CommandLine,
  questions: Questions,
  styleSheetPath: string,
): Promise<void> {
  const program = await questions.program('Show the coverage of which program or library?', '-O2');
  if (!program) return;
  const { path, cwd } = program;
  const coverage = await commandLine.run<Coverage>({ title: 'Coverage', command: 'coverage', binaries: [path], cwd });
  if (!coverage) return;
  const panel = vscode.window.createWebviewPanel(
    'candor.coverage',
    `Coverage of ${basename(path)}`,
    vscode.ViewColumn.Beside,
    PAGE_OPTIONS,
  );
  panel.webview.html = coveragePage(coverage, readFileSync(styleSheetPath, 'utf8'));
}
