// One server and one browser for all the editor tests, and a window for each suite.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { chromium, type Browser } from 'playwright-core';
import { hasCommand, requireTool, ROOT, scratchDirectory } from '../support/programs';
import { startCodeServer, type CodeServer } from './code-server';
import { Editor } from './editor';

const INSTALL_TIMEOUT_MS = 600_000;

const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

let server: CodeServer | undefined;
let browser: Browser | undefined;

before(async function () {
  this.timeout(INSTALL_TIMEOUT_MS);
  const name = ['chromium', 'chromium-browser', 'google-chrome'].find(hasCommand) ?? 'chromium';
  for (const tool of [name, 'rg']) requireTool(this, tool);
  server = await startCodeServer();
  const executablePath = execFileSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath, args: OFFLINE });
});

after(async () => {
  await browser?.close();
  await server?.stop();
});

export function sampleWorkspace(): string {
  const folder = join(scratchDirectory(), 'sample');
  cpSync(join(ROOT, 'extension/sample'), folder, { recursive: true, filter: (path) => !path.endsWith('/build') });
  return folder;
}

export function workspaceWith(files: Record<string, string>): string {
  const folder = join(scratchDirectory(), 'project');
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** Gives the suite a window on the folder, or with no folder. A test that fails leaves a screenshot. */
export function useEditor(makeFolder: () => string | undefined): Editor {
  const editor = new Editor();
  before(async () => {
    const page = await browser!.newPage({ viewport: { width: 1500, height: 860 }, colorScheme: 'dark' });
    await editor.open(page, server!.url, makeFolder());
  });
  afterEach(async function () {
    if (this.currentTest?.state !== 'failed') return;
    console.log(`The window at the failure: ${await editor.screenshot(`failed ${this.currentTest.title}`)}`);
  });
  after(() => editor.close());
  return editor;
}
