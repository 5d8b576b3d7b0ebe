import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, linkSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ElfFile } from '../../analysis/elf/elf-file';
import { builtCommand } from '../support/client';
import { graded, stopsAtEveryLine } from '../support/every-line';
import {
  compile,
  describeCompilers,
  lineOf,
  programSource,
  requireTool,
  ROOT,
  scratchDirectory,
} from '../support/programs';
import { referenceStops } from '../support/reference';
import { verificationErrors } from '../support/verify';

const LOST = 'repair/lost.c';
const LOOPS = join(ROOT, 'test/bench/programs/loops.c');

const run = (command, ...args) => spawnSync(command, args, { encoding: 'utf8', maxBuffer: 1 << 28, timeout: 100_000 });
const candor = (...args) => run(process.execPath, builtCommand(), ...args);
const gdb = (binary, ...commands) =>
  run('gdb', '-nx', '-batch', '-iex', 'set debug-file-directory', ...commands.flatMap((each) => ['-ex', each]), binary)
    .stdout;

function repaired(binary) {
  const output = join(scratchDirectory(), 'repaired');
  const { status, stdout, stderr } = candor('repair', binary, '-o', output, '--json');
  assert.equal(status, 0, stderr);
  return { output, report: JSON.parse(stdout) };
}

function copied(binary) {
  const copy = join(scratchDirectory(), 'program');
  copyFileSync(binary, copy);
  return copy;
}

/** Plain gdb's grades before and after. */
function grades(source, binary, output) {
  const reference = stopsAtEveryLine(
    compile(source, { level: '-O0', flags: ['-ftrivial-auto-var-init=pattern'] }),
    source,
    100,
  );
  return [binary, output].map((each) => graded(stopsAtEveryLine(each, source, 3), reference));
}

/** Every entry, with references given by what they name, and without the locations, which are meant to change. */
function entriesOf(binary) {
  const lines = run('llvm-dwarfdump-19', '--debug-info', '--debug-types', '--diff', binary).stdout.split('\n');
  return lines.filter(
    (line) =>
      /DW_(TAG|AT)_/.test(line) && !/DW_AT_(location|GNU_locviews|loclists_base|const_value|call_value)/.test(line),
  );
}

function assertSound(binary, output) {
  const [before, after] = [readFileSync(binary), readFileSync(output)];
  // The file header is loaded too, and has the place and size of the section table.
  for (const bytes of [before, after]) bytes.fill(0, 40, 48).fill(0, 60, 62);
  for (const { fileOffset, fileSize } of new ElfFile(binary).segments)
    assert.ok(
      before.subarray(fileOffset, fileOffset + fileSize).equals(after.subarray(fileOffset, fileOffset + fileSize)),
    );
  assert.equal(run('readelf', '--all', '--debug-dump', output).stderr, '');
  const again = repaired(output);
  assert.ok(again.report.isUnchanged);
  assert.ok(readFileSync(again.output).equals(readFileSync(output)));
}

describeCompilers('candor repair', (compiler) => {
  it('gives plain gdb the counters of vectorized loops, and takes away the stale ones', function () {
    const binary = compile(LOOPS, { compiler, level: '-O3' });
    const { output, report } = repaired(binary);
    const [before, after] = grades(LOOPS, binary, output);
    assert.deepEqual(after.wrong, []);
    assert.ok(after.right.length >= 1.15 * before.right.length, `${before.right.length} to ${after.right.length}`);
    assert.ok(report.added.bytes > 0);
    if (compiler === 'clang') assert.ok(before.wrong.length > 0 && report.removed.bytes > 0);
    assert.equal(run(output).stdout, run(binary).stdout);
    requireTool(this, 'llvm-dwarfdump-19');
    assert.deepEqual(verificationErrors(output, compiler), verificationErrors(binary, compiler));
  });

  for (const version of [4, 5]) {
    it(`recomputes values by the rules of C, in DWARF ${version}`, () => {
      const binary = compile(LOST, { compiler, flags: [`-gdwarf-${version}`] });
      const { output } = repaired(binary);
      const [before, after] = grades(programSource(LOST), binary, output);
      // gcc describes some of these wrongly, where their operands are gone too.
      const tolerated = compiler === 'gcc' ? before.wrong : [];
      assert.deepEqual(
        after.wrong.filter((text) => !tolerated.includes(text)),
        [],
      );
      assert.ok(after.right.length >= before.right.length * (compiler === 'gcc' ? 1 : 1.2), 'right values');
      assertSound(binary, output);
    });
  }

  it('keeps every entry of a C++ library with type units and compressed sections', function () {
    requireTool(this, 'llvm-dwarfdump-19');
    const flags = ['-shared', '-fPIC', '-gz', '-fdebug-types-section', compiler === 'gcc' ? '-gdwarf-4' : '-gdwarf-5'];
    const binary = compile('dwarf/shapes.cpp', { compiler, flags });
    const { output } = repaired(binary);
    const missing = entriesOf(output).reduce(
      (rest, line) => (line === rest.at(-1) && rest.pop(), rest),
      entriesOf(binary).reverse(),
    );
    assert.deepEqual(missing.slice(-3), []);
    assert.equal(run('readelf', '--debug-dump=info,loc,aranges', output).stderr, '');
  });
});

