import assert from 'node:assert/strict';
import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from './editor';
import { useEditor, workspaceWith } from './fixture';

const SQUARES = `#include <cstdio>
#include <vector>

int main(int argc, char **) {
  std::vector<int> squares;
  for (int side = argc; side < 4; side++) squares.push_back(side * side);
  int last = squares.back();
  std::printf("last is %d\\n", last);
}
`;

const ASK = `#include <stdio.h>

int main(void) {
  int number;
  puts("A number, please");
  if (scanf("%d", &number) != 1) return 1;
  int twice = number * 2;
  printf("%d\\n", twice);
}
`;

const BROKEN = 'int main(void) {\n  return missing;\n}\n';

const WAITER = `#include <sys/prctl.h>
#include <unistd.h>

int main(void) {
  prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
  for (;;) {
    usleep(1000);
  }
}
`;

describe('F5 without a launch.json', () => {
  const files = {
    "l'été 2 $HOME/squares.cpp": SQUARES,
    'ask.c': ASK,
    'broken.c': BROKEN,
  };
  const editor = useEditor(() => workspaceWith(files));

  it('builds and debugs a C++ file in a folder with an odd name, and writes nothing beside it', async () => {
    await editor.openFile('squares.cpp');
    await editor.setBreakpoint('std::printf');
    await editor.page.keyboard.press('F5');
    await editor.stoppedAt('std::printf');
    await editor.expectVariable(/^last = 9\b/);
    await editor.portrait('single file');
    await editor.stopDebugging();
    const entries = readdirSync(editor.folder!, { recursive: true, withFileTypes: true });
    assert.equal(entries.filter((entry) => entry.isFile()).length, Object.keys(files).length);
  });

  it('lets a C program read the integrated terminal', async () => {
    await editor.openFile('ask.c');
    await editor.setBreakpoint('printf(');
    await editor.page.keyboard.press('F5');
    await editor.expectText('.terminal-wrapper.active .xterm-rows', /A number, please/);
    await editor.page.locator('.terminal-wrapper.active .xterm').click();
    await editor.page.keyboard.type('21\n');
    await editor.stoppedAt('printf(');
    await editor.expectVariable(/^twice = 42\b/);
    await editor.stopDebugging();
  });

  it("shows the compiler's error", async () => {
    await editor.openFile('broken.c');
    await editor.page.keyboard.press('F5');
    await editor.page.getByRole('button', { name: 'Show Errors' }).click();
    await editor.expectText('.markers-panel .monaco-list-row', /.missing. undeclared/);
  });
});

describe('F5 without a folder', () => {
  const editor = useEditor(() => undefined);

  it("shows the compiler's error", async () => {
    await editor.openFile(join(workspaceWith({ 'broken.c': BROKEN }), 'broken.c'));
    await editor.setBreakpoint('return missing');
    await editor.page.keyboard.press('F5');
    await editor.expectText('.monaco-dialog-box, .notification-toast', /The build failed: .*broken\.c:2:10: error/);
    await editor.page.keyboard.press('Escape');
  });

  it('builds and debugs the open file', async () => {
    await editor.openFile(join(workspaceWith({ 'ask.c': ASK }), 'ask.c'));
    await editor.setBreakpoint('puts(');
    await editor.page.keyboard.press('F5');
    await editor.stoppedAt('puts(');
  });
});

describe('launch.json', () => {
  const empty = '{\n  "version": "0.2.0",\n  "configurations": []\n}\n';
  const editor = useEditor(() => workspaceWith({ 'waiter.c': WAITER, '.vscode/launch.json': empty }));
  const suggestions = '.suggest-widget .monaco-list-row';
  let waiter: ChildProcess | undefined;

  after(() => waiter?.kill('SIGKILL'));

  it('has a snippet for each way in', async () => {
    await editor.openFile('launch.json');
    await editor.page.getByText('Add Configuration...').click();
    for (const label of ['Launch', 'Attach', 'Core file', 'gdbserver', 'CMake RelWithDebInfo']) {
      await editor.expectText(suggestions, new RegExp(`^Candor: ${label}`));
    }
    await editor.portrait('snippets');
  });

  it('attaches, by the snippet, to a process from the picker, and leaves it running', async () => {
    await editor.page.locator(suggestions, { hasText: 'Candor: Attach' }).click();
    await editor.page.keyboard.press('Control+S');
    await eventually(async () =>
      assert.match(readFileSync(join(editor.folder!, '.vscode/launch.json'), 'utf8'), /"\$\{command:pickProcess\}"/),
    );

    execFileSync('gcc', ['-O2', '-g', 'waiter.c', '-o', 'waiter'], { cwd: editor.folder });
    waiter = spawn(join(editor.folder!, 'waiter'));
    await once(waiter, 'spawn');
    await editor.openFile('waiter.c');
    await editor.setBreakpoint('usleep(');
    await editor.page.keyboard.press('F5');
    // On a busy machine, newer processes push it out of the rows that are drawn.
    await editor.expectText('.quick-input-list .monaco-list-row', /\d/);
    await editor.page.locator('.quick-input-widget input').fill(String(waiter.pid));
    await editor.expectText('.quick-input-list .monaco-list-row', new RegExp(`waiter ?${waiter.pid}`));
    await editor.portrait('process picker');
    await editor.pick(join(editor.folder!, 'waiter'), String(waiter.pid));
    await editor.stoppedAt('usleep(');
    await editor.stopDebugging();
    await eventually(async () =>
      assert.match(readFileSync(`/proc/${waiter!.pid}/status`, 'utf8'), /State:\s+[SR][^]*TracerPid:\s+0/),
    );
  });

  it('completes an attribute, and explains it', async () => {
    const configuration =
      '{\n"type": "candor", "request": "launch", "name": "x", "program": "x",\n"stopAtEntry": true,\n"recov"\n}';
    writeFileSync(join(editor.folder!, '.vscode/launch.json'), `{ "configurations": [${configuration}] }\n`);
    await editor.openFile('launch.json');
    const [known, begun] = [await editor.pointAt('stopAt^Entry'), await editor.pointAt('"reco^v')];
    await editor.page.mouse.move(known.x, known.y, { steps: 3 });
    await editor.expectText('.monaco-hover', /Stop at the first statement of main/);
    await editor.page.mouse.click(begun.x, begun.y);
    await editor.page.keyboard.press('Control+Space');
    await editor.expectText(suggestions, /^recovery/);
  });
});

describe('the walkthrough', () => {
  const editor = useEditor(() => undefined);

  it('shows the six lines, and opens the sample', async () => {
    await editor.command('Welcome: Open Walkthrough');
    await editor.pick('Candor', 'Get Started with Candor');
    const page = editor.page.frameLocator('iframe.webview.ready').frameLocator('#active-frame');
    await editor.expectText(page.locator('body'), /int total = qty \* unit;/);
    await editor.portrait('walkthrough');
    await editor.page.getByRole('button', { name: 'Open the Sample' }).last().click();
    await editor.expectText('.explorer-folders-view .monaco-list-row', /^checkout\.c$/);
  });
});
