// `compare` and `calltree --against` on builds that behave alike, where any difference is a false alarm, and on
// builds with a changed constant, where the line is known.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { against } from '../../../adapter/debugger/calltree/against';
import { CallTracer } from '../../../adapter/debugger/calltree/trace';
import { compare } from '../../../adapter/debugger/comparing/compare';
import { gather } from '../../../adapter/debugger/comparing/evidence';
import { withEarliestCause } from '../../../adapter/debugger/comparing/experiments';
import { Runs } from '../../../adapter/debugger/comparing/runs';
import { selectionOf } from '../../../adapter/debugger/comparing/selection';
import { openBuilds } from '../../../adapter/debugger/tracing/build';
import { Tracer } from '../../../adapter/debugger/tracing/tracer';
import { generate } from '../../generated/generator';
import { Random } from '../../generated/random';
import { candor } from '../../support/command';
import { constantsIn, writeMutant } from '../../support/mutants';
import { type Compiler, compilerCommand, scratchDirectory } from '../../support/programs';
import type { Program } from '../corpus';
import { build } from '../expectations';

const UNSUPERVISED = { progress: () => undefined, mustStop: false, isInterrupted: false, timeLeft: Infinity };
const TRAPS = ['-fsanitize=undefined,float-cast-overflow', '-fsanitize-undefined-trap-on-error'];
const MUTANTS_TRIED = 60;

type Pair = readonly [reference: string, optimized: string];

/** In this process, since starting one costs more than checking a small program. */
async function checkInProcess([reference, optimized]: Pair, withCalls: boolean) {
  const builds = openBuilds(reference, optimized);
  const tracer = await Tracer.start({ args: [], stdin: undefined, programName: reference });
  const runs = new Runs(tracer, selectionOf(1000, [], []), UNSUPERVISED);
  try {
    const values = await compare(
      runs,
      builds,
      await withEarliestCause(runs, builds, await gather(runs, builds, undefined)),
    );
    return { values, calls: withCalls ? await against(new CallTracer(tracer, UNSUPERVISED), builds) : undefined };
  } finally {
    runs.close();
    await tracer.close();
  }
}

async function checkByCommand([reference, optimized]: Pair, withCalls: boolean): ReturnType<typeof checkInProcess> {
  const run = (args: string[], hasFound: (json) => boolean) => {
    const { json, status } = candor([...args, '--json'], { maxBuffer: 2 ** 30 });
    assert.equal(status, hasFound(json) ? 1 : 0);
    return json;
  };
  return {
    values: run(['compare', reference, optimized], ({ divergence }) => divergence !== null),
    calls: withCalls ? run(['calltree', optimized, '--against', reference], ({ real }) => real.length > 0) : undefined,
  };
}

const momentText = ({ file, line, hit, variable }) => `${basename(file ?? '')}:${line} hit ${hit} ${variable}`;

class Row {
  programs = 0;
  compared = 0;
  doubted = 0;
  compareAlarms = 0;
  calltreeAlarms = 0;
  mutants = 0;
  atLine = 0;
  later = 0;
  symptomOnly = 0;
  misplaced = 0;

  async add(label: string, pair: Pair, { mutants, isByCommand }: AgreementOptions): Promise<void> {
    const check = isByCommand ? checkByCommand : checkInProcess;
    const { values, calls } = await check(pair, true);
    this.programs++;
    this.compared += values.compared;
    this.doubted += values.doubted.length;
    if (values.divergence && ++this.compareAlarms)
      console.log(`${label}: false alarm at ${momentText(values.divergence)}`);
    if (calls!.real.length > 0 && ++this.calltreeAlarms)
      console.log(`${label}: false alarm: ${JSON.stringify(calls!.real[0])}`);
    const noise = new Set(values.doubted.map(momentText));
    for (const { line, path } of mutantsOf(label, pair[1], mutants)) {
      const { divergence } = (await check([pair[0], path], false)).values;
      const isSymptom = !divergence || divergence.variable === null;
      const grade =
        divergence?.line === line
          ? 'atLine'
          : isSymptom
            ? 'symptomOnly'
            : noise.has(momentText(divergence))
              ? 'misplaced'
              : 'later';
      this.mutants++;
      this[grade]++;
      if (grade !== 'atLine')
        console.log(`${label}: a constant of line ${line}: ${grade} ${divergence && momentText(divergence)}`);
    }
  }
}

/** Only those that end, and print something else. */
function* mutantsOf(seed: string, binary: string, count: number) {
  const outputOf = (path: string) => spawnSync(path, { encoding: 'latin1', timeout: 1000 });
  const constants = count > 0 ? new Random(seed).shuffled(constantsIn(binary)).slice(0, count * MUTANTS_TRIED) : [];
  const expected = count > 0 && outputOf(binary).stdout;
  for (const constant of constants) {
    const path = writeMutant(binary, constant, join(scratchDirectory(), 'mutant'));
    const { stdout, error } = outputOf(path);
    if (error || stdout === expected) continue;
    yield { line: constant.line, path };
    if (--count === 0) return;
  }
}

/** The first of the seed's programs that has no undefined behaviour. */
function generatedSource(seed: number): string {
  const folder = scratchDirectory();
  const [source, checked] = [join(folder, `program${seed}.c`), join(folder, 'checked')];
  for (let attempt = 0; ; attempt++) {
    writeFileSync(
      source,
      generate(new Random(`${seed}/${attempt}`))
        .map(({ text }) => `${text}\n`)
        .join(''),
    );
    execFileSync('gcc', ['-w', ...TRAPS, source, '-o', checked]);
    if (spawnSync(checked, { stdio: 'ignore', timeout: 1000 }).status !== null) return source;
  }
}

export interface AgreementOptions {
  compilers: Compiler[];
  programs: Program[];
  seeds: number[];
  /** Generated programs take these in turn. */
  levels: string[];
  /** For each program. */
  mutants: number;
  /** Through the built command line. */
  isByCommand?: boolean;
}

export async function agreement(options: AgreementOptions) {
  const { compilers, programs, seeds, levels } = options;
  const rows: Record<string, Row> = {};
  for (const program of programs) {
    for (const compiler of compilers) {
      const label = `${compiler} ${program.name}`;
      console.error(`Comparing the builds of ${program.name} by ${compiler}`);
      await (rows[label] = new Row()).add(
        label,
        [build(program, compiler, '-O0'), build(program, compiler, program.level)],
        options,
      );
    }
  }
  for (const seed of seeds) {
    const [source, level] = [generatedSource(seed), levels[seed % levels.length]!];
    for (const compiler of compilers) {
      const [reference, optimized] = ['-O0', level].map((flag) => {
        const binary = `${source}-${compiler}${flag}`;
        execFileSync(compilerCommand(compiler), ['-g', '-w', flag, source, '-o', binary]);
        return binary;
      });
      await (rows[`${compiler} generated`] ??= new Row()).add(
        `${compiler} ${level} seed ${seed}`,
        [reference!, optimized!],
        options,
      );
    }
  }
  return Object.fromEntries(Object.entries(rows).map(([label, row]) => [label, { ...row }]));
}
