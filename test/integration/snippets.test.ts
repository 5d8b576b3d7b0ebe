// The launch.json snippets, filled in with their defaults. Attach needs the picker, so the editor tests have it.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import manifest from '../../package.json';
import { Client, closeClients } from '../support/client';
import { requireTool, ROOT, scratchDirectory } from '../support/programs';

describe('the snippet', () => {
  const folder = scratchDirectory();
  const run = (command: string, ...args: string[]) => execFileSync(command, args, { cwd: folder, stdio: 'pipe' });

  async function unitInPrice(name: string, overrides = {}): Promise<string> {
    const { body } = manifest.contributes.debuggers[0]!.configurationSnippets.find(({ body }) => body.name === name)!;
    const filledIn = (text: string) =>
      text
        .replace(/^\^"(.*)"$/, '$1')
        .replace(/\$\{\d:(.*?)\}/g, '$1')
        .replace('\\${workspaceFolder}', folder);
    const launch = JSON.parse(JSON.stringify(body), (_, value) =>
      typeof value === 'string' ? filledIn(value) : value,
    );
    const client = new Client();
    await client.start({ ...launch, ...overrides }, () =>
      client.request('setFunctionBreakpoints', { breakpoints: [{ name: 'price' }] }),
    );
    await client.stopped();
    return client.evaluate('unit');
  }

  before(() => {
    for (const name of ['checkout.c', 'checkout.h']) cpSync(join(ROOT, 'extension/sample', name), join(folder, name));
    run('mkdir', 'build');
    run('gcc', '-O2', '-g', 'checkout.c', '-o', 'build/app');
  });
  afterEach(closeClients);

  it('Launch starts the program', async () => {
    assert.equal(await unitInPrice('Launch'), '10');
  });

  it('Core file opens a core', async () => {
    run('gdb', '-nx', '-batch', '-ex', 'break price', '-ex', 'run', '-ex', 'gcore core', 'build/app');
    assert.equal(await unitInPrice('Core file'), '10');
  });

  it('gdbserver connects', async function () {
    requireTool(this, 'gdbserver');
    const server = spawn('gdbserver', ['--once', '127.0.0.1:0', 'build/app'], { cwd: folder });
    try {
      const port = await new Promise((resolve, reject) => {
        createInterface(server.stderr).on(
          'line',
          (line) => line.startsWith('Listening') && resolve(line.split(' ').at(-1)),
        );
        server.on('exit', () => reject(new Error('gdbserver ended before it listened.')));
      });
      assert.equal(await unitInPrice('gdbserver', { miDebuggerServerAddress: `127.0.0.1:${port}` }), '10');
    } finally {
      await closeClients();
      server.kill();
    }
  });

  it('CMake RelWithDebInfo debugs what its commands build', async function () {
    requireTool(this, 'cmake');
    writeFileSync(join(folder, 'CMakeLists.txt'), 'project(sample C)\nadd_executable(target checkout.c)\n');
    run('sh', '-c', 'cmake -B build -DCMAKE_BUILD_TYPE=RelWithDebInfo && cmake --build build');
    assert.equal(await unitInPrice('CMake RelWithDebInfo'), '10');
  });
});
