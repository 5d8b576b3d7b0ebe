// How a session's time and memory grow when one thing is ten times as large.
import { memoryOf } from '../../support/processes';
import type { Debuggers } from '../debuggers';
import { median, rounded } from '../numbers';
import { withClient } from '../session';
import { timeStep, variablesOf } from '../visit';
import { sizedProgram, type Size } from './sized-program';

const SMALLEST: Size = { units: 1, cases: 5, threads: 1, depth: 1, breakpoints: 1 };
const SIZES: Size = { units: 30, cases: 100, threads: 20, depth: 200, breakpoints: 20 };
const [STEPS, TIME_LIMIT_MS] = [3, 120_000];

async function session(command: string[], launch: object, size: Size) {
  const { program, source, lines } = sizedProgram(size);
  const startedAt = performance.now();
  const seen = { ms: NaN, stepMs: NaN, megabytes: NaN };
  await withClient(command, TIME_LIMIT_MS, async (client) => {
    const breakpoints = lines.map((line) => ({ line }));
    await client.start({ program, ...launch }, () =>
      client.request('setBreakpoints', { source: { path: source }, breakpoints }),
    );
    await client.stopped();
    await variablesOf(client, (await client.stack(size.depth + 3))[0]!.id);
    const steps: number[] = [];
    while (steps.length < STEPS) steps.push((await timeStep(client))!);
    seen.ms = performance.now() - startedAt;
    seen.stepMs = median(steps)!;
    seen.megabytes = memoryOf(client.adapter.pid!, 'VmHWM');
  });
  return seen;
}

/** lldb-dap is left out: these are ratios of a debugger to itself, and gdb's show what Candor inherits. */
export async function scaling(debuggers: Debuggers, launch: object) {
  const rows: Record<string, object> = {};
  for (const [way, count] of Object.entries(SIZES)) {
    console.error(`Timing ${count} and ${10 * count} ${way}`);
    for (const [name, command] of debuggers.filter(([name]) => name !== 'lldb-dap')) {
      const run = (factor: number) =>
        session(command, name === 'candor' ? launch : {}, { ...SMALLEST, [way]: factor * count });
      const [small, large] = [await run(1), await run(10)];
      rows[`${name}: ${count} to ${10 * count} ${way}`] = {
        ms: Math.round(small.ms),
        tenfoldMs: Math.round(large.ms),
        'time ratio': rounded(large.ms / small.ms),
        stepMs: rounded(small.stepMs),
        tenfoldStepMs: rounded(large.stepMs),
        ...(name === 'candor' && { 'memory ratio': rounded(large.megabytes / small.megabytes) }),
      };
    }
  }
  return rows;
}
