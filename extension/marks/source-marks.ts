// While stopped, marks the lines of the selected frame that have no code, ran early or have yet to run.
import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import type { Marks } from '../../adapter/dap/data/marks';
import { DEBUG_TYPE, MARKS_SETTING } from '../names';

type Kind = Marks['marks'][number]['kind'];

const RESUMING = new Set(['continue', 'next', 'stepIn', 'stepOut', 'restart']);

/** Each has words, so that it reads without colour. */
function decorationOf(
  words: string,
  colour: string,
  options: vscode.DecorationRenderOptions,
): vscode.TextEditorDecorationType {
  const after = {
    contentText: words,
    color: new vscode.ThemeColor(colour),
    fontStyle: 'italic',
    margin: '0 1ch 0 2ch',
  };
  return vscode.window.createTextEditorDecorationType({ ...options, after });
}

export class SourceMarks implements vscode.Disposable {
  private readonly decorations: Record<Kind, vscode.TextEditorDecorationType> = {
    'no-code': decorationOf('no code', 'descriptionForeground', { opacity: '0.7' }),
    'ran-early': decorationOf('↑ ran early', 'editorWarning.foreground', {}),
    'yet-to-run': decorationOf('↓ has yet to run', 'editorInfo.foreground', {}),
  };
  private readonly listeners = vscode.Disposable.from(
    vscode.debug.onDidChangeActiveStackItem(() => this.refresh()),
    vscode.debug.onDidTerminateDebugSession(() => this.refresh()),
    vscode.window.onDidChangeVisibleTextEditors(() => this.draw()),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration(MARKS_SETTING) && this.refresh()),
    vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, {
      createDebugAdapterTracker: (session) => ({
        onDidSendMessage: (message: Partial<DebugProtocol.Response & DebugProtocol.Event>) => {
          const isResumed = message.event === 'continued' || (message.success && RESUMING.has(message.command ?? ''));
          if (isResumed && session.id === vscode.debug.activeStackItem?.session.id) this.show(undefined);
        },
      }),
    }),
  );
  private shown: Marks | undefined;
  /** Counts changes, so that a late answer is dropped. */
  private turn = 0;

  dispose(): void {
    for (const each of [this.listeners, ...Object.values(this.decorations)]) each.dispose();
  }

  private async refresh(): Promise<void> {
    const item = vscode.debug.activeStackItem;
    const isWanted = vscode.workspace.getConfiguration().get<boolean>(MARKS_SETTING);
    this.show(undefined);
    if (!isWanted || item?.session.type !== DEBUG_TYPE || !('frameId' in item)) return;
    const { turn } = this;
    // The request fails if the program has moved on, and then there is nothing to mark.
    const marks = (await Promise.resolve(item.session.customRequest('candor/marks', { frameId: item.frameId })).catch(
      () => undefined,
    )) as Marks | undefined;
    if (turn === this.turn) this.show(marks);
  }

  private show(marks: Marks | undefined): void {
    this.turn++;
    this.shown = marks;
    this.draw();
  }

  private draw(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      const { document } = editor;
      const marks = document.fileName === this.shown?.source?.path && !document.isDirty ? this.shown.marks : [];
      for (const [kind, decoration] of Object.entries(this.decorations)) {
        const options = marks
          .filter((mark) => mark.kind === kind && mark.line <= document.lineCount)
          .map(({ line, reason }) => {
            const { range, firstNonWhitespaceCharacterIndex } = document.lineAt(line - 1);
            const start = range.start.with({ character: firstNonWhitespaceCharacterIndex });
            return { range: range.with({ start }), hoverMessage: reason };
          });
        editor.setDecorations(decoration, options);
      }
    }
  }
}
