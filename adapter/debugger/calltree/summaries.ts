// Describes each kind of divergence between two call trees, with its first example.
import type { TreeBuilder } from '../../../analysis/calltree/builder';
import type { Changes } from '../../../analysis/calltree/changes';
import type { Cluster } from '../../../analysis/calltree/clusters';
import { type Finding, firstOf, type Path } from '../../../analysis/calltree/diff';
import { type Kind, KINDS } from '../../../analysis/calltree/kinds';
import type { StackFrame } from '../tracing/stack';
import type { Symptom } from '../tracing/symptoms';
import type { Run } from '../tracing/tracer';
import type { CallTracer } from './trace';

const MAX_FRAMES = 64;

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

export function endingOf(symptoms: readonly Symptom[], { ending }: Run<TreeBuilder>): KindSummary[] {
  if (symptoms.every(({ kind }) => kind === 'output')) return [];
  const first = { thread: 1, reference: null, optimized: null, stack: 'stack' in ending ? ending.stack : [] };
  return [{ kind: 'ending-differs', description: KINDS['ending-differs'][1], count: 1, first }];
}

export async function summarize(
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
