// The part of a call tree that is shown, in the shape that `--json` prints.
import type { Call, Routine } from '../../../analysis/calltree/tree';
import { memo } from '../../../analysis/memo';

/** Deeper nesting than this breaks the readers of JSON. */
export const MAX_DEPTH = 400;

export interface CallView {
  /** Null for a sequence of calls that repeats as a whole. */
  readonly name: string | null;
  readonly kind: 'call' | 'inlined' | 'tail' | 'repeat';
  readonly library?: true;
  /** Of the call. */
  readonly file: string | null;
  readonly line: number | null;
  readonly column: number | null;
  readonly definition?: { readonly file: string; readonly line: number };
  /** How many times in a row it was made. */
  readonly count: number;
  readonly children: readonly CallView[];
  /** How many calls below it, each time, are not shown. */
  readonly omitted?: number;
}

export interface ThreadView {
  readonly thread: number;
  readonly calls: number;
  readonly children: readonly CallView[];
  readonly omitted?: number;
}

export interface ViewLimits {
  readonly depth: number;
  readonly rows: number;
}

/** The greatest depth to which all of the trees fit, but deep enough to show what `main` calls. */
function fittingDepth(roots: readonly Call[], limits: ViewLimits): number {
  let level = new Map(roots.map((root) => [root, 1]));
  for (let [depth, rows] = [0, 0]; depth < limits.depth; depth++) {
    const next = new Map<Call, number>();
    const visit = ({ children }: Call, times: number): void => {
      rows += times * children.length;
      for (const child of children) {
        if (child.edge) next.set(child, (next.get(child) ?? 0) + times);
        else visit(child, times);
      }
    };
    for (const [call, times] of level) visit(call, times);
    if (rows > limits.rows) return Math.min(limits.depth, Math.max(depth, 2));
    level = next;
  }
  return limits.depth;
}

export async function viewOf(
  roots: readonly Call[],
  limits: ViewLimits,
  demangle: (name: string) => Promise<string>,
): Promise<ThreadView[]> {
  const maxDepth = fittingDepth(roots, limits);
  const names = new Map<Routine, Promise<string>>();
  let rows = 0;
  const below = async (call: Call, depth: number): Promise<Pick<CallView, 'children' | 'omitted'>> => {
    const children: CallView[] = [];
    let omitted = 0;
    for (const [at, child] of call.children.entries()) {
      const count = call.counts[at]!;
      if (depth >= maxDepth || ++rows > limits.rows) omitted += count * child.size;
      else children.push({ ...(await headOf(child)), count, ...(await below(child, depth + (child.edge ? 1 : 0))) });
    }
    return omitted > 0 ? { children, omitted } : { children };
  };
  const headOf = async ({ edge }: Call): Promise<Omit<CallView, 'count' | 'children'>> => {
    if (!edge) return { name: null, kind: 'repeat', file: null, line: null, column: null };
    const { routine, how: kind, file = null, line, column } = edge;
    const about = routine.isLibrary
      ? { library: true as const }
      : routine.file
        ? { definition: { file: routine.file, line: routine.line! } }
        : {};
    return {
      name: await memo(names, routine, () => demangle(routine.name)),
      kind,
      file,
      line: line || null,
      column: column || null,
      ...about,
    };
  };
  const threads: ThreadView[] = [];
  for (const root of roots) threads.push({ thread: threads.length + 1, calls: root.size, ...(await below(root, 0)) });
  return threads;
}
