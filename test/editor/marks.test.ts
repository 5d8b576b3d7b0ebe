import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from './editor';
import { useEditor, workspaceWith } from './fixture';

const PROGRAM = `int out[64];

__attribute__((noinline)) int fill(int count, int gain, int bias) {
  int unused = count * 7;
  int sum = 0;
  for (int i = 0; i < count; i++) {
    sum += out[i];
    int step = gain * bias;
    out[i] = sum + step;
  }
  return sum;
}

__attribute__((noinline)) int price(int qty, int unit) {
  int total = qty * unit;
  total += 5;
  total *= 2;
  int tax = total / 10;
  return tax;
}

int main(int argc, char **argv) { return fill(argc + 2, argc + 3, argc + 4) + price(argc, argc) < 0; }
`;

describe('marks in the source', () => {
  const editor = useEditor(() => workspaceWith({ 'fill.c': PROGRAM }));

  /** Each marked line's text, then its mark, which the editor draws with CSS. */
  const marks = () =>
    editor.page.locator('.editor-instance .view-line').evaluateAll((lines) =>
      lines.flatMap((line) =>
        [...line.querySelectorAll('span')]
          .map((span) => getComputedStyle(span, '::after').content)
          .filter((content) => content.length > 2 && content !== 'none')
          .map((content) => `${line.textContent.replaceAll('\u00a0', ' ').trim().split(';')[0]} ${content}`),
      ),
    );
  const expectMarks = (...wanted) =>
    eventually(async () => {
      const shown = await marks();
      assert.ok(
        wanted.every((mark) => shown.includes(mark)),
        JSON.stringify(shown),
      );
    });

  it('marks lines that have no code, and one that was moved out of its loop', async () => {
    await editor.openFile('fill.c');
    await editor.setBreakpoint('sum += out[i];');
    await editor.page.keyboard.press('F5');
    await editor.stoppedAt('sum += out[i];');
    await expectMarks('int unused = count * 7 "no code"', 'int step = gain * bias "↑ ran early"');
    assert.ok(!(await marks()).some((mark) => mark.startsWith('out[i]')));
  });

  it('explains a mark in a tooltip', async () => {
    await eventually(async () => {
      await editor.page.mouse.move(0, 0);
      const { x, y } = await editor.pointAt('gain * bias^;');
      await editor.page.mouse.move(x + 58, y);
      await editor.page.mouse.move(x + 60, y, { steps: 2 });
      await editor.page.locator('.monaco-hover', { hasText: 'that code has already run' }).waitFor({ timeout: 3000 });
    });
    await editor.portrait('marks');
  });

  it('marks a line that has yet to run, and drops marks that no longer hold', async () => {
    await editor.command('Remove All Breakpoints');
    await editor.setBreakpoint('int tax =');
    await editor.page.keyboard.press('F5');
    await editor.stoppedAt('int tax =');
    await expectMarks('total *= 2 "↓ has yet to run"');
    assert.ok(!(await marks()).some((mark) => mark.includes('ran early')));
    await editor.portrait('marks late');
  });

  it('turns them off with one setting, and ends them with the session', async () => {
    mkdirSync(join(editor.folder, '.vscode'));
    const set = (isOn) =>
      writeFileSync(join(editor.folder, '.vscode/settings.json'), `{ "candor.sourceMarks": ${isOn} }`);
    set(false);
    await eventually(async () => assert.deepEqual(await marks(), []));
    set(true);
    await expectMarks('total += 5 "no code"');
    await editor.stopDebugging();
    await eventually(async () => assert.deepEqual(await marks(), []));
  });
});
