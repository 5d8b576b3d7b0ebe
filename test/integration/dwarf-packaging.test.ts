import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { openModule } from '../../analysis/dwarf/module';
import { functionNamed, SAMPLE, variablesIn } from '../support/dwarf';
import { buildPackaged, PACKAGINGS } from '../support/packaging';
import { compile, describeCompilers, programSource, requireTool, scratchDirectory } from '../support/programs';

/** What the source fixes, and if `withCode` also what depends on the instructions chosen. */
function describeTally(module, withCode) {
  const fn = functionNamed(module, 'tally');
  assert.equal(module.functionAt(fn.entry), fn);
  for (const { name } of fn.instances) assert.ok(module.unitsWithFunction(name).includes(fn.unit), name);
  const place = ({ address, view }) => `${address - fn.entry}.${view}`;
  const variables = variablesIn(fn.root.body).map(({ name, type, declaration, location }) => [
    name,
    type.name,
    type.size,
    type.target?.members.map((member) => member.name),
    declaration.file.path,
    declaration.line,
    withCode &&
      location.entries?.map(({ start, end, expression }) => [place(start), place(end), expression.inputs.registers]),
  ]);
  return {
    variables,
    instances: fn.instances.map(({ name, callPosition }) => [name, callPosition?.line]),
    facts: [fn.isOptimized, fn.unit.compiler, fn.unit.language, fn.unit.typeNamed('Record')?.size],
    isListed: module.unitsWithFile((path) => path === programSource('dwarf/tally.c')).includes(fn.unit),
    rows: withCode && fn.rows.map((row) => [place(row), row.line]),
    callees: withCode && fn.callSites.map(({ callee }) => callee?.name),
  };
}

describeCompilers('packaged debug information reads as the plain kind does', (compiler) => {
  for (const [title, packaging] of Object.entries(PACKAGINGS)) {
    if ((packaging.only ?? compiler) !== compiler) continue;
    it(`with ${title}`, function () {
      if (packaging.tool) requireTool(this, packaging.tool);
      const module = openModule(buildPackaged(SAMPLE, compiler, packaging));
      const withCode = !packaging.flags.includes('-flto');
      const version = packaging.flags.includes('-gdwarf-4') ? '-gdwarf-4' : '-gdwarf-5';
      assert.deepEqual(
        describeTally(module, withCode),
        describeTally(openModule(compile(SAMPLE, { compiler, flags: [version] })), withCode),
      );
      assert.deepEqual(module.problems, []);
    });
  }
});

describe('debug information outside the binary', () => {
  it('is found by build id, and a stripped binary has none otherwise', () => {
    const [binary, directory] = [compile(SAMPLE), scratchDirectory()];
    const { buildId } = openModule(binary).elf;
    assert.ok(execFileSync('readelf', ['-n', binary], { encoding: 'utf8' }).includes(`Build ID: ${buildId}\n`));
    const [stripped, home] = [join(directory, 'stripped'), join(directory, '.build-id', buildId.slice(0, 2))];
    mkdirSync(home, { recursive: true });
    execFileSync('objcopy', ['--only-keep-debug', binary, join(home, `${buildId.slice(2)}.debug`)]);
    execFileSync('strip', [binary, '-o', stripped]);
    assert.equal(openModule(stripped).hasDebugInfo, false);
    assert.deepEqual(
      describeTally(openModule(stripped, { debugDirectories: [directory] }), true),
      describeTally(openModule(binary), true),
    );
  });

  it('is not taken from another build through a debug link', () => {
    const binary = buildPackaged(SAMPLE, 'gcc', PACKAGINGS['a debug link']);
    copyFileSync(compile(SAMPLE, { level: '-O0' }), join(dirname(binary), '.debug/program.debug'));
    assert.equal(openModule(binary).hasDebugInfo, false);
  });

  it('costs one unit when a .dwo file is missing', () => {
    const binary = buildPackaged(SAMPLE, 'gcc', PACKAGINGS['split DWARF 5']);
    rmSync(
      join(
        dirname(binary),
        readdirSync(dirname(binary)).find((name) => name.endsWith('sample.dwo')),
      ),
    );
    const module = openModule(binary);
    assert.deepEqual(
      ['price', 'tally'].map((name) => module.functionAt(module.symbolNamed(name).address)?.root.name),
      [undefined, 'tally'],
    );
    assert.match(module.problems.join(), /sample\.dwo is missing/);
  });
});
