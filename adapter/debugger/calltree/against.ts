// Traces two builds, and sorts the divergences of their call trees.
import type { TreeBuilder } from '../../../analysis/calltree/builder';
import { Changes } from '../../../analysis/calltree/changes';
import { type Cluster, type Finding, firstOf, type Path, TreeDiff } from '../../../analysis/calltree/diff';
import { type Group, type Kind, KINDS } from '../../../analysis/calltree/kinds';
import { type Builds, notesOnOrder } from '../tracing/build';
import { reasonForCut } from '../tracing/supervision';
import { hasHungAfter, repeatsFor, type Symptom, symptomsOf } from '../tracing/symptoms';
import type { StackFrame } from '../tracing/stack';
import type { Run } from '../tracing/tracer';
import type { CallTracer } from './trace';

const MAX_FRAMES = 64;
const REPEATS = 2;
/** Runs that were cut short at different points cannot show these. */
const DEPEND_ON_COUNTS = /added|removed|folded|merge|repeated|moved|^(inlined-)?call-missing/;

export interface CallExample {
  readonly name: string;
  readonly file: string | null;
  readonly line: number | null;
  readonly count: number;
  readonly returnLine?: number;
  /** For a real change: the calls below it that lead to its effect, outermost first. */
  readonly through: readonly StackFrame[];
}

export interface Example {
  readonly thread: number;
  readonly reference: CallExample | null;
  readonly optimized: CallExample | null;
  /** The callers, newest first, each with the place of its call. */
  readonly stack: readonly StackFrame[];
}

export interface KindSummary {
  readonly kind: Kind;
  readonly description: string;
  /** Of places in the source. */
  readonly count: number;
  readonly first: Example;
}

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
    const circumstances = { hasSymptom: symptoms.length > 0, isUncertain: isCut || reference.threadCount > 1 };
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

function endingOf(symptoms: readonly Symptom[], { ending }: Run<TreeBuilder>): KindSummary[] {
  if (symptoms.every(({ kind }) => kind === 'output')) return [];
  const first = { thread: 1, reference: null, optimized: null, stack: 'stack' in ending ? ending.stack : [] };
  return [{ kind: 'ending-differs', description: KINDS['ending-differs'][1], count: 1, first }];
}

async function summarize(
  { tracer }: CallTracer,
  changes: Changes,
  findings: readonly Finding[],
): Promise<KindSummary[]> {
  const summaries: KindSummary[] = [];
  for (const kind of Object.keys(KINDS) as Kind[]) {
    const own = findings.filter((finding) => finding.kind === kind);
    const finding = firstOf(own);
    if (!finding) continue;
    const exampleOf = async (
      side: Cluster | undefined,
      returnLine: number | undefined,
    ): Promise<CallExample | null> => {
      if (!side) return null;
      const { routine, file = null, line } = side.edge;
      const way = KINDS[kind][0] === 'real' ? changes.wayToChange(side).slice(0, MAX_FRAMES) : [];
      const through = await Promise.all(
        way.map(async (edge) => ({
          name: await tracer.demangle(edge.routine.name),
          file: edge.file ?? null,
          line: edge.line || null,
        })),
      );
      return {
        name: await tracer.demangle(routine.name),
        file,
        line: line || null,
        count: side.count,
        returnLine,
        through,
      };
    };
    const [reference, optimized] = [
      await exampleOf(finding.reference, finding.returnLines?.[0]),
      await exampleOf(finding.optimized, finding.returnLines?.[1]),
    ];
    const stack: StackFrame[] = [];
    let place: Pick<StackFrame, 'file' | 'line'> = reference ?? optimized!;
    for (let path: Path | undefined = finding.path; path && stack.length < MAX_FRAMES; path = path.parent) {
      stack.push({ name: await tracer.demangle(path.edge.routine.name), file: place.file, line: place.line });
      place = { file: path.edge.file ?? null, line: path.edge.line || null };
    }
    summaries.push({
      kind,
      description: KINDS[kind][1],
      count: own.length,
      first: { thread: finding.thread + 1, reference, optimized, stack },
    });
  }
  return summaries;
}
