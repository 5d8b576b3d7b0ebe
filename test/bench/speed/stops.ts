// What a user waits for. The debuggers take turns on each line, so that a slow spell of the machine hits all alike.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { endOutsiders, Outsider } from '../../support/processes';
import type { Compiler } from '../../support/programs';
import type { Program } from '../corpus';
import type { Debuggers } from '../debuggers';
import { build, samplesOf } from '../expectations';
import { median, rounded } from '../numbers';
import { visit, type Visit } from '../visit';

const [SEED, SAMPLED, LINES, STEPS] = [1, 30, 2, 10];
const TIMES = ['startMs', 'viewMs', 'stepMs'] as const;

type Contender = readonly [name: string, command: string[], launch: object];

/** More rows bound what tuning could gain: Candor that only checks values, that has long been running, and both. */
async function contenders(debuggers: Debuggers, launch: object): Promise<Contender[]> {
  const all = debuggers.map(([name, command]): Contender => [name, command, name === 'candor' ? launch : {}]);
  const [node, ...args] = debuggers.find(([name]) => name === 'candor')?.[1] ?? [];
  if (!node) return all;
  const [, port] = await new Outsider(node, [...args, '--port', '0']).prints(/:(\d+)\n/);
  const [resident, checksOnly] = [[node, join(__dirname, 'relay.mjs'), port!], { ...launch, recovery: 'off' }];
  return [
    ...all,
    ['candor, recovery off', [node, ...args], checksOnly],
    ['candor, resident', resident, launch],
    ['candor, resident, recovery off', resident, checksOnly],
  ];
}

export async function stopsAndSteps(debuggers: Debuggers, compilers: Compiler[], programs: Program[], launch: object) {
  try {
    return await timeAll(await contenders(debuggers, launch), compilers, programs);
  } finally {
    await endOutsiders();
  }
}

async function timeAll(debuggers: Contender[], compilers: Compiler[], programs: Program[]) {
  const rows: Record<string, object> = {};
  for (const compiler of compilers) {
    const visits = new Map<string, Visit[]>(debuggers.map(([name]) => [name, []]));
    for (const program of programs) {
      console.error(`Timing stops in ${program.name} built by ${compiler}`);
      const binary = build(program, compiler, program.level);
      for (const place of samplesOf(program, compiler, SEED, SAMPLED).slice(0, LINES)) {
        for (const [name, command, launch] of debuggers)
          visits.get(name)!.push(await visit(command, launch, binary, place, STEPS));
      }
    }
    const middle = (name: string, time: (typeof TIMES)[number] | 'workMs') =>
      median(visits.get(name)?.flatMap((seen) => seen[time] ?? []) ?? []) ?? NaN;
    for (const [name] of debuggers) {
      const columns = TIMES.flatMap((time) => [
        [time, rounded(middle(name, time))],
        [`${time.slice(0, -2)} / gdb`, rounded(middle(name, time) / middle('gdb', time), 2)],
      ]);
      const errors = visits.get(name)!.filter(({ error }) => error).length;
      // No order of the same work could launch faster than this. A relay's work is not that of its adapter.
      const floor = middle(name, 'workMs') / availableParallelism() / middle('gdb', 'startMs');
      const bound = name.includes('resident') ? {} : { 'start on all cores / gdb': rounded(floor, 2) };
      rows[`${compiler} ${name}`] = { ...Object.fromEntries(columns), ...bound, errors };
    }
  }
  return rows;
}
