// Traces two builds, and sorts the divergences of their call trees.
import type { TreeBuilder } from '../../../analysis/calltree/builder';
import { Changes } from '../../../analysis/calltree/changes';
import { TreeDiff } from '../../../analysis/calltree/diff';
import { type Group, KINDS } from '../../../analysis/calltree/kinds';
import { type Builds, notesOnOrder } from '../tracing/build';
import { reasonForCut } from '../tracing/supervision';
import { hasHungAfter, repeatsFor, type Symptom, symptomsOf } from '../tracing/symptoms';
import type { Run } from '../tracing/tracer';
import { endingOf, type KindSummary, summarize } from './summaries';
import type { CallTracer } from './trace';

const REPEATS = 2;
/** Runs that were cut short at different points cannot show these. */
const DEPEND_ON_COUNTS = /added|removed|folded|merge|repeated|moved|^(inlined-)?call-missing/;

export type TreeComparison = Readonly<Record<Group, readonly KindSummary[]>> & {
  readonly calls: { readonly reference: number; readonly optimized: number };
  readonly symptoms: readonly Symptom[];
  readonly incomplete: string | null;
  readonly notes: readonly string[];
};

export async function against(calls: CallTracer, builds: Builds): Promise<TreeComparison> {
  const { supervision } = calls;
  const reference = await calls.trace(
    builds.reference,
    'Tracing the reference',
    (elapsed) => 2 * elapsed > supervision.timeLeft,
  );
  const isLate = hasHungAfter(reference.milliseconds);
  let optimized = await calls.trace(
    builds.optimized,
    'Tracing the optimized build',
    (elapsed) => isLate(elapsed) || elapsed > 2 * supervision.timeLeft,
  );
  const hasHung =
    reference.ending.kind !== 'stopped' && optimized.ending.kind === 'stopped' && isLate(optimized.milliseconds);
  const isCut = !hasHung && [reference, optimized].some(({ ending }) => ending.kind === 'stopped');
  const repeats: Run<TreeBuilder>[] = [];
  const wanted = builds.reference.mayVary || reference.threadCount > 1 ? repeatsFor(reference.milliseconds) : REPEATS;
  for (;;) {
    supervision.progress('Comparing');
    const symptoms = isCut
      ? []
      : symptomsOf([reference, ...repeats], optimized, {
          builds: [builds.reference, builds.optimized],
          tolerance: undefined,
          hasHung,
        });
    const circumstances = {
      hasSymptom: symptoms.length > 0,
      isUncertain: isCut || calls.hasGaps || reference.threadCount > 1,
    };
    const changes = new Changes(
      reference.sink,
      optimized.sink,
      repeats.map(({ sink }) => sink),
      circumstances,
    );
    const diff = new TreeDiff(reference.sink.roots, optimized.sink.roots, changes);
    const isSuspect = symptoms.length > 0 || diff.findings.some(({ kind }) => KINDS[kind][0] === 'real');
    // What also differs between runs of the reference is no change.
    if (isSuspect && repeats.length < wanted && !supervision.mustStop) {
      // A seed from the clock can change between any two runs, but hardly around the optimized build's twice.
      const isRetraced = repeats.length === 1 && builds.reference.readsClock && !hasHung && !isCut;
      const second = isRetraced
        ? await calls.trace(builds.optimized, 'Tracing the optimized build again', isLate)
        : optimized;
      if (second.ending.kind !== 'stopped') optimized = second;
      const repeat = await calls.trace(builds.reference, 'Tracing the reference again', isLate);
      if (!supervision.mustStop) repeats.push(repeat);
      continue;
    }
    const summaries = [
      ...(await summarize(
        calls,
        changes,
        isCut ? diff.findings.filter(({ kind }) => !DEPEND_ON_COUNTS.test(kind)) : diff.findings,
      )),
      ...endingOf(symptoms, optimized),
    ];
    const of = (group: Group): KindSummary[] => summaries.filter(({ kind }) => KINDS[kind][0] === group);
    const sizeOf = ({ sink }: Run<TreeBuilder>): number => sink.roots.reduce((sum, { size }) => sum + size, 0);
    const hint =
      symptoms.length > 0 && of('real').length === 0
        ? ['The output differs, though the same calls are made. candor compare finds the first value that differs.']
        : [];
    return {
      calls: { reference: sizeOf(reference), optimized: sizeOf(optimized) },
      real: of('real'),
      unexpected: of('unexpected'),
      expected: of('expected'),
      symptoms,
      incomplete:
        isCut || supervision.mustStop || !diff.isComplete
          ? reasonForCut(supervision, !isCut && !diff.isComplete)
          : null,
      notes: [...notesOnOrder(builds), ...calls.notices, ...hint],
    };
  }
}
