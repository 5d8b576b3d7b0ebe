// How much a breakpoint slows a function of about 4 ns. The program times itself, so start-up does not count.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile, lineOf, scratchDirectory, type Compiler } from '../../support/programs';
import type { Debuggers } from '../debuggers';
import { withClient } from '../session';

const SOURCE = join(__dirname, 'hot.c');
const TIME_LIMIT_MS = 120_000;
const ROUNDS = 2;
const CALLS = 1e9;
/** For a debugger that halts the program to test a condition. */
const FEW_CALLS = 500;

/** Too small for the shift to matter, so `folded` equals it. */
const LAST_STATE = 12345;

const WORKLOADS = [
  { name: 'capture for a rare branch', marker: 'rare', threads: 1 },
  { name: 'condition', marker: 'hot', condition: 'call < 0', threads: 1 },
  { name: 'capture, two threads', marker: 'rare', threads: 2 },
  { name: 'condition, two threads', marker: 'hot', condition: 'call < 0', threads: 2 },
];

type Workload = (typeof WORKLOADS)[number];

/** Returns the nanoseconds for one call. */
async function timed({ threads }: Workload, calls: number, run: () => unknown): Promise<number> {
  const report = join(scratchDirectory(), 'nanoseconds');
  Object.assign(process.env, { HOT_CALLS: calls, HOT_THREADS: threads, HOT_REPORT: report, HOT_LAST: LAST_STATE });
  await run();
  return Number(readFileSync(report, 'utf8'));
}

/** Returns whether `folded`, which the function overwrites at once, is shown rightly at the stop. */
async function debug(command: string[], launch: object, program: string, { marker, condition }: Workload) {
  let isShown = false;
  await withClient(command, TIME_LIMIT_MS, async (client) => {
    const breakpoints = [{ line: lineOf(SOURCE, marker), condition }];
    await client.start({ program, ...launch }, () =>
      client.request('setBreakpoints', { source: { path: SOURCE }, breakpoints }),
    );
    await client.stopped();
    isShown = (await client.locals()).folded?.value.replace(' (recovered)', '') === String(LAST_STATE);
  });
  return isShown;
}

/** One row for each workload and debugger. Times are the least of two rounds, in which native runs alternate. */
export async function hotCode(debuggers: Debuggers, compilers: Compiler[], launch: object) {
  const rows: Record<string, object> = {};
  for (const [compiler, workload] of compilers.flatMap((one) => WORKLOADS.map((work) => [one, work] as const))) {
    const program = compile(SOURCE, { compiler, flags: ['-pthread'] });
    console.error(`Timing hot code built by ${compiler}: ${workload.name}`);
    const times = new Map<string, number>();
    const shows = new Map<string, boolean>();
    const keep = (name: string, time: number) => times.set(name, Math.min(time, times.get(name) ?? Infinity));
    for (let round = 0; round < ROUNDS; round++) {
      keep('native', await timed(workload, CALLS / 10, () => execFileSync(program)));
      for (const [name, command] of debuggers) {
        const isCandor = name === 'candor';
        // At thousands of times native, noise does not matter.
        if (!isCandor && workload.condition && round > 0) continue;
        const calls = isCandor ? CALLS : workload.condition ? FEW_CALLS : CALLS / 10;
        const run = async () => shows.set(name, await debug(command, isCandor ? launch : {}, program, workload));
        keep(name, await timed(workload, calls, run));
      }
    }
    for (const [name] of debuggers) {
      rows[`${compiler} ${name}: ${workload.name}`] = {
        nativeNs: Number(times.get('native')!.toFixed(2)),
        ns: Number(times.get(name)!.toFixed(2)),
        '/ native': Number((times.get(name)! / times.get('native')!).toFixed(2)),
        showsLostValue: shows.get(name),
      };
    }
  }
  return rows;
}
