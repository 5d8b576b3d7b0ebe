import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { valueAssigned } from '../../analysis/source/evaluate';
import { compilerCommand, describeCompilers, scratchDirectory, type Compiler } from '../support/programs';
import { environmentOf, integerBytes, openSource, type OpenSource } from '../support/source-models';

const PROGRAM = `int twice(int n) { int result = n * 2; return result; }
#define STEP(x) \\
	x += 1
int main(int count, char **words) {
	/* café */ int total = twice(count); // naïve \\
	total = 0;
	STEP(total);
	return total;
}
`;

function build(compiler: Compiler, files: Record<string, string | Buffer>, flags: string[] = []) {
  const folder = join(scratchDirectory(), 'my prögram');
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof text === 'string' ? text.replaceAll('FOLDER', folder) : text);
  }
  execFileSync(compilerCommand(compiler), ['-g', '-w', ...flags, 'main.c', '-o', 'main'], { cwd: folder });
  return { folder, binary: join(folder, 'main'), path: join(folder, 'main.c') };
}

function rewrite(path: string, text: string) {
  writeFileSync(path, text);
  const later = new Date(Date.now() + 60_000);
  utimesSync(path, later, later);
}

/** The nodes through which the line table leads, which columns decide. */
function trail({ library, instances }: OpenSource) {
  return instances.map((instance) => {
    const model = library.functionOf(instance)!;
    const ids = instance.owner.rows.map((row) => model.nodeAt(row)?.id);
    return [ids.filter((id, index) => id !== ids[index - 1]), model.nodes.map((node) => node.assignments.length)];
  });
}

