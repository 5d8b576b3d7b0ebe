// Real builds through the adapter. How each kind is read is covered in dwarf-packaging.test.ts.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Client, closeClients } from '../support/client';
import { SAMPLE } from '../support/dwarf';
import { buildPackaged, PACKAGINGS } from '../support/packaging';
import { compile, hasCommand, lineOf, programSource, requireTool, scratchDirectory } from '../support/programs';
import { referenceStops } from '../support/reference';

const [SOURCE, OTHER_SOURCE] = SAMPLE;
const CASES = [
  ['gcc', 'link-time optimization'],
  ['gcc', 'split DWARF 5'],
  ['clang', 'split DWARF 4'],
  ['gcc', 'a DWARF 4 package'],
  ['gcc', 'a dwz file'],
  ['gcc', 'a debug link'],
  ['gcc', 'a static link'],
  ['clang', 'a fixed address'],
  ['clang', 'DWARF 5 type units'],
];

describe('debugging a program built with', () => {
  afterEach(closeClients);
  let expected;
  before(() => {
    [expected] = referenceStops(SOURCE, 'priced', {
      flags: [programSource(OTHER_SOURCE)],
      expressions: ['total', 'qty', 'unit', 'calls', 'per_thread'],
    });
  });

  for (const [compiler, title] of CASES) {
    it(`${title} (${compiler})`, async function () {
      for (const tool of [compiler, PACKAGINGS[title].tool ?? compiler]) requireTool(this, tool);
      const client = await Client.stoppedAt(buildPackaged(SAMPLE, compiler, PACKAGINGS[title]), SOURCE, ['priced']);
      assert.deepEqual(
        (await client.stack()).map(({ name }) => name),
        expected.stack,
      );
      for (const [name, value] of Object.entries(expected.values)) {
        const shown = (await client.evaluate(name)).replace(' (recovered)', '');
        // gcc locates `total` only on the branches before this line, and on one of them as another constant.
        if (name !== 'total' || !shown.startsWith('<nonresident')) assert.equal(shown, value, name);
      }
      assert.doesNotMatch(client.output(), /leaves out/);
    });
  }

  it('a prefix map that the link-time optimizer was not given', async () => {
    const [folder, sources] = [scratchDirectory(), dirname(programSource(SOURCE))];
    const options = ['-g', '-O2', '-flto'];
    const objects = SAMPLE.map((source) => {
      const object = join(folder, `${basename(source)}.o`);
      const map = `-fdebug-prefix-map=${sources}=.`;
      execFileSync('gcc', [...options, map, '-c', basename(source), '-o', object], { cwd: sources });
      return object;
    });
    execFileSync('gcc', [...options, ...objects, '-o', join(folder, 'program')], { cwd: sources });
    const client = await Client.stoppedAt(join(folder, 'program'), SOURCE, ['priced']);
    assert.deepEqual(
      (await client.stack()).map(({ name }) => name),
      expected.stack,
    );
    await client.resume('next');
    assert.equal((await client.top()).line, lineOf(SOURCE, 'priced') + 1);
    assert.doesNotMatch(client.output(), /was not found/);
  });

  it('a stripped library', async () => {
    const folder = scratchDirectory();
    execFileSync('strip', [
      compile('run/plugin.c', { flags: ['-shared', '-fPIC'] }),
      '-o',
      join(folder, 'libplugin.so'),
    ]);
    const program = compile('run/plugin-user.c', { flags: [`-L${folder}`, '-lplugin', `-Wl,-rpath,${folder}`] });
    const client = new Client();
    await client.start({ program }, () =>
      client.request('setFunctionBreakpoints', { breakpoints: [{ name: 'plugin_scale' }] }),
    );
    await client.stopped();
    assert.deepEqual(
      (await client.stack()).map(({ name, line }) => [name, line]),
      [
        ['plugin_scale', 0],
        ['main', lineOf('run/plugin-user.c', 'call')],
      ],
    );
    assert.match((await client.locals(1)).argc.value, /^1\b/);
    await client.resume('stepOut');
    assert.equal((await client.top()).name, 'main');
  });

  it('a .dwo file that is missing', async () => {
    const program = buildPackaged(SAMPLE, 'gcc', PACKAGINGS['split DWARF 5']);
    rmSync(
      join(
        dirname(program),
        readdirSync(dirname(program)).find((name) => name.endsWith('sample.dwo')),
      ),
    );
    const client = await Client.stoppedAt(program, OTHER_SOURCE, ['tallied']);
    assert.match(await client.evaluate('rounds'), /^2( \(recovered\))?$/);
    assert.match(client.output(), /leaves out some debug information of "program": .*sample\.dwo is missing/);
  });

  // CI installs no Rust compiler, so the test exists only where there is one.
  if (hasCommand('rustc')) {
    it('rustc', async () => {
      const [source, program] = ['frames/other-language.rs', join(scratchDirectory(), 'program')];
      execFileSync('rustc', ['-g', '-O', '--crate-name=program', programSource(source), '-o', program], {
        stdio: 'pipe',
      });
      const client = await Client.stoppedAt(program, source, ['scaling']);
      assert.deepEqual(
        (await client.stack(2)).map(({ name }) => name),
        ['program::scale', 'program::main'],
      );
      assert.match((await client.locals()).factor.value, /^41\b/);
    });
  }
});
