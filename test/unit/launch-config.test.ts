import fc from 'fast-check';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { frame, MessageReader } from '../../adapter/dap/framing';
import { parseHitCondition } from '../../adapter/debugger/breakpoints/hit-condition';
import { ATTRIBUTES, REFUSED_ATTRIBUTES } from '../../adapter/debugger/launch/attributes';
import { parseConfig } from '../../adapter/debugger/launch/config';
import { readEnvFile } from '../../adapter/debugger/launch/env-file';
import { shellWord, splitWords } from '../../adapter/debugger/launch/shell';
import { Sources } from '../../adapter/debugger/program/sources';
import { ROOT, scratchDirectory } from '../support/programs';

function saved(bytes) {
  const path = join(scratchDirectory(), 'file');
  writeFileSync(path, bytes);
  return path;
}

describe('launch attributes', () => {
  const refusals = [
    [{ deploySteps: [{ type: 'scp' }] }, /does not support "deploySteps".*preLaunchTask/],
    [{ debugServerPath: 'openocd' }, /does not support "debugServerPath"/],
    [{ MIMode: 'lldb' }, /gdb only/],
    [{ targetArchitecture: 'arm64' }, /x86-64 programs only/],
    [{ program: undefined }, /has no "program"/],
    [{ args: [1] }, /"args\[0\]" must be a string/],
    [{ args: ['a\0'] }, /NUL/],
    [{ args: ['>'] }, /ends with ">"/],
    [{ args: 'a\nkill' }, /one line/],
    [{ recovery: 'some' }, /"recovery" must be "full" or "static" or "off"/],
    [{ environment: [{ value: 'v' }] }, /"environment\[0\]" needs "name"/],
    [{ env: { 'A\nkill': '' } }, /cannot name an environment variable/],
    [{ miDebuggerServerAddress: '| true' }, /HOST:PORT/],
    [{ variables: { a: '${b}', b: '${a}' } }, /in terms of itself/],
  ];
  for (const [attributes, message] of refusals) {
    it(`refuse ${JSON.stringify(attributes)}`, () => {
      assert.throws(() => parseConfig('launch', { program: '/p', ...attributes }), message);
    });
  }

  it('need a process to attach to', () => {
    assert.throws(
      () => parseConfig('attach', { processId: '${command:pickProcess}' }),
      /"processId" must be the number/,
    );
  });

  it("give no notice for the editor's own, or for empty ones", () => {
    const attributes = { program: '/p', preLaunchTask: 'build', __sessionId: '1', coreDumpPath: '', deploySteps: null };
    const { notice, target } = parseConfig('launch', attributes);
    assert.deepEqual([notice, target], [undefined, { kind: 'launch' }]);
  });

  it('are all in the docs and the manifest, which have no others', () => {
    const page = readFileSync(join(ROOT, 'docs/launch.md'), 'utf8');
    const documented = [...page.matchAll(/^\| `(\w+)` +\| (launch|attach|both) /gm)].map(([, name, use]) => [
      name,
      use,
    ]);
    const { launch, attach } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).contributes.debuggers[0]
      .configurationAttributes;
    const useOf = (name) => (name in launch.properties ? (name in attach.properties ? 'both' : 'launch') : 'attach');
    const names = Object.keys({ ...launch.properties, ...attach.properties });
    assert.deepEqual(documented.sort(), names.map((name) => [name, useOf(name)]).sort());
    assert.deepEqual(names.sort(), Object.keys(ATTRIBUTES).sort());
    const moving = readFileSync(join(ROOT, 'docs/cppdbg.md'), 'utf8');
    for (const name of Object.keys(REFUSED_ATTRIBUTES)) assert.ok(moving.includes(`\`${name}\``));
  });
});

describe('envFile', () => {
  const text = `# note\n\nA=1\nexport B = "two\\nlines" # why\nC='$x # y'\nD=café au lait # comment\nE=\nF="first\nsecond"\nG=a#b`;
  const expected = { A: '1', B: 'two\nlines', C: '$x # y', D: 'café au lait', E: '', F: 'first\nsecond', G: 'a#b' };
  const savings = {
    'UTF-8': Buffer.from(text),
    'UTF-8 with a mark and CRLF': Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
    'UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'Latin-1': Buffer.from(text, 'latin1'),
  };
  for (const [name, bytes] of Object.entries(savings)) {
    it(`reads ${name}`, () => assert.deepEqual(Object.fromEntries(readEnvFile(saved(bytes))), expected));
  }

  it('names a line that it cannot read, and refuses a huge file', () => {
    assert.throws(() => readEnvFile(saved('A=1\nnonsense\n')), /Line 2 of/);
    assert.throws(() => readEnvFile(saved('#'.repeat(2 << 20))), /over 1 MiB/);
  });
});

describe('shell text', () => {
  it('carries any word through /bin/sh, on one line', () => {
    const word = fc.string({ unit: fc.constantFrom(...`'"\\$\`*?~#&|;<>(){} \t\n\ra=é`) });
    const words = fc.sample(word, { seed: 1, numRuns: 300 });
    const line = words.map(shellWord).join(' ');
    assert.doesNotMatch(line, /[\n\r]/);
    assert.deepEqual(
      execFileSync('/bin/sh', ['-c', `printf '%s\\0' ${line}`], { encoding: 'utf8' })
        .split('\0')
        .slice(0, -1),
      words,
    );
  });

  it('is split into words without expansion', () => {
    assert.deepEqual(splitWords(`-ex "a \\"b\\"" 'c $d'e f\\ g ""`), ['-ex', 'a "b"', 'c $de', 'f g', '']);
  });
});

describe('DAP framing', () => {
  it('gives the same messages however the bytes are cut', () => {
    const messages = [1, 2, 3].map((seq) => ({ seq, type: 'request', command: 'é漢'.repeat(seq) }));
    const bytes = Buffer.from(messages.map(frame).join(''));
    const property = fc.property(fc.array(fc.nat(bytes.length)), (cuts) => {
      const reader = new MessageReader();
      const edges = [0, ...cuts.sort((left, right) => left - right), bytes.length];
      assert.deepEqual(
        edges.slice(1).flatMap((end, index) => [...reader.read(bytes.subarray(edges[index], end))]),
        messages,
      );
    });
    fc.assert(property, { seed: 1 });
  });

  for (const text of [
    'GET /',
    'Content-Type: x\r\n\r\n',
    'Content-Length: 1\r\n\r\n{',
    'Content-Length: 4\r\n\r\nnull',
    `Content-${'x'.repeat(2000)}`,
  ]) {
    it(`refuses ${JSON.stringify(text.slice(0, 30))}`, () => {
      assert.throws(() => [...new MessageReader().read(Buffer.from(text))], /not the Debug Adapter Protocol/);
    });
  }
});

describe('hit counts', () => {
  const cases = { '3': [3], '== 3': [3], '>=5': [5, 6], '> 5': [6], '<3': [1, 2], '<= 1': [1], '%3': [3, 6] };
  for (const [text, hits] of Object.entries(cases)) {
    it(`"${text}" stops at ${hits}`, () => assert.deepEqual([1, 2, 3, 4, 5, 6].filter(parseHitCondition(text)), hits));
  }
});

describe('columns', () => {
  it('are bytes for the compiler and characters for the editor', () => {
    const path = saved('a;\nputs("漢é"); b;\n');
    const sources = new Sources({ sourceMappings: [], cwd: undefined, program: undefined });
    assert.deepEqual([sources.editorColumn(path, 2, 16), sources.byteColumn(path, 2, 13)], [13, 16]);
  });
});
