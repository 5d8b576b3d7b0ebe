// `npm run generated`: checks Candor on random programs against their -O0 builds.
import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { choices, inParallel, jsonObject, numberList, positiveNumber, runCommand } from '../bench/command-line';
import { percent, shares } from '../bench/numbers';
import { FAULT_KINDS, faultText, judge, type Fault, type Judgement } from './judge';
import { observe } from './observe';
import { build, prepare } from './prepare';

const KINDS = Object.keys(FAULT_KINDS) as Fault['kind'][];

const HELP = `Usage: npm run generated -- [OPTIONS]

  --seeds 1..20          which programs: numbers and ranges, with commas between
  --compilers gcc,clang
  --level=-O2            several may be given, with commas between
  --launch JSON          more launch attributes, such as {"recovery":"static"}
  --stops 30             executions to check in each program
  --lines 12,30          break at these lines instead of random ones
  --frames 3             frames whose variables are compared
  --faults KINDS         the kinds that are printed and fail the run; all unless given
  --print 5              faults printed for each build
  --show absent,doubted  also print the values with these grades: right, warned, doubted, absent
  --out FOLDER           where programs with faults are kept
  --keep                 keep the others too
  --jobs 1

Kinds of fault:
${KINDS.map((kind) => `  ${kind.padEnd(8)}${FAULT_KINDS[kind]}`).join('\n')}

The exit status is 1 if there was a fault.`;

type Result = Judgement & { seed: number; stopsDue: number };

function summary(results: Result[]) {
  const sum = (count: (result: Result) => number) => results.reduce((total, result) => total + count(result), 0);
  const faults = results.flatMap((result) => result.faults);
  return {
    programs: results.length,
    'stops %': percent(
      sum(({ stopsMade }) => stopsMade),
      sum(({ stopsDue }) => stopsDue),
    ),
    ...Object.fromEntries(KINDS.map((kind) => [kind, faults.filter((fault) => fault.kind === kind).length])),
  };
}

function printTables(results: Map<string, Result[]>): void {
  const values = [...results].flatMap(([name, some]) =>
    ['top frame', 'callers', 'globals'].map((where) => {
      const grades = some
        .flatMap(({ comparisons }) => comparisons.filter((one) => one.where === where))
        .map(({ grade }) => grade);
      return [
        `${name} ${where}`,
        { values: grades.length, ...shares(grades, ['right', 'wrong', 'warned', 'doubted', 'absent']) },
      ];
    }),
  );
  console.log('\nValues at the stops made, in percent:');
  console.table(Object.fromEntries(values));
  console.log('Faults:');
  console.table(Object.fromEntries([...results].map(([name, some]) => [name, summary(some)])));
}

runCommand(async () => {
  const { values: flags } = parseArgs({
    options: {
      seeds: { type: 'string', default: '1..20' },
      compilers: { type: 'string', default: 'gcc,clang' },
      level: { type: 'string', default: '-O2' },
      launch: { type: 'string', default: '{}' },
      stops: { type: 'string', default: '30' },
      lines: { type: 'string' },
      frames: { type: 'string', default: '3' },
      faults: { type: 'string', default: KINDS.join() },
      print: { type: 'string', default: '5' },
      show: { type: 'string', default: '' },
      out: { type: 'string', default: join(tmpdir(), 'candor-generated') },
      keep: { type: 'boolean' },
      jobs: { type: 'string', default: '1' },
      help: { type: 'boolean' },
    },
  });
  if (flags.help) return console.log(HELP);
  const compilers = choices(flags.compilers.replace('clang-19', 'clang'), ['gcc', 'clang'] as const);
  const kinds = choices(flags.faults, KINDS);
  const shownGrades: string[] = choices(flags.show, ['right', 'warned', 'doubted', 'absent']);
  const launch = jsonObject(flags.launch);
  const printLimit = positiveNumber(flags.print);
  const options = {
    stops: positiveNumber(flags.stops),
    frames: positiveNumber(flags.frames),
    lines: flags.lines === undefined ? undefined : numberList(flags.lines),
  };

  const results = new Map<string, Result[]>();
  const failedSeeds = new Set<number>();
  await inParallel(numberList(flags.seeds), positiveNumber(flags.jobs), async (seed) => {
    const test = await prepare(seed, resolve(flags.out, String(seed)), options);
    for (const compiler of compilers) {
      for (const level of flags.level.split(',')) {
        const name = `${compiler} ${level}`;
        const binary = await build(test, compiler, level);
        const judgement = judge(test, await observe(test, binary, options.frames, launch));
        results.set(name, [...(results.get(name) ?? []), { ...judgement, seed, stopsDue: test.executions.length }]);
        for (const { grade, text } of judgement.comparisons) {
          if (shownGrades.includes(grade)) console.log(`seed ${seed} ${name} ${grade}: ${text}`);
        }
        const faults = kinds.flatMap((kind) => judgement.faults.filter((fault) => fault.kind === kind));
        if (faults.length === 0) continue;
        failedSeeds.add(seed);
        console.log(`seed ${seed} ${name}: ${faults.length} faults; ${test.source} ${binary} --lines ${test.lines}`);
        for (const fault of faults.slice(0, printLimit)) console.log(`  seed ${seed} ${name} ${faultText(fault)}`);
      }
    }
    if (!failedSeeds.has(seed) && !flags.keep) rmSync(test.folder, { recursive: true });
  });
  printTables(results);
  if (failedSeeds.size === 0) return;
  console.log(`Seeds with faults: ${[...failedSeeds].sort((a, b) => a - b)}`);
  process.exitCode = 1;
});
