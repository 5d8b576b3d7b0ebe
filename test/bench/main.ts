// `npm run bench`: how much of what the -O0 build shows each debugger shows in the optimized build.
import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import type { Compiler } from '../support/programs';
import { agreement } from './builds/agreement';
import { costs } from './builds/cost';
import { choices, inParallel, jsonObject, numberList, positiveNumber, runCommand } from './command-line';
import { CORPUS } from './corpus';
import { DEBUGGERS } from './debuggers';
import { build, samplesOf, type Sample } from './expectations';
import { repairedCopy } from './repaired';
import { score } from './score';
import { hotCode } from './speed/hot-code';
import { largeProgram } from './speed/large-program';
import { manyStops } from './speed/many-stops';
import { scaling } from './speed/scaling';
import { stopsAndSteps } from './speed/stops';
import { accuracy, methodShares, type Result } from './tables';
import { visit } from './visit';

const HELP = `Usage: npm run bench -- [OPTIONS]

  --parts accuracy    values, stops and stacks against the -O0 build. The other parts need an idle machine:
          stops       launch, a stop's view and a step, on the first two sampled lines of each program
          hot         a 4 ns function under a breakpoint, beside its native time
          python      the first stop in Debian's python3.11, and the memory that it takes
          scaling     ten times the units, function size, threads, stack depth and breakpoints
          memory      the adapter's memory over 5,000 stops
          builds      false alarms of compare and calltree --against, on the programs and on 20 generated ones
          tracing     the cost of a compared value and of a traced call, beside a gdb breakpoint's hit
  --debuggers candor,gdb,lldb-dap
  --compilers gcc,clang
  --programs ${CORPUS.map(({ name }) => name)}
  --level=-O1,-Os     instead of each program's own level: -O3 for loops, -O2 for the rest
  --seeds 1           which lines are sampled; the results of several (1..3 or 1,5) are pooled
  --lines 30          how many lines of each program, for each seed
  --launch JSON       more launch attributes for Candor, such as {"recovery":"static"}
  --repaired          for accuracy, debug the copy that candor repair writes
  --by-program        a row for each program as well
  --show wrong,absent print the values with these grades: right, wrong, warned, doubted, absent, missed
  --json FILE         also write the tables there
  --jobs 2            sessions at a time, for accuracy

Each sampled line gets a session with one breakpoint. At its first four stops, the integer and floating-point variables
of the top four frames are compared with those of the -O0 build. Shares are in percent.

  values              expected values in the top frame; the next six columns are shares of it
  right, wrong        shown without a warning, and equal or different
  warned, doubted     shown as noncurrent or suspect, and different or equal
  absent, missed      shown without a value; or there was no stop at that line in that function
  callerRight, callerWrong   the same, for the next three frames
  stops, extra        the share of the expected stops that were made; the number that match no execution
  stacks              the share of stops whose functions, down to main, are those of -O0
  errors              sessions with a failed request, a crash, or no end within 30 s`;

const PARTS = ['accuracy', 'stops', 'hot', 'python', 'scaling', 'memory', 'builds', 'tracing'];
const GRADES = ['right', 'wrong', 'warned', 'doubted', 'absent', 'missed'];

/** One debugger's results on one program. `build` names the compiler, and the level if one was asked for. */
interface Run {
  build: string;
  debuggerName: string;
  program: string;
  results: Result[];
}

function parseOptions() {
  const { values: flags } = parseArgs({
    options: {
      parts: { type: 'string', default: PARTS.join() },
      debuggers: { type: 'string', default: Object.keys(DEBUGGERS).join() },
      compilers: { type: 'string', default: 'gcc,clang' },
      programs: { type: 'string', default: CORPUS.map(({ name }) => name).join() },
      level: { type: 'string' },
      seeds: { type: 'string', default: '1' },
      lines: { type: 'string', default: '30' },
      launch: { type: 'string', default: '{}' },
      repaired: { type: 'boolean' },
      'by-program': { type: 'boolean' },
      show: { type: 'string', default: '' },
      json: { type: 'string' },
      jobs: { type: 'string', default: '2' },
      help: { type: 'boolean' },
    },
  });
  const programs = choices(
    flags.programs,
    CORPUS.map(({ name }) => name),
  );
  return {
    ...flags,
    parts: choices(flags.parts, PARTS),
    debuggers: choices(flags.debuggers, Object.keys(DEBUGGERS) as (keyof typeof DEBUGGERS)[]),
    compilers: choices<Compiler>(flags.compilers.replace('clang-19', 'clang'), ['gcc', 'clang']),
    programs: CORPUS.filter(({ name }) => programs.includes(name)),
    levels: flags.level?.split(',') ?? [undefined],
    seeds: numberList(flags.seeds),
    lines: positiveNumber(flags.lines),
    launch: jsonObject(flags.launch),
    show: choices(flags.show, GRADES),
    jobs: positiveNumber(flags.jobs),
  };
}

