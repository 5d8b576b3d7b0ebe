import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { builtCommand } from '../support/client';
import { bothBuilds, candor } from '../support/command';
import { constantsIn, writeMutant } from '../support/mutants';
import {
  compile,
  compilerCommand,
  describeCompilers,
  lineOf,
  programSource,
  scratchDirectory,
} from '../support/programs';

const compare = (builds, ...args) => candor(['compare', ...builds, '--json', ...args]);
const essentials = ({ line, hit, variable, reference, optimized }) => ({ line, hit, variable, reference, optimized });
const buildCommand = (compiler, name) =>
  `${compilerCommand(compiler)} -g -O2 {flags} '${programSource(name)}' -o {output}`;

function mutantOf(binary, isWanted, mnemonics?) {
  const constant = constantsIn(binary, mnemonics).find(isWanted)!;
  return writeMutant(binary, constant, join(scratchDirectory(), 'mutant'));
}

describeCompilers('candor compare', (compiler) => {
  it('finds a signed overflow, with its stack, and blames it', () => {
    const name = 'compare/overflow.c';
    const { json, status } = compare(bothBuilds(name, compiler), '--blame', buildCommand(compiler, name));
    const { divergence, blame } = json;
    const line = lineOf(name, 'differs');
    assert.equal(status, 1);
    assert.deepEqual(essentials(divergence), { line, hit: 4, variable: 'fits', reference: '0', optimized: '1' });
    assert.deepEqual(
      divergence.stack.map((frame) => [frame.name, frame.line]),
      [
        ['has_room', line],
        ['main', lineOf(name, 'call')],
      ],
    );
    assert.match(divergence.source, /^int fits = wanted >= used;/);
    assert.deepEqual(divergence.breakpoint, { file: programSource(name), line, hitCondition: '4' });
    assert.deepEqual(blame.undefinedBehaviour, {
      curedBy: '-fwrapv',
      kind: 'signed integer overflow',
      sanitizer: '-fsanitize=signed-integer-overflow',
    });
    // What it names must really make the difference.
    const outputWith = (flags) => execFileSync(compile(name, { compiler, flags }), { encoding: 'utf8' });
    const upTo = (limit) => ['-mllvm', `-opt-bisect-limit=${limit}`];
    const [without, withIt] =
      compiler === 'gcc' ? [blame.flags, blame.flags.slice(1)] : [upTo(blame.pass.number - 1), upTo(blame.pass.number)];
    assert.deepEqual([outputWith(without), outputWith(withIt)], ['3 granted\n', '4 granted\n']);
  });

  it('finds a strict-aliasing violation, and says so in words', () => {
    const name = 'compare/aliasing.c';
    const { stdout } = candor(['compare', ...bothBuilds(name, compiler), '--blame', buildCommand(compiler, name)]);
    assert.match(
      stdout,
      new RegExp(
        `^seen differs at .*aliasing.c:${lineOf(name, 'differs')}, in reset, execution 1:\n.*\n  reference: 0\n  optimized: 7\n`,
      ),
    );
    assert.match(
      stdout,
      compiler === 'gcc' ? /goes away with -fno-strict-aliasing\./ : /clang's pass \w+Pass on reset/,
    );
    assert.match(stdout, /probably has undefined behaviour: a strict-aliasing violation\. -fsanitize=type/);
  });

  it('finds an oversized shift, though its result is held nowhere', () => {
    const { line, hit, variable, reference } = compare(bothBuilds('compare/shift.c', compiler)).json.divergence;
    assert.deepEqual([line, hit, variable, reference], [lineOf('compare/shift.c', 'differs'), 2, 'moved', '40']);
  });

  it('finds arithmetic that -ffast-math has reassociated', () => {
    const { divergence } = compare(bothBuilds('compare/reassociation.c', compiler, ['-ffast-math'])).json;
    const line = lineOf('compare/reassociation.c', 'differs');
    assert.deepEqual(essentials(divergence), { line, hit: 1, variable: 'kept', reference: '0', optimized: '1.25' });
  });

  it('finds a difference after 100,000 iterations when it checks every execution', () => {
    const { divergence } = compare(bothBuilds('compare/late.c', compiler), '--all', '--', '130000').json;
    const line = lineOf('compare/late.c', 'differs');
    assert.deepEqual(essentials(divergence), { line, hit: 123456, variable: 'fits', reference: '0', optimized: '1' });
  });

  it('goes back from a result to the overflow check that was folded away', () => {
    const { divergence } = compare(bothBuilds('compare/folded-check.c', compiler)).json;
    const line = lineOf('compare/folded-check.c', 'differs');
    assert.deepEqual(essentials(divergence), { line, hit: 1, variable: 'has_wrapped', reference: '1', optimized: '0' });
  });

  it('finds a null check that was dropped', () => {
    const { kind, line, reference } = compare(bothBuilds('compare/null-check.c', compiler)).json.divergence;
    assert.deepEqual(
      [kind, line + 1, reference],
      ['branch', lineOf('compare/null-check.c', compiler === 'gcc' ? 'dropped' : 'assumed'), 'true'],
    );
  });

  it('compares vectorized stores and pointers, and catches a changed constant at its line', () => {
    const [reference, optimized] = bothBuilds('compare/kernels.c', compiler, ['-O3']);
    const clean = compare([reference, optimized], '--function', 'fill', '--function', 'middle_*', '--function', 'main');
    assert.deepEqual([clean.status, clean.json.divergence], [0, null]);
    assert.ok(clean.json.compared >= 64, `${clean.json.compared}`);
    const { divergence } = compare([reference, mutantOf(optimized, ({ value }) => value === 1237)]).json;
    const line = lineOf('compare/kernels.c', 'constant');
    assert.deepEqual(essentials(divergence), {
      line,
      hit: 1,
      variable: 'scaled',
      reference: String(5 * 1237),
      optimized: String(5 * (1237 ^ 2)),
    });
  });

  it('confirms a cause that no location names, and keeps its made-up values from the outside world', () => {
    const [reference, optimized] = bothBuilds('compare/payroll.c', compiler);
    const ledger = join(scratchDirectory(), 'ledger');
    const mutant = mutantOf(optimized, ({ value }) => value === 150);
    const { divergence, doubted } = compare([reference, mutant], '--', ledger).json;
    const [premium, changed] = [150, 150 ^ 2].map((percent) => Math.floor((57 * percent) / 100));
    assert.deepEqual(essentials(divergence), {
      line: lineOf('compare/payroll.c', 'unnamed'),
      hit: 1,
      variable: 'premium',
      reference: String(premium),
      optimized: String(changed),
    });
    assert.deepEqual([divergence.isConfirmed, doubted], [true, []]);
    const written = new Set(readFileSync(ledger, 'utf8').trim().split('\n').map(Number));
    assert.deepEqual([...written], [41 * 57 + premium, 41 * 57 + changed]);
  });

  it('compares the members of a struct that is assigned whole', () => {
    const [reference, optimized] = bothBuilds('compare/payroll.c', compiler);
    const { divergence } = compare([reference, mutantOf(optimized, ({ value }) => value === 819)]).json;
    const line = lineOf('compare/payroll.c', 'member');
    assert.deepEqual(essentials(divergence), {
      line,
      hit: 2,
      variable: 'band.high',
      reference: '819',
      optimized: '817',
    });
  });

  it("catches a change of a loop's bound at its test", () => {
    const [reference, optimized] = bothBuilds('compare/payroll.c', compiler);
    const line = lineOf('compare/payroll.c', 'weeks');
    const { divergence } = compare([reference, mutantOf(optimized, (each) => each.line === line, /^cmp$/)]).json;
    assert.deepEqual([divergence.kind, divergence.line], ['branch', line]);
  });

  it('does not confuse variables that share a slot', () => {
    assert.equal(compare(bothBuilds('compare/shared-slot.c', compiler)).json.divergence, null);
  });

  it('keeps exceptions, longjmp, jump tables, signals, threads and forks working', () => {
    const flags = compiler === 'gcc' ? ['-pthread'] : ['-pthread', '-no-pie', '-fno-pie'];
    const builds = bothBuilds('compare/control.cpp', compiler, [], flags);
    const { json, status } = compare(builds);
    assert.deepEqual([status, json.threads, json.symptoms], [0, 3, []]);
    assert.ok(json.compared > 50, `${json.compared}`);
    assert.equal(candor(['calltree', builds[1], '--json']).json.ending, `exit status ${spawnSync(builds[0]).status}`);
  });
});

