// Debian's python3.11 is built with link-time optimization, and its debug file is compressed and found by build id.
import { openModule } from '../../../analysis/dwarf/module';
import { descendantsOf, memoryOf } from '../../support/processes';
import type { Debuggers } from '../debuggers';
import { median, rounded } from '../numbers';
import { withClient } from '../session';
import { variablesOf } from '../visit';

const PYTHON = '/usr/bin/python3.11';
/** Reaches `builtin_divmod` more than 20 frames deep, through three activations of the evaluation loop. */
const ARGS = ['-I', '-S', '-c', 'sorted([7], key=lambda x: sorted([2], key=lambda y: divmod(x, y)))'];
const [ROUNDS, FRAMES, TIME_LIMIT_MS] = [3, 20, 120_000];

async function firstStop(command: string[], launch: object) {
  const startedAt = performance.now();
  const seen = { ms: NaN, adapterMB: NaN, gdbMB: NaN };
  await withClient(command, TIME_LIMIT_MS, async (client) => {
    const breakpoints = [{ name: 'builtin_divmod' }];
    await client.start({ program: PYTHON, args: ARGS, ...launch }, () =>
      client.request('setFunctionBreakpoints', { breakpoints }),
    );
    await client.stopped();
    const frames = await client.stack(FRAMES);
    const variables = await variablesOf(client, frames[0]!.id);
    seen.ms = performance.now() - startedAt;
    if (frames.length < FRAMES || variables.length === 0) throw new Error(`${command} did not show the stop in full`);
    const adapter = client.adapter.pid!;
    [seen.adapterMB, seen.gdbMB] = [adapter, descendantsOf(adapter)[0]!].map((pid) => memoryOf(pid, 'VmHWM'));
  });
  return seen;
}

export async function largeProgram(debuggers: Debuggers, launch: object) {
  if (!openModule(PYTHON).hasDebugInfo) throw new Error(`${PYTHON} has no debug file. Install python3.11-dbg.`);
  const runs = new Map(debuggers.map(([name]) => [name, [] as Awaited<ReturnType<typeof firstStop>>[]]));
  const failures = new Map<string, string>();
  for (let round = 0; round < ROUNDS; round++) {
    console.error('Timing python3.11');
    for (const [name, command] of debuggers.filter(([name]) => !failures.has(name))) {
      try {
        runs.get(name)!.push(await firstStop(command, name === 'candor' ? launch : {}));
      } catch (error) {
        failures.set(name, (error as Error).message.split('\n')[0]!);
      }
    }
  }
  const middle = (name: string, key: string) => median(runs.get(name)?.map((run) => run[key]) ?? []) ?? NaN;
  const rowOf = (name: string) => ({
    ms: Math.round(middle(name, 'ms')),
    '/ gdb': rounded(middle(name, 'ms') / middle('gdb', 'ms'), 2),
    adapterMB: middle(name, 'adapterMB'),
    ...(name !== 'lldb-dap' && { gdbMB: middle(name, 'gdbMB') }),
  });
  return Object.fromEntries(
    debuggers.map(([name]) => [name, failures.has(name) ? { failure: failures.get(name) } : rowOf(name)]),
  );
}