function printDetails(label: string, { file, line }: Sample, { error, values }: Result, grades: string[]): void {
  const place = `${label} ${basename(file)}:${line}`;
  if (error) console.log(`${place} failed: ${error}`);
  for (const { hit, depth, grade, name, expected, shown, method } of values.filter(({ grade }) =>
    grades.includes(grade),
  )) {
    console.log(
      `${place} hit ${hit} frame ${depth} ${grade}: ${name} is ${expected}, shown ${shown}${method ? ` by ${method}` : ''}`,
    );
  }
}

async function measure(options: ReturnType<typeof parseOptions>): Promise<Run[]> {
  const commands = options.debuggers.map((name) => [name, DEBUGGERS[name]()] as const);
  const runs: Run[] = [];
  for (const [compiler, level] of options.compilers.flatMap((one) =>
    options.levels.map((level) => [one, level] as const),
  )) {
    for (const program of options.programs) {
      const name = level ? `${compiler} ${level}` : compiler;
      console.error(`Measuring ${program.name} built by ${name}`);
      const samples = options.seeds.flatMap((seed) => samplesOf(program, compiler, seed, options.lines));
      const built = build(program, compiler, level ?? program.level);
      const binary = options.repaired ? repairedCopy(built) : built;
      for (const [debuggerName, command] of commands) {
        const results = await inParallel(samples, options.jobs, async (sample) => {
          const { stops, ...rest } = await visit(
            command,
            debuggerName === 'candor' ? options.launch : {},
            binary,
            sample,
          );
          const result = { ...score(sample, stops), ...rest };
          printDetails(`${name} ${debuggerName} ${program.name}`, sample, result, options.show);
          return result;
        });
        runs.push({ build: name, debuggerName, program: program.name, results });
      }
    }
  }
  return runs;
}

function tabulate(runs: Run[], byProgram: boolean) {
  const pooled = (build: string, name: string) =>
    runs.filter((run) => run.build === build && run.debuggerName === name).flatMap(({ results }) => results);
  const tables: Record<string, Record<string, object>> = { accuracy: {}, methods: {} };
  for (const { build, debuggerName, program, results } of byProgram ? runs : []) {
    tables.accuracy![`${build} ${debuggerName} ${program}`] = accuracy(results);
  }
  for (const { build, debuggerName } of runs.filter(({ program }) => program === runs[0]!.program)) {
    const all = pooled(build, debuggerName);
    tables.accuracy![`${build} ${debuggerName}`] = accuracy(all);
    if (debuggerName !== 'candor') continue;
    tables.methods![`${build} top frame`] = methodShares(all, true);
    tables.methods![`${build} callers`] = methodShares(all, false);
  }
  return tables;
}

runCommand(async () => {
  const options = parseOptions();
  if (options.help) return console.log(HELP);
  const tables = tabulate(
    options.parts.includes('accuracy') ? await measure(options) : [],
    options['by-program'] ?? false,
  );
  const commands = options.debuggers.map((name) => [name, DEBUGGERS[name]()] as const);
  const { compilers, programs, launch } = options;
  const timings = {
    stops: () => stopsAndSteps(commands, compilers, programs, launch),
    hot: () => hotCode(commands, compilers, launch),
    python: () => largeProgram(commands, launch),
    scaling: () => scaling(commands, launch),
    memory: () => manyStops(launch),
    builds: () => agreement({ compilers, programs, seeds: numberList('1..20'), levels: ['-O2'], mutants: 0 }),
    tracing: () => costs(compilers),
  };
  const titles = {
    accuracy: 'Accuracy (--help explains the columns)',
    methods: "Candor's right values, how many were recovered, and each method's share of those in percent",
    stops:
      'Median milliseconds: launch to the first stop, read in full; stack and variables at a stop; a step with them',
    hot: 'Nanoseconds for one call of a hot function',
    python: "python3.11: launch to the first stop, with 20 frames and the top frame's variables; peak memory",
    scaling: 'Launch, a stop and three steps, at one size and at ten times that',
    memory: "The adapter's resident memory",
    builds: 'compare and calltree --against on builds that behave alike',
    tracing: 'Nanoseconds for a compared value and for a traced call, over the whole command',
  };
  for (const [name, title] of Object.entries(titles)) {
    if (name in timings && options.parts.includes(name)) tables[name] = await timings[name]();
    if (Object.keys(tables[name] ?? {}).length === 0) continue;
    console.log(`\n${title}`);
    console.table(tables[name]);
  }
  if (options.json) writeFileSync(options.json, `${JSON.stringify(tables, null, 2)}\n`);
});