describe('candor compare', () => {
  const endings = () => bothBuilds('compare/endings.c', 'gcc');
  const withInput = (input, ...args) =>
    candor(['compare', ...endings(), '--stdin', '-', '--function', 'checked', ...args], { input });

  it('gives the breakpoint that stops at that moment', () => {
    const builds = bothBuilds('compare/overflow.c', 'gcc');
    const { file, line, hitCondition } = compare(builds).json.divergence.breakpoint;
    const { stops } = candor([
      'inspect',
      '--json',
      '--break',
      `${file}:${line}`,
      '--hits',
      hitCondition,
      builds[1],
    ]).json;
    assert.match(stops.at(-1).frames[0].variables.find(({ name }) => name === 'used').value, /^2147483647/);
  });

  it('does not take stores that were merged for a difference', () => {
    const { divergence, doubted } = compare(bothBuilds('compare/merged-stores.c', 'gcc')).json;
    assert.deepEqual([divergence, doubted.some(({ variable }) => variable === 'level')], [null, true]);
  });

  it('finds a build equal to itself, and a pointer that differs in its offset', () => {
    const optimized = bothBuilds('compare/kernels.c', 'gcc', ['-O3'])[1];
    const same = compare([optimized, optimized]);
    assert.deepEqual([same.status, same.json.doubted], [0, []]);
    const bytes = readFileSync(optimized);
    // lea 21(%rdi), %rax
    const fileOffset = bytes.indexOf(Buffer.from('488d4715', 'hex')) + 3;
    const mutant = writeMutant(
      optimized,
      { file: '', line: 0, value: 21, fileOffset },
      join(scratchDirectory(), 'mutant'),
    );
    const { line, reference, optimized: value } = compare([optimized, mutant]).json.divergence;
    assert.deepEqual(
      [line, reference, value],
      [lineOf('compare/kernels.c', 'pointer'), '&name + 21 bytes', '&name + 23 bytes'],
    );
  });

  it('leaves out and counts times, process ids, addresses and uninitialized values', () => {
    const noise = compare(bothBuilds('compare/noise.c', 'gcc'));
    assert.equal(noise.status, 0);
    assert.ok(noise.json.leftOut.unstable >= 2);
    const unset = compare(bothBuilds('compare/uninitialized.c', 'gcc'));
    assert.equal(unset.status, 0);
    // From each of the two places: the variable, the result and the store.
    assert.equal(unset.json.leftOut.uninitialized + unset.json.leftOut.unstable, 6);
  });

  it('allows floats the tolerance that it is given', () => {
    assert.equal(compare(bothBuilds('compare/reassociation.c', 'gcc', ['-ffast-math']), '--tolerance', '1').status, 0);
  });

  it('says how many executions it left out', () => {
    const { stdout, status } = candor([
      'compare',
      ...bothBuilds('compare/late.c', 'gcc'),
      '--hits',
      '10',
      '--function',
      'has_room',
      '--',
      '110',
    ]);
    assert.equal(status, 0);
    // Two parameters, two variables, a store and a result.
    assert.match(stdout, /^ +600 {2}past the first 10 executions/m);
  });

  it('reports a crash, other output and another exit status, with the last point of agreement', () => {
    const { divergence, lastAgreement } = withInput('c', '--json').json;
    assert.deepEqual(
      [divergence.kind, divergence.line, divergence.optimized],
      ['crash', lineOf('compare/endings.c', 'crash'), 'killed by SIGSEGV'],
    );
    assert.deepEqual([lastAgreement.function, lastAgreement.reference], ['checked', String(2 * 'c'.charCodeAt(0))]);
    assert.match(
      withInput('o').stdout,
      /^Line 1 of the standard output differs:\n {2}reference: slow\n {2}optimized: \\x1b\[1mfast\n/,
    );
    const exit = withInput('e', '--json');
    assert.deepEqual([exit.status, exit.json.divergence.kind], [1, 'exit']);
  });

  it("checks the program's own shared library", () => {
    const builds = ['-O0', '-O2'].map((level) => {
      const library = compile('compare/aliasing.c', { level, flags: ['-shared', '-fPIC', '-Dmain=unused'] });
      return compile('compare/library-user.c', { level, flags: [library, `-Wl,-rpath,${dirname(library)}`] });
    });
    const { file, variable } = compare(builds).json.divergence;
    assert.deepEqual([file, variable], [programSource('compare/aliasing.c'), 'seen']);
  });

  it('stops on Ctrl-C with what it has, and leaves no files', async () => {
    const [folder, input] = [scratchDirectory(), join(scratchDirectory(), 'wait for ever')];
    writeFileSync(input, 'w');
    const args = [builtCommand(), 'compare', ...endings(), '--stdin', input, '--json', '--progress'];
    const child = spawn(process.execPath, args, { env: { ...process.env, TMPDIR: folder } });
    let [stdout, stderr] = ['', ''];
    child.stdout.on('data', (text) => (stdout += text));
    while (!/Running the reference: \d/.test(stderr)) stderr += await once(child.stderr, 'data');
    child.kill('SIGINT');
    const [status] = await once(child, 'close');
    assert.deepEqual([status, JSON.parse(stdout).incomplete], [0, 'interrupted']);
    assert.deepEqual(readdirSync(folder), []);
  });

  it('refuses builds of different source, builds without debug information, and bad options', () => {
    const [reference, optimized] = bothBuilds('compare/shift.c', 'gcc');
    const folder = scratchDirectory();
    const [edited, stripped] = [join(folder, 'edited', 'shift.c'), join(folder, 'stripped')];
    mkdirSync(dirname(edited));
    writeFileSync(edited, readFileSync(programSource('compare/shift.c'), 'utf8').replace('35', '4'));
    const rewritten = join(folder, 'rewritten.c');
    writeFileSync(rewritten, 'int main(void) { return 1; }');
    const older = compile(rewritten, { level: '-O0' });
    writeFileSync(rewritten, 'int main(void) { return 2; }');
    copyFileSync(optimized, stripped);
    execFileSync('strip', [stripped]);
    for (const [args, message] of [
      [[reference, bothBuilds('compare/late.c', 'gcc')[1]], /built from different source: main is in/],
      [[reference, compile(edited)], /built from different source: shift\.c differs/],
      [[older, compile(rewritten)], /built from different source: .*rewritten\.c was changed between the two builds/],
      [[reference, stripped], /has no debug information\. Build it with -g/],
      [[reference, optimized, '--stdin', folder], /cannot be read .*Correct --stdin/],
      [[reference, optimized, '--blame', 'make'], /needs \{flags\}/],
      [[reference, optimized, '--function', 'absent'], /No function of the program matches/],
    ] as const) {
      const { status, stderr } = candor(['compare', ...args]);
      assert.match(stderr, message);
      assert.equal(status, 2);
    }
  });
});
