import type { DebugFunction } from '../../../analysis/dwarf/model';
import { functionsOf } from '../../../analysis/tracing/own-code';
import type { Tap } from '../../../analysis/tracing/taps';
import { machineFunctionOf } from '../../../analysis/x86/machine-function';
import type { Build } from './build';
import { forEachSupervised, type Supervision } from './supervision';
import { TracedProgram } from './traced-program';
import type { Tracer } from './tracer';

/** The functions that one run enters. Undefined if it did not get to its end. */
export async function calledFunctions(
  tracer: Tracer,
  build: Build,
  supervision: Supervision,
  isEnough: (elapsed: number) => boolean,
): Promise<DebugFunction[] | undefined> {
  const taps: Tap[] = [];
  const called = new Set<DebugFunction>();
  const totals = (_: number, counts: readonly number[]): void => {
    for (const { id, owner } of taps) if (counts[id]! > 0) called.add(owner);
  };
  const { ending } = await tracer.run({
    build,
    limit: 0,
    prepare: async (mapped) => {
      const modules = mapped.map(({ module }) => module);
      await forEachSupervised(modules.flatMap(functionsOf), supervision, `Reading ${build.path}`, (owner) => {
        const index = machineFunctionOf(owner).indexAt(owner.entry) ?? 0;
        taps.push({ id: taps.length, owner, index, when: 'entry', readings: [] });
      });
      supervision.progress('Finding the functions that run');
      return { program: new TracedProgram(modules, { taps }), sink: { batch: () => undefined, totals } };
    },
    mustStop: (elapsed) => supervision.mustStop || isEnough(elapsed),
  });
  return ending.kind === 'stopped' ? undefined : [...called];
}
