// Compares what a session showed with the executions of the -O0 build.
import { gradeOf, type ExpectedNumber } from '../bench/numbers';
import type { Observation, Shown, ShownFrame, ShownStop } from './observe';
import type { Case, Execution } from './prepare';

export const FAULT_KINDS = {
  wrong: 'a wrong value without a warning, or an assigned variable called uninitialized',
  frame: 'a frame that the -O0 stack does not have, or has at another line',
  extra: 'more stops at a line than it has executions',
  missed: 'fewer stops than executions, at a breakpoint that gave no notice',
  order: 'stops in another order than the source runs them',
  error: 'a failed request, a crash, a hang, or another exit status',
};

export interface Fault {
  kind: keyof typeof FAULT_KINDS;
  line?: number;
  /** Counts the stops at the line, from 1. */
  hit?: number;
  text: string;
}

/** One expected value, and how it was shown. */
export interface Comparison {
  where: 'top frame' | 'callers' | 'globals';
  grade: ReturnType<typeof gradeOf>;
  method?: string;
  text: string;
}

export interface Judgement {
  faults: Fault[];
  comparisons: Comparison[];
  /** Stops made, but no more for a line than it has executions. */
  stopsMade: number;
}

const lineOf = ({ frames }: Execution | ShownStop) => frames[0]?.line;
const stackText = ({ frames }: Execution | ShownStop) => frames.map(({ name, line }) => `${name}:${line}`).join(' < ');

/** The places in the -O0 stack that the frames may stand for, taken as early as possible; -1 from the first misfit. */
function matchFrames(shown: ShownFrame[], expected: Execution['frames']): number[] {
  let next = 0;
  return shown.map(({ name, line }) => {
    const index = expected.findIndex((frame, at) => at >= next && frame.name === name && frame.line === line);
    next = index < 0 ? Infinity : index + 1;
    return index;
  });
}

function compareValues(
  where: Comparison['where'],
  label: string,
  shown: Record<string, Shown>,
  expected: Record<string, ExpectedNumber>,
): Comparison[] {
  return Object.entries(expected).map(([path, value]) => {
    const { text, method } = shown[path] ?? shown[/\w+/.exec(path)![0]] ?? {};
    const grade = text?.startsWith('<uninitialized') ? 'wrong' : gradeOf(shown[path]?.text, value, 1e-8);
    return {
      where,
      grade,
      method,
      text: `${label} ${path} is ${value}, shown ${text}${method ? ` by ${method}` : ''}`,
    };
  });
}

function compareStop(stop: ShownStop, execution: Execution): { comparisons: Comparison[]; isStackTrue: boolean } {
  const earliest = matchFrames(stop.frames, execution.frames);
  const latest = matchFrames(stop.frames.toReversed(), execution.frames.toReversed()).reverse();
  const comparisons = stop.frames.flatMap((frame, depth) => {
    const index = earliest[depth]!;
    // When recursion became a loop, a caller could stand for any of several activations.
    const isCertain = depth === 0 ? index === 0 : index > 0 && index === execution.frames.length - 1 - latest[depth]!;
    if (!isCertain) return [];
    const where = depth === 0 ? 'top frame' : 'callers';
    return compareValues(where, `frame ${depth} (${frame.name})`, frame.values, execution.frames[index]!.values);
  });
  comparisons.push(...compareValues('globals', 'global', stop.globals, execution.globals));
  return { comparisons, isStackTrue: earliest[0] === 0 && !earliest.includes(-1) };
}

/** With as many stops as executions they pair in order. Otherwise a stop gets the execution that suits it best. */
function judgeLine(line: number, stops: ShownStop[], executions: Execution[], judgement: Judgement): void {
  const wrongIn = ({ comparisons }: { comparisons: Comparison[] }) =>
    comparisons.filter(({ grade }) => grade === 'wrong');
  const isExact = stops.length === executions.length;
  stops.forEach((stop, index) => {
    const [best] = (isExact ? [executions[index]!] : executions)
      .map((execution) => ({ execution, ...compareStop(stop, execution) }))
      .sort((a, b) => Number(b.isStackTrue) - Number(a.isStackTrue) || wrongIn(a).length - wrongIn(b).length);
    if (!best) return;
    const place = { line, hit: index + 1 };
    const caveat = isExact ? '' : ' (against the nearest execution)';
    judgement.comparisons.push(...best.comparisons);
    judgement.faults.push(
      ...wrongIn(best).map(({ text }) => ({ kind: 'wrong' as const, ...place, text: text + caveat })),
    );
    if (!best.isStackTrue) {
      const text = `the stack is ${stackText(best.execution)}, shown ${stackText(stop)}${caveat}`;
      judgement.faults.push({ kind: 'frame', ...place, text });
    }
  });
}

export function judge(test: Pick<Case, 'lines' | 'executions' | 'exitCode'>, seen: Observation): Judgement {
  const errors = [...seen.errors];
  const hasEnded = seen.exitCode !== undefined;
  if (seen.exitCode !== test.exitCode && (hasEnded || errors.length === 0)) {
    errors.push(`the exit status is ${test.exitCode}, shown ${seen.exitCode}`);
  }
  const faults = errors.map((text): Fault => ({ kind: 'error', text }));
  const judgement: Judgement = { faults, comparisons: [], stopsMade: 0 };

  const exactLines = new Set<number | undefined>();
  for (const line of test.lines) {
    const stops = seen.stops.filter((stop) => lineOf(stop) === line);
    const executions = test.executions.filter((execution) => lineOf(execution) === line);
    judgeLine(line, stops, executions, judgement);
    judgement.stopsMade += Math.min(stops.length, executions.length);
    if (stops.length === executions.length) {
      exactLines.add(line);
    } else if (hasEnded && !seen.excusedLines.includes(line)) {
      const kind = stops.length > executions.length ? 'extra' : 'missed';
      faults.push({ kind, line, text: `${executions.length} executions, ${stops.length} stops` });
    }
  }

  // Only a breakpoint that moved may stop at a line that has none.
  const strays = seen.excusedLines.length > 0 ? [] : seen.stops.filter((stop) => !test.lines.includes(lineOf(stop)!));
  for (const line of new Set(strays.map(lineOf))) faults.push({ kind: 'extra', line, text: 'no breakpoint is here' });

  const [shown, expected] = [seen.stops, test.executions].map((all) =>
    all.map(lineOf).filter((line) => exactLines.has(line)),
  );
  const first = expected!.findIndex((line, index) => shown![index] !== line);
  if (first >= 0)
    faults.push({ kind: 'order', line: shown![first], text: `stopped here before line ${expected![first]}` });
  return judgement;
}

export function faultText({ kind, line, hit, text }: Fault): string {
  return `${kind}${line ? ` at line ${line}` : ''}${hit ? ` hit ${hit}` : ''}: ${text}`;
}
