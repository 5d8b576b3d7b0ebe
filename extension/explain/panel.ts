// Explain This Value: asks the adapter about one value, and shows the answer beside the source.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { readFileSync } from 'node:fs';
import * as vscode from 'vscode';
import type { ItemArguments } from '../../adapter/dap/data/evaluate';
import type { Explanation } from '../../adapter/dap/data/explanation';
import { DEBUG_TYPE } from '../names';
import { PAGE_OPTIONS } from '../pages/document';
import { expressionUnder } from '../values/hover';
import { pageOf, type Listing } from './page';

/** What the Variables view passes to the commands in its menu. */
interface VariableRow {
  readonly container: { readonly variablesReference?: number };
  readonly variable: DebugProtocol.Variable;
}

const INSTRUCTIONS_AROUND = 4;

/** The row that was clicked, else the selection, else the expression at the cursor. */
function subjectOf(target: VariableRow | vscode.Uri | undefined, frameId: number): ItemArguments {
  if (target && 'variable' in target) {
    const { variablesReference } = target.container;
    return { variablesReference, name: target.variable.name, expression: target.variable.evaluateName, frameId };
  }
  const editor = vscode.window.activeTextEditor;
  const selected = editor?.document.getText(editor.selection).trim();
  const expression = selected || (editor && expressionUnder(editor.document, editor.selection.active)?.expression);
  if (!expression) throw new Error('Put the cursor on a variable, or select an expression.');
  return { expression, frameId };
}

/** Drops what belongs to the functions before and after the one that holds the address. */
function withinFunction(instructions: Listing['instructions'], address: string): Listing['instructions'] {
  const isPast = (one: DebugProtocol.DisassembledInstruction): boolean => BigInt(one.address) > BigInt(address);
  const start = instructions.findLastIndex((one) => one.symbol !== undefined && !isPast(one));
  const end = instructions.findIndex((one) => one.symbol !== undefined && isPast(one));
  return instructions.slice(Math.max(0, start), end < 0 ? undefined : end);
}

async function listingsOf(session: vscode.DebugSession, { frame, evidence }: Explanation): Promise<Listing[]> {
  const places = [
    ...evidence.map(({ text, address }) => ({ title: text, address })),
    { title: 'Where the program is now.', address: frame?.address },
  ];
  const listings: Listing[] = [];
  for (const { title, address } of places) {
    if (address === undefined) continue;
    const args = {
      memoryReference: address,
      instructionOffset: -INSTRUCTIONS_AROUND,
      instructionCount: 2 * INSTRUCTIONS_AROUND + 1,
    };
    const reply = (await session.customRequest('disassemble', args)) as DebugProtocol.DisassembleResponse['body'];
    listings.push({ title, address, instructions: withinFunction(reply?.instructions ?? [], address) });
  }
  return listings;
}

async function linesOf(path: string | undefined): Promise<string[]> {
  try {
    return path === undefined ? [] : (await vscode.workspace.openTextDocument(path)).getText().split(/\r?\n/);
  } catch {
    // The rest of the page is still worth showing.
    return [];
  }
}

export class ExplainPanel {
  private panel: vscode.WebviewPanel | undefined;

  constructor(private readonly styleSheetPath: string) {}

  async explain(target?: VariableRow | vscode.Uri): Promise<void> {
    const item = vscode.debug.activeStackItem;
    if (item?.session.type !== DEBUG_TYPE || !('frameId' in item)) throw new Error('Stop the program in Candor first.');
    const explanation = (await item.session.customRequest(
      'candor/explain',
      subjectOf(target, item.frameId),
    )) as Explanation;
    const [source, listings] = await Promise.all([
      linesOf(explanation.frame?.source?.path),
      listingsOf(item.session, explanation),
    ]);

    const panel = (this.panel ??= this.createPanel());
    panel.title = `Explain ${explanation.name}`;
    panel.webview.html = pageOf({ explanation, source, listings }, readFileSync(this.styleSheetPath, 'utf8'));
    panel.reveal();
  }

  private createPanel(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel('candor.explain', 'Explain', vscode.ViewColumn.Beside, PAGE_OPTIONS);
    panel.onDidDispose(() => (this.panel = undefined));
    return panel;
  }
}