describeCompilers('source files', (compiler) => {
  const variants = {
    'a byte-order mark': Buffer.from(`\ufeff${PROGRAM}`),
    CRLF: PROGRAM.replaceAll('\n', '\r\n'),
    'CR alone': PROGRAM.replaceAll('\n', '\r'),
    'spaces for tabs': PROGRAM.replaceAll('\t', '        '),
    'Latin-1': Buffer.from(PROGRAM, 'latin1'),
  };
  let expected: ReturnType<typeof trail>;
  before(async () => {
    const source = await openSource(build(compiler, { 'main.c': PROGRAM }).binary);
    assert.deepEqual(
      source.model('main').nodes.map((node) => node.assignments.length),
      [0, 1, 1, 0, 0],
    );
    expected = trail(source);
  });

  for (const [name, text] of Object.entries(variants)) {
    it(`give the same model with ${name}`, async () => {
      assert.deepEqual(trail(await openSource(build(compiler, { 'main.c': text }).binary)), expected);
    });
  }

  if (compiler === 'gcc') {
    it('give the same model in UTF-16', async () => {
      const files = { 'main.c': Buffer.from(`\ufeff${PROGRAM}`, 'utf16le') };
      assert.deepEqual(
        trail(await openSource(build(compiler, files, ['-finput-charset=UTF-16', '-nostdinc']).binary)),
        expected,
      );
    });
  }

  for (const [name, spoil, notice] of [
    ['is missing', (path: string) => rmSync(path), /main\.c was not found/],
    ['has changed', (path: string) => rewrite(path, `${PROGRAM}\n`), /main\.c has changed since the build/],
  ] as const) {
    it(`give one notice and no model when one ${name}`, async () => {
      const { binary, path } = build(compiler, { 'main.c': PROGRAM });
      spoil(path);
      const { library, instances, notices } = await openSource(binary);
      assert.deepEqual(
        instances.map((instance) => library.functionOf(instance)),
        [undefined, undefined],
      );
      assert.equal(notices.length, 1);
      assert.match(notices[0]!, notice);
    });
  }

  it('are found where they were moved', async () => {
    const { binary, path } = build(compiler, { 'main.c': PROGRAM });
    renameSync(path, `${path}.moved`);
    assert.deepEqual(trail(await openSource(binary, (old) => (old === path ? `${path}.moved` : old))), expected);
  });

  it('give a header that is included twice the macros of the reading that has its code', async () => {
    const header = [
      '#ifdef WITH_CODE',
      '#ifndef LIMIT',
      '#define LIMIT 1',
      '#endif',
      'int limit(void) {\nint n = LIMIT;\nreturn n;\n}',
      '#endif\n',
    ].join('\n');
    const main =
      '#include "lib.h"\n#define LIMIT 7\n#define WITH_CODE\n#include "lib.h"\nint main(void) { return limit(); }\n';
    const source = await openSource(build(compiler, { 'main.c': main, 'lib.h': header }).binary);
    const { nodes, variables } = source.model('limit');
    const value = await valueAssigned(nodes[1]!, variables[0]!, environmentOf(source.instance('limit'), {}));
    assert.deepEqual(value, integerBytes(7n, 4));
  });

  it("keep their flow when a macro's do-while holds another macro that is in doubt", async () => {
    const main = `#ifdef STRICT
#define CHECK(x) if (x) break; else
#else
#define CHECK(x)
#endif
#define BUMP(x) do { CHECK(x) x++; } while (0)
int main(int a) {
  BUMP(a);
  return a;
}
`;
    const source = await openSource(build(compiler, { 'main.c': main }).binary);
    assert.ok(source.model('main').isFlowKnown);
  });

  describe('with macros from elsewhere', () => {
    const files = {
      'main.c':
        '#include <hidden.h>\n#ifndef N\n#define N 1\n#endif\nint main(int a) {\nint n = N;\nRESET(a);\nreturn a + n;\n}\n',
      'deep/down/hidden.h': '#define RESET(x) x = 0\n',
    };
    const flags = ['-Ideep/down', '-DN=7'];
    const database = JSON.stringify([
      { directory: 'FOLDER', file: 'main.c', command: `cc -I "deep/down" -DN=7 -c main.c` },
    ]);
    const valueOfN = (source: OpenSource) => {
      const { nodes, variables } = source.model('main');
      return valueAssigned(nodes[1]!, variables[1]!, environmentOf(source.instance('main'), {}));
    };

    it('trust no default, and no unseen macro, without the flags', async () => {
      const source = await openSource(build(compiler, files, flags).binary);
      assert.equal(await valueOfN(source), undefined);
      assert.ok(source.model('main').nodes[2]!.assignments.some(({ variable }) => variable.name === 'a'));
      assert.equal(source.model('main').isFlowKnown, false);
    });

    it('take the flags from compile_commands.json', async () => {
      const source = await openSource(build(compiler, { ...files, 'compile_commands.json': database }, flags).binary);
      assert.deepEqual(await valueOfN(source), integerBytes(7, 4));
      assert.equal(source.model('main').nodes[2]!.assignments[0]!.isCertain, true);
    });

    it('do not rely on a header that has changed', async () => {
      const { binary, folder } = build(compiler, { ...files, 'compile_commands.json': database }, flags);
      rewrite(join(folder, 'deep/down/hidden.h'), '#define RESET(x) (void)x\n');
      const source = await openSource(binary);
      assert.ok(source.model('main').nodes[2]!.assignments.some(({ variable }) => variable.name === 'a'));
      assert.match(source.notices.join(), /hidden\.h has changed/);
    });
  });

  it('give no model where #line renumbers the text', async () => {
    const source = await openSource(
      build(compiler, { 'main.c': 'int main(int a) {\n#line 1\na++;\nreturn a;\n}\n' }).binary,
    );
    assert.equal(source.library.functionOf(source.instance('main')), undefined);
  });
});

describe('limits on source', () => {
  const modelOf = async (body: string, head = '') => {
    const source = await openSource(
      build('gcc', { 'main.c': `${head}int main(int a) {\n${body}\nreturn a;\n}\n` }).binary,
    );
    return { model: source.library.functionOf(source.instance('main')), notices: source.notices.join() };
  };

  it('allow a long chain of else-if', async () => {
    const { model } = await modelOf(Array.from({ length: 300 }, (_, n) => `if (a == ${n}) a++; else\n`).join('') + ';');
    assert.equal(model?.nodes.length, 603);
  });

  it('refuse deep nesting, and say so', async () => {
    const { model, notices } = await modelOf(`${'{'.repeat(3000)} a++; ${'}'.repeat(3000)}`);
    assert.equal(model, undefined);
    assert.match(notices, /main is not analyzed, because it is nested more than \d+ levels/);
  });

  it('refuse a macro that explodes, and say so', async () => {
    const levels = Array.from({ length: 20 }, (_, n) => `#define M${n + 1} M${n} M${n}\n`).join('');
    const { model, notices } = await modelOf('M20', `#define M0 ;\n${levels}`);
    assert.equal(model, undefined);
    assert.match(notices, /expands to more than \d+ tokens/);
  });
});
