// Describes a recorded value for the user, and runs the reference once more to see the stack there.
import { readFileSync } from 'node:fs';
import type { Channel, Statement } from '../../../analysis/comparison/catalog';
import { pointerText } from '../../../analysis/comparison/values/objects';
import { type Execution, executionOf } from '../../../analysis/comparison/cause/origin';
import type { Recording } from '../../../analysis/comparison/values/recording';
import { type Bits, numberText } from '../../../analysis/comparison/values/scalars';
import type { Pair } from '../../../analysis/comparison/values/tally';
import { HALTING, type Tap } from '../../../analysis/tracing/taps';
import type { Build } from '../tracing/build';
import type { StackFrame } from '../tracing/stack';
import { TracedProgram } from '../tracing/traced-program';
import type { Breakpoint, Divergence, Moment } from './result';
import type { Runs } from './runs';

const DESCRIPTIONS: Readonly<Record<Channel['kind'], (name: string) => string>> = {
  variable: (name) => `${name} differs`,
  store: (name) => `The value stored to ${name} differs`,
  argument: (name) => `The argument ${name} differs`,
  result: () => 'The result differs',
  branch: () => 'The builds branch differently',
};

function isSamePlace(a: Statement, b: Statement): boolean {
  const [here, there] = [a.node.range.start, b.node.range.start];
  return a.file === b.file && here.line === there.line && here.column === there.column && a.node.kind === b.node.kind;
}

export function momentOf(recording: Recording, pair: Pair): Moment {
  const { statement, number } = executionOf(recording, pair);
  const { kind, name, scalar } = pair.channel;
  const text = (bits: Bits): string => {
    if (kind === 'branch' && scalar.kind !== 'bool') return `on to line ${bits.low}`;
    return scalar.kind === 'pointer' ? pointerText(recording.catalog, bits) : numberText(scalar, bits);
  };
  return {
    file: statement.file,
    ...statement.node.range.start,
    function: statement.functionName,
    hit: number + 1,
    thread: pair.thread + 1,
    variable: kind === 'branch' ? 'condition' : name,
    reference: text(pair.reference),
    optimized: text(pair.optimized),
  };
}

export function sourceLine(file: string | null, line: number | null): string | null {
  try {
    const lines = file && line ? readFileSync(file, 'utf8').split(/\r\n?|\n/) : [];
    return lines[(line ?? 0) - 1]?.trim() ?? null;
  } catch {
    return null;
  }
}

export async function divergenceAt(runs: Runs, build: Build, recording: Recording, pair: Pair): Promise<Divergence> {
  const moment = momentOf(recording, pair);
  const execution = executionOf(recording, pair);
  const { stack, others } = await visit(runs, build, recording, execution, pair.thread);
  const hit = moment.hit + others;
  const own = { name: moment.function, file: moment.file, line: moment.line };
  return {
    kind: pair.channel.kind,
    description: DESCRIPTIONS[pair.channel.kind](moment.variable),
    isConfirmed: false,
    ...moment,
    hit,
    source: sourceLine(moment.file, moment.line),
    stack: [own, ...stack.slice(1)],
    breakpoint: breakpointAt(recording, execution.statement, hit + inOtherThreads(recording, execution, pair)),
  };
}

/** A breakpoint counts the hits of all threads. */
function inOtherThreads({ threads }: Recording, { statement }: Execution, { thread, reference }: Pair): number {
  const others = threads.filter((_, position) => position !== thread);
  return others.reduce((sum, { executions }) => sum + (executions[statement.id]?.countBefore(reference.time) ?? 0), 0);
}

function breakpointAt({ catalog }: Recording, { file, node, owner }: Statement, hit: number): Breakpoint {
  const { line, column } = node.range.start;
  const isFirst = !catalog.statements.some(
    ({ owner: other, node: { kind, isInert, range } }) =>
      other === owner && kind !== 'entry' && !isInert && range.start.line === line && range.start.column < column,
  );
  return { file, line, ...(isFirst ? {} : { column }), hitCondition: String(hit) };
}

/** `others` counts the executions, until then, of the same text in other instances of a template. */
async function visit(
  { tracer, supervision }: Runs,
  build: Build,
  { plan, threads }: Recording,
  { statement, number }: Execution,
  thread: number,
): Promise<{ stack: readonly StackFrame[]; others: number }> {
  if (supervision.mustStop) return { stack: [], others: 0 };
  supervision.progress('Running the reference to the difference');
  const taps = plan.taps.flatMap((tap): Tap[] => {
    const action = plan.actions[tap.id]!;
    if (action.kind !== 'step' || !action.statement || !isSamePlace(action.statement, statement)) return [];
    return [{ ...tap, id: action.statement === statement ? HALTING : HALTING + 1, readings: [] }];
  });
  let others = 0;
  const sink = {
    batch: () => undefined,
    totals: (_: number, counts: readonly number[]) => void (others += counts[HALTING + 1] ?? 0),
  };
  const { ending } = await tracer.run({
    build,
    limit: 0,
    haltAt: number + 1,
    haltThread: threads.length > 1 ? thread + 1 : undefined,
    prepare: async (mapped) => ({
      program: new TracedProgram(
        mapped.map(({ module }) => module),
        { taps },
      ),
      sink,
    }),
    mustStop: () => supervision.mustStop,
  });
  return ending.kind === 'halted' ? { stack: ending.stack, others } : { stack: [], others: 0 };
}
