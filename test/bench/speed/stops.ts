// What a user waits for. The debuggers take turns on each line, so that a slow spell of the machine hits all alike.
import type { Compiler } from '../../support/programs';
import type { Program } from '../corpus';
import type { Debuggers } from '../debuggers';
import { build, samplesOf } from '../expectations';
import { median, rounded } from '../numbers';
import { visit, type Visit } from '../visit';

const [SEED, SAMPLED, LINES, STEPS] = [1, 30, 2, 10];
const TIMES = ['startMs', 'viewMs', 'stepMs'] as const;

export async function stopsAndSteps(debuggers: Debuggers, compilers: Compiler[], programs: Program[], launch: object) {
  const rows: Record<string, object> = {};
  for (const compiler of compilers) {
    const visits = new Map<string, Visit[]>(debuggers.map(([name]) => [name, []]));
    for (const program of programs) {
      console.error(`Timing stops in ${program.name} built by ${compiler}`);
      const binary = build(program, compiler, program.level);
      for (const place of samplesOf(program, compiler, SEED, SAMPLED).slice(0, LINES)) {
        for (const [name, command] of debuggers)
          visits.get(name)!.push(await visit(command, name === 'candor' ? launch : {}, binary, place, STEPS));
      }
    }
    const middle = (name: string, time: (typeof TIMES)[number]) =>
      median(visits.get(name)?.flatMap((seen) => seen[time] ?? []) ?? []) ?? NaN;
    for (const [name] of debuggers) {
      const columns = TIMES.flatMap((time) => [
        [time, rounded(middle(name, time))],
        [`${time.slice(0, -2)} / gdb`, rounded(middle(name, time) / middle('gdb', time), 2)],
      ]);
      const errors = visits.get(name)!.filter(({ error }) => error).length;
      rows[`${compiler} ${name}`] = { ...Object.fromEntries(columns), errors };
    }
  }
  return rows;
}