describe('candor repair', () => {
  it("lets gdb see clang's tail calls, and lldb read the new locations", function () {
    for (const tool of ['clang', 'lldb-19']) requireTool(this, tool);
    const binary = compile(LOST, { compiler: 'clang' });
    const { output, report } = repaired(binary);
    const stackIn = (path) =>
      [...gdb(path, 'break last', 'run', 'backtrace').matchAll(/^#\d+ +(?:0x\w+ in )?(\w+)/gm)].map(([, name]) => name);
    assert.deepEqual(stackIn(binary), ['last', 'main']);
    assert.deepEqual(stackIn(output), referenceStops(LOST, 'last')[0].stack);
    assert.ok(report.tailCalls >= 2);

    const commands = [
      'settings set target.disable-aslr false',
      `b lost.c:${lineOf(LOST, 'arithmetic')}`,
      'run',
      'frame variable -f d',
    ];
    const { stdout } = run('lldb-19', '--no-lldbinit', '--batch', ...commands.flatMap((each) => ['-o', each]), output);
    const expressions = ['quotient', 'remainder', 'shifted', 'wide', 'extended', 'less', 'below', 'chosen'];
    for (const [name, value] of Object.entries(referenceStops(LOST, 'arithmetic', { expressions })[0].values))
      assert.match(stdout, new RegExp(`\\) ${name} = ${value}$`, 'm'));
  });

  it("leaves Candor itself the compiler's views", () => {
    const binary = compile('inspected.c');
    const place = `inspected.c:${lineOf('inspected.c', 'early')}`;
    const { stops } = JSON.parse(candor('inspect', '--json', '--break', place, repaired(binary).output).stdout);
    const total = stops[0].frames[0].variables.find(({ name }) => name === 'total');
    assert.deepEqual([total.value, total.state], [referenceStops('inspected.c', 'early')[0].values.total, 'current']);
  });

  it('takes in a separate debug file, and keeps what follows the last section', () => {
    const binary = copied(compile(LOST));
    execFileSync('objcopy', ['--only-keep-debug', binary, `${binary}.debug`]);
    execFileSync('objcopy', ['--strip-all', `--add-gnu-debuglink=${binary}.debug`, binary]);
    writeFileSync(binary, 'an archive', { flag: 'a' });
    const { output } = repaired(binary);
    assert.match(
      gdb(output, 'break last', 'run', 'info symbol $pc'),
      /last \(n=(n@entry=)?3\)[^]*^last.* in section \.text/m,
    );
    assert.ok(readFileSync(output, 'latin1').endsWith('an archive'));
    assertSound(binary, output);
    assert.match(candor('repair', binary, '-o', `${binary}.debug`).stderr, /never overwritten/);
  });

  it('never overwrites its input, under any name', () => {
    const binary = copied(compile(LOST));
    const bytes = readFileSync(binary);
    symlinkSync(binary, `${binary}.soft`);
    linkSync(binary, `${binary}.hard`);
    for (const output of [binary, `${binary}.soft`, `${binary}.hard`]) {
      const { status, stderr } = candor('repair', binary, '-o', output);
      assert.equal(status, 2);
      assert.match(stderr, /is the input, which is never overwritten/);
    }
    assert.ok(readFileSync(binary).equals(bytes));
  });

  it('refuses by name what it cannot rewrite, and leaves the output as it was', () => {
    const output = join(scratchDirectory(), 'output');
    writeFileSync(output, 'earlier');
    const damaged = copied(compile(LOST));
    const { fileOffset } = new ElfFile(damaged).section('.debug_info');
    writeFileSync(damaged, readFileSync(damaged).fill(0x7f, fileOffset + 200, fileOffset + 400));
    const cases = [
      [compile(LOST, { flags: ['-gsplit-dwarf'] }), /split DWARF/],
      [compile(LOST, { flags: ['-gdwarf-3'] }), /DWARF 3/],
      [compile(LOST, { flags: ['-gdwarf64'] }), /64-bit DWARF/],
      [compile(LOST, { flags: ['-c'] }), /an object file/],
      [compile(LOST, { flags: ['-g0'] }), /no debug information/],
      [damaged, /cannot be repaired/],
    ];
    for (const [binary, reason] of cases) {
      const { status, stderr } = candor('repair', binary, '-o', output);
      assert.match(stderr, reason);
      assert.equal(status, 2);
    }
    assert.deepEqual(readdirSync(dirname(output)), ['output']);
    assert.equal(readFileSync(output, 'utf8'), 'earlier');
  });
});
