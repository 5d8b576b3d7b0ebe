import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { sampleWorkspace, useEditor } from './fixture';

const INLINE_VALUES = '.editor-instance .view-line:has(.debug-inline-value)';

describe('F5 on the sample', () => {
  const editor = useEditor(sampleWorkspace);

  it('builds it, and stops at a line that shares its address with three others', async () => {
    await editor.openFile('checkout.c');
    await editor.setBreakpoint('total += 5;');
    await editor.setBreakpoint('sink(1);');
    await editor.page.keyboard.press('F5');
    await editor.stoppedAt('total += 5;');
    await editor.expectVariable(/^total = 50\b/);
  });

  it('steps through those lines one by one', async () => {
    for (const [line, total] of [
      ['total *= 2;', 55],
      ['int tax =', 110],
    ] as const) {
      await editor.page.keyboard.press('F10');
      await editor.stoppedAt(line);
      await editor.expectVariable(new RegExp(`^total = ${total}\\b`));
    }
  });

  it('shows the tail call in Call Stack', async () => {
    await editor.expectText('.debug-call-stack .stack-frame', /^checkout \[tail call\]/);
  });

  it('shows values that plain gdb has lost, in Variables and on hover', async () => {
    const commands = ['break checkout.c:11', 'run', 'info locals', 'info args'].flatMap((command) => ['-ex', command]);
    const plain = execFileSync('gdb', ['-nx', '-batch', ...commands, 'build/checkout'], {
      cwd: editor.folder,
      encoding: 'utf8',
    });
    for (const name of ['total', 'tax', 'qty']) assert.match(plain, new RegExp(`^${name} = <optimized out>`, 'm'));

    await editor.page.keyboard.press('F5');
    await editor.stoppedAt('sink(1);');
    await editor.expectVariable(/^total = 110 \(recovered\)/);
    await editor.expectVariable(/^tax = 11 \(recovered\)/);
    await editor.expectVariable(/^qty = 5 \(recovered\)/);
    await editor.expectHover('tax = to^tal', /^110 \(recovered\), which Candor \w+/);
    await editor.portrait('hover');
  });

  it('shows each value, with its label, beside its last use', async () => {
    await editor.expectText(INLINE_VALUES, /^int tax = total \/ 10; ?total = 110 \(recovered\)$/);
    await editor.expectText(INLINE_VALUES, /^sink\(tax\); ?tax = 11 \(recovered\)$/);
    assert.equal((await editor.texts(INLINE_VALUES)).length, 3);
  });

  const page = () => editor.page.frameLocator('iframe.webview.ready').frameLocator('#active-frame');

  it('explains a value from Variables: a sentence, its life, and the evidence', async () => {
    await editor.command('View: Toggle Panel Visibility');
    await editor.page
      .locator('.debug-variables .monaco-list-row', { hasText: 'total' })
      .locator('.name')
      .click({ button: 'right' });
    await editor.chooseFromMenu('Explain This Value');
    await editor.expectText(page().locator('h1'), /^total is 110, which Candor /);
    for (const row of [
      /^not yet set 6 int total = .* sets total$/,
      /^held 9 /,
      /^now ▶ recovered 11 sink\(1\);$/,
      /^lost 12 /,
    ]) {
      await editor.expectText(page().locator('.life tr'), row);
    }
    await editor.expectText(page().locator('.evidence li'), /line 8/);
    await editor.page.mouse.move(0, 0);
    await editor.portrait('explain');
  });

  it('unfolds the machine code and follows a line by keyboard', async () => {
    assert.equal(await page().locator('.listing').last().isVisible(), false);
    await page().locator('summary').press('Enter');
    await editor.expectText(page().locator('.listing tr'), /^▶ 0x\w+ mov .* line 11$/);
    await editor.portrait('machine code');
    await page().locator('.life').getByRole('link', { name: '8', exact: true }).press('Enter');
    await editor.expectText('.statusbar-item', /^Ln 8, Col 1$/);
  });

  it("explains a value from the editor's menu", async () => {
    const { x, y } = await editor.pointAt('= q^ty * unit');
    await editor.page.mouse.click(x, y, { button: 'right' });
    await editor.chooseFromMenu('Explain This Value');
    await editor.expectText(page().locator('h1'), /^qty is 5, which Candor /);
    await editor.page.locator('.tab', { hasText: 'Explain qty' }).locator('.codicon-close').click();
  });

  it('ends at one press of Stop', async () => {
    await editor.stopDebugging();
    assert.deepEqual(await editor.texts(INLINE_VALUES), []);
  });

  it('evaluates the whole of a hovered expression', async () => {
    await editor.setBreakpoint('return price(');
    await editor.page.keyboard.press('F5');
    await editor.stoppedAt('return price(');
    await editor.expectHover('order->items[index].^unit', /^10\b/);
    await editor.portrait('hover expression');
    await editor.expectHover('items[^index].unit', /^1\b/);
    await editor.expectHover('items[index^].unit', /qty = 5\b.* unit = 10\b/);
  });
});
