import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from './editor';
import { useEditor, workspaceWith } from './fixture';

/** Signed overflow, which gcc takes for impossible at -O2. */
const OVERFLOW = `#include <limits.h>
#include <stdio.h>

__attribute__((noinline)) int grows(int n) {
  int next = n + 1;
  return next > n;
}

static inline int twice(int n) { return grows(n) + grows(n - 5); }

int main(int argc, char **argv) {
  int count = 0;
  for (int i = 0; i < 3; i++) {
    int n = INT_MAX - 3 + argc + i;
    count += twice(n);
  }
  printf("%d\\n", count);
  return 0;
}
`;

const ENDLESS = `#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv) {
  FILE *file = fopen(argv[1], "w");
  fprintf(file, "%d", getpid());
  fclose(file);
  for (;;) pause();
}
`;

function project() {
  const cwd = workspaceWith({ 'overflow.c': OVERFLOW, 'endless.c': ENDLESS });
  execFileSync('gcc', ['-O2', '-g', 'overflow.c', '-o', 'optimized'], { cwd });
  execFileSync('gcc', ['-O2', '-g', 'endless.c', '-o', 'waiter'], { cwd });
  execFileSync('gcc', ['-O2', 'overflow.c', '-o', 'bare'], { cwd });
  return cwd;
}

describe('the commands', () => {
  const editor = useEditor(project);
  const page = () => editor.page.frameLocator('iframe.webview.ready').frameLocator('#active-frame');

  async function giveArguments(text) {
    await editor.expectText('.quick-input-title', /^Arguments for/);
    await editor.page.locator('.quick-input-widget input').fill(text);
    await editor.page.keyboard.press('Enter');
  }

  async function start(command, program) {
    await editor.command(`Candor: ${command}`);
    await editor.expectText('.quick-input-title', /which/);
    await editor.pick(program, program);
  }

  it('shows coverage, with links to the worst functions', async () => {
    await editor.openFile('overflow.c');
    await start('Show Coverage of Variables', 'optimized');
    await editor.expectText(page().locator('h1'), /^In optimized, a debugger can read a variable for \d+\.\d% of/);
    await editor.expectText(page().locator('.summary tr'), /^Parameters [45]( \d+\.\d%){4}$/);
    await editor.portrait('coverage');
    await page().getByRole('link', { name: 'main' }).press('Enter');
    await editor.expectText('.statusbar-item', /^Ln 11, Col 1$/);
    await editor.page.locator('.tab', { hasText: 'Coverage of' }).locator('.codicon-close').click();
  });

  it('opens a divergence at its line, with both values', async () => {
    await start('Compare Two Builds', 'Build overflow.c alone');
    await giveArguments('');
    await editor.expectText(
      '.codelens-decoration',
      /result differs: 0 in the reference, 1 when optimized \(execution 5\)/,
    );
    await editor.expectText('.statusbar-item', /^Ln 6, Col 1$/);
    await editor.portrait('divergence');
  });

  it('debugs to that moment, and takes its breakpoint away afterwards', async () => {
    await editor.page.locator('.codelens-decoration a', { hasText: 'Debug to This Moment' }).click();
    await editor.stoppedAt('return next > n;');
    await editor.expectVariable(/^n = 2147483647\b/);
    await editor.stopDebugging();
    await editor.page.locator('.glyph-margin-widgets [class*=codicon-debug-breakpoint]').waitFor({ state: 'detached' });
    await editor.page.locator('.codelens-decoration a', { hasText: 'Dismiss' }).click();
    await editor.page.locator('.codelens-decoration').waitFor({ state: 'hidden' });
  });

  it('shows the call tree as a tree whose rows go to their calls', async () => {
    await start('Show Call Tree', 'optimized');
    await giveArguments('');
    const rows = editor.page.locator('.customview-tree .monaco-list-row');
    await editor.expectText(rows, /^twice \[inlined\] ?×3 overflow\.c:15$/);
    await editor.expectText('.tree-explorer-viewlet-tree-view .message', /made 11 calls \(exit status 0\)\.$/);
    await rows.filter({ hasText: 'twice' }).click();
    await editor.expectText('.statusbar-item', /^Ln 15, Col 1$/);
    await editor.portrait('call tree');
  });

  it('shows progress, and ends the program when cancelled', async () => {
    await start('Show Call Tree', 'waiter');
    await giveArguments('"the pid"');
    const notice = editor.page.locator('.notification-list-item', { hasText: 'Call tree: Tracing' });
    const pid = await eventually(async () => /^\d+$/.exec(readFileSync(join(editor.folder, 'the pid'), 'utf8'))[0]);
    await notice.getByRole('button', { name: 'Cancel' }).click();
    await eventually(async () => assert.ok(!existsSync(`/proc/${pid}`)));
  });

  it("gives a command's error in its own words", async () => {
    await start('Show Coverage of Variables', 'bare');
    await editor.expectText(
      '.monaco-dialog-box, .notification-list-item',
      /bare has no debug information\. Build it with -g/,
    );
    await editor.page.keyboard.press('Escape');
  });
});
