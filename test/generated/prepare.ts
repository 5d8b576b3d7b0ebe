// Makes one seed's program, chooses its breakpoints, and records what the -O0 build has at each of them.
import { execFile, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { ExpectedNumber } from '../bench/numbers';
import { compilerCommand, type Compiler } from '../support/programs';
import { generate } from './generator';
import { Random } from './random';
import type { Line } from './statements';

const run = promisify(execFile);

const MAX_ATTEMPTS = 50;
const MAX_STATEMENTS_RUN = 3000;
const MAX_HITS_PER_LINE = 8;
const MAX_UNREACHED_LINES = 4;
const UNDEFINED_BEHAVIOUR_TRAPS = ['-fsanitize=undefined,float-cast-overflow', '-fsanitize-undefined-trap-on-error'];

export interface Execution {
  /** Newest first. Values are keyed by expressions such as `v1`, `s2.a`, `a3[0]` and `*p4`. */
  frames: { name: string; line: number; values: Record<string, ExpectedNumber> }[];
  globals: Record<string, ExpectedNumber>;
}

export interface Case {
  folder: string;
  source: string;
  /** The lines that get breakpoints. */
  lines: number[];
  /** Every execution of those lines, in order. */
  executions: Execution[];
  exitCode: number;
}

export interface CaseOptions {
  /** Lines are chosen until they run this many times in all. */
  stops: number;
  /** How many frames have their variables compared. */
  frames: number;
  /** These lines instead of chosen ones. */
  lines?: number[];
}

const textOf = (lines: string[]) => `${lines.join('\n')}\n`;

/** The number of each line as it runs, or undefined if the program has undefined behaviour or runs long. */
async function trace(program: Line[], folder: string): Promise<number[] | undefined> {
  const traced = program.map(({ text, isStop }, index) => (isStop ? `printf("@${index + 1}\\n"); ${text}` : text));
  writeFileSync(join(folder, 'traced.c'), textOf(traced));
  await run('gcc', ['-w', ...UNDEFINED_BEHAVIOUR_TRAPS, 'traced.c', '-o', 'traced'], { cwd: folder });
  const { status, stdout } = spawnSync(join(folder, 'traced'), { encoding: 'utf8' });
  const lines = [...stdout.matchAll(/^@(\d+)/gm)].map(([, line]) => Number(line));
  return status !== null && lines.length <= MAX_STATEMENTS_RUN ? lines : undefined;
}

async function definedProgram(seed: number, folder: string): Promise<{ program: Line[]; linesRun: number[] }> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const program = generate(new Random(`${seed}/${attempt}`));
    const linesRun = await trace(program, folder);
    if (linesRun) return { program, linesRun };
  }
  throw new Error(`Seed ${seed} gave no usable program in ${MAX_ATTEMPTS} attempts.`);
}

/** Some lines that never run are chosen too: a stop at one of those is a fault. */
function chooseLines(seed: number, program: Line[], timesRun: (line: number) => number, stops: number): number[] {
  const candidates = program.flatMap(({ isStop }, index) => (isStop ? [index + 1] : []));
  const chosen = [];
  let unreached = 0;
  for (const line of new Random(`${seed}/lines`).shuffled(candidates)) {
    const times = timesRun(line);
    if (times > Math.min(stops, MAX_HITS_PER_LINE) || (times === 0 && ++unreached > MAX_UNREACHED_LINES)) continue;
    chosen.push(line);
    stops -= times;
  }
  return chosen.sort((a, b) => a - b);
}

export async function prepare(seed: number, folder: string, options: CaseOptions): Promise<Case> {
  mkdirSync(folder, { recursive: true });
  const { program, linesRun } = await definedProgram(seed, folder);
  const source = join(folder, 'program.c');
  writeFileSync(source, textOf(program.map(({ text }) => text)));
  const timesRun = (line: number) => linesRun.filter((other) => other === line).length;
  const chosen = options.lines ?? chooseLines(seed, program, timesRun, options.stops);

  const flags = ['-g', '-w', '-O0', '-ftrivial-auto-var-init=pattern', '-Dalways_inline=unused'];
  await run('gcc', [...flags, source, '-o', 'reference'], { cwd: folder });
  // gdb moves a breakpoint off a line without code, such as `x = x;`, so lines that never run get none.
  const request = { source, lines: chosen.filter(timesRun), frames: options.frames };
  writeFileSync(join(folder, 'request.json'), JSON.stringify(request));
  const script = join(__dirname, 'record.py');
  await run('gdb', ['-nx', '-batch', '-iex', 'set debug-file-directory', '-x', script, 'reference'], { cwd: folder });
  const recorded: Execution[] = JSON.parse(readFileSync(join(folder, 'executions.json'), 'utf8'));

  const lines = chosen.filter(
    (line) => recorded.filter(({ frames }) => frames[0]!.line === line).length === timesRun(line),
  );
  const executions = recorded.filter(({ frames }) => lines.includes(frames[0]!.line));
  return { folder, source, lines, executions, exitCode: spawnSync(join(folder, 'reference')).status! };
}

export async function build({ folder, source }: Case, compiler: Compiler, level: string): Promise<string> {
  const binary = join(folder, `${compiler}${level}`);
  await run(compilerCommand(compiler), ['-g', '-w', level, source, '-o', binary], { cwd: folder });
  const [reference, optimized] = [join(folder, 'reference'), binary].map((path) =>
    spawnSync(path, { encoding: 'utf8' }),
  );
  if (reference!.stdout !== optimized!.stdout || reference!.status !== optimized!.status) {
    throw new Error(`${binary} does not behave as the -O0 build does: the generator or the compiler is at fault.`);
  }
  return binary;
}
