import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { builtCommand } from '../support/client';
import { compile, describeCompilers, programSource, requireTool, scratchDirectory } from '../support/programs';

const LOST = 'repair/lost.c';

const candor = (...args) => spawnSync(process.execPath, [builtCommand(), ...args], { encoding: 'utf8' });
const coverage = (...args) => JSON.parse(candor('coverage', '--json', ...args).stdout);

function statistics(binary) {
  const all = JSON.parse(execFileSync('llvm-dwarfdump-19', ['--statistics', binary], { encoding: 'utf8' }));
  return ['params', 'local_vars'].map((group) => {
    const bytes = (what) => all[`sum_all_${group}(#bytes in parent scope${what})`];
    const located = bytes(' covered by DW_AT_location');
    return [bytes(''), located - bytes(' covered by DW_OP_entry_value'), located];
  });
}

describeCompilers('candor coverage', (compiler) => {
  it('agrees with llvm-dwarfdump on a build, and on what repair makes of it', function () {
    requireTool(this, 'llvm-dwarfdump-19');
    const binary = compile(LOST, { compiler });
    const output = join(scratchDirectory(), 'repaired');
    const { parameters, locals } = coverage(binary);
    const groups = [parameters.bytes, locals.bytes];
    assert.deepEqual(
      groups.map(({ scope, compiler, withEntryValues }) => [scope, compiler, withEntryValues]),
      statistics(binary),
    );
    candor('repair', binary, '-o', output);
    assert.deepEqual(
      groups.map(({ recovered }) => recovered),
      statistics(output).map(([, , located]) => located),
    );
    assert.ok(locals.bytes.recovered > locals.bytes.withEntryValues);
  });
});

describe('candor coverage', () => {
  it('agrees with llvm-dwarfdump on C++, where many scopes have no code', function () {
    requireTool(this, 'llvm-dwarfdump-19');
    const binary = compile('dwarf/shapes.cpp');
    const { parameters, locals } = coverage(binary);
    const figures = [parameters, locals].map(({ bytes }) => [bytes.scope, bytes.compiler, bytes.withEntryValues]);
    assert.deepEqual(figures, statistics(binary));
  });

  it('prints a table, a histogram and the worst functions, and progress when asked', () => {
    const { stdout, stderr, status } = candor('coverage', compile(LOST, { level: '-O0' }), '--progress');
    assert.equal(status, 0);
    assert.match(stdout, /^Parameters +13 +100\.0% +100\.0% +100\.0% +0\.0%$/m);
    assert.match(stdout, /^ +100% +27 +27 +27 +#+$/m);
    assert.match(stderr, /^0% of lost: lost\.c$/m);
    assert.match(candor('coverage', compile(LOST)).stdout, /^Worst functions[^]*% +loads \(lost\.c:\d+\)$/m);
  });

  it('fails under a limit, and under another build', () => {
    const [plain, optimized] = [compile(LOST, { level: '-O0' }), compile(LOST)];
    assert.equal(candor('coverage', plain, '--fail-under', '100').status, 0);
    const under = candor('coverage', optimized, '--fail-under', '100');
    assert.deepEqual([under.status, /which is under 100%/.test(under.stdout)], [1, true]);
    assert.equal(candor('coverage', plain, '--against', optimized).status, 0);
    const { passed, against } = coverage(optimized, '--against', plain);
    assert.equal(passed, false);
    assert.equal(against.changedFunctions.find(({ name }) => name === 'loads').otherPercent, 100);
    assert.equal(candor('coverage', plain, '--fail-under', '101').status, 2);
  });

  it('says that a source is missing, and finds it through --source-map', () => {
    const folder = scratchDirectory();
    const [built, moved] = [join(folder, 'built.c'), join(scratchDirectory(), 'built.c')];
    copyFileSync(programSource(LOST), built);
    const binary = compile(built);
    renameSync(built, moved);
    const without = coverage(binary);
    assert.equal(without.functions.analyzed, 0);
    assert.match(without.notes[0], /built\.c was not found/);
    assert.match(candor('coverage', binary).stdout, /add --source-map OLD=NEW/);
    assert.equal(without.total.bytes.recovered, without.total.bytes.withEntryValues);
    const { functions } = coverage(binary, '--source-map', `${folder}=${join(moved, '..')}`);
    assert.equal(functions.analyzed, functions.optimized);
  });
});
