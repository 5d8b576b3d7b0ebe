// Scores the stops at one sampled line against that line's executions at -O0.
import { basename } from 'node:path';
import type { ExpectedFrame, Sample } from './expectations';
import { gradeOf, type ExpectedNumber, type Grade } from './numbers';
import { STOPS_PER_LINE, type ShownFrame } from './visit';

/** lldb prints six digits or so. */
const TOLERANCE = 1e-5;

export interface ScoredValue {
  /** Which execution of the line, from 1. */
  hit: number;
  depth: number;
  name: string;
  expected: ExpectedNumber;
  shown?: string;
  /** `missed` when the stop was not made, or the stack had already gone astray at this depth. */
  grade: Grade | 'missed';
  method?: string;
}

export interface Score {
  stopsDue: number;
  stopsMade: number;
  /** Stops at the line that match no execution. */
  stopsExtra: number;
  stacksRight: number;
  values: ScoredValue[];
}

interface Pair {
  values: ScoredValue[];
  isStackRight: boolean;
}

const BRACKETED = /<[^<>]*>|\([^()]*\)|\[[^[\]]*\]|\{[^{}]*\}/;

/** Debuggers spell one function in many ways; this keeps the last identifier outside any brackets. */
export function plainName(spelling: string): string {
  let name = spelling.replaceAll(/operator\W+/g, 'operator ');
  while (BRACKETED.test(name)) name = name.replace(BRACKETED, '');
  if (name.includes('operator')) return 'operator';
  const words = name.replaceAll(/\.(cold|constprop|isra|llvm|lto_priv|part|specialized)[\w.]*/g, '').match(/~?\w+/g);
  return words?.findLast((word) => word !== 'const') ?? '';
}

/** gdb cannot demangle a few names even at -O0, and those match anything. */
function isSameFunction(shown: ShownFrame | undefined, { name }: ExpectedFrame): boolean {
  return shown !== undefined && (name?.startsWith('_Z') || plainName(shown.name) === plainName(name ?? ''));
}

function pairOf(stop: ShownFrame[], execution: ExpectedFrame[], hit: number): Pair {
  const astrayAt = execution.findIndex((frame, depth) => !isSameFunction(stop[depth], frame));
  const values = execution.flatMap((frame, depth) =>
    Object.entries(frame.values).map(([name, expected]): ScoredValue => {
      const row = { hit, depth, name, expected };
      if (astrayAt >= 0 && depth >= astrayAt) return { ...row, grade: 'missed' };
      const { value, currency } = stop[depth]!.variables.findLast((variable) => variable.name === name) ?? {};
      return { ...row, shown: value, grade: gradeOf(value, expected, TOLERANCE), method: currency?.method };
    }),
  );
  return { values, isStackRight: astrayAt < 0 && stop.length === execution.length };
}

/** Any pair is better than none, and one wrong or missed value outweighs all the right ones. */
function merit({ values }: Pair): number {
  const points = { right: 1, doubted: 1, warned: 0, absent: 0, wrong: -1000, missed: -1000 };
  return values.reduce((total, { grade }) => total + points[grade], 1_000_000);
}

/**
 * The order-keeping pairing of stops with executions that has the most merit. A vectorized loop may thus skip
 * iterations without its values counting as wrong, which makes the share of wrong values a lower bound.
 */
function kindestPairing(stops: ShownFrame[][], executions: ExpectedFrame[][]): Pair[] {
  type Pairing = { total: number; pairs: Pair[] };
  const known = new Map<string, Pairing>();

  function best(stopCount: number, hit: number): Pairing {
    if (stopCount === 0 || hit === 0) return { total: 0, pairs: [] };
    const key = `${stopCount} ${hit}`;
    if (known.has(key)) return known.get(key)!;
    const [stop, execution] = [stops[stopCount - 1]!, executions[hit - 1]!];
    const options = [best(stopCount, hit - 1), best(stopCount - 1, hit)];
    if (isSameFunction(stop[0], execution[0]!)) {
      const [before, pair] = [best(stopCount - 1, hit - 1), pairOf(stop, execution, hit)];
      options.push({ total: before.total + merit(pair), pairs: [...before.pairs, pair] });
    }
    known.set(key, options.sort((a, b) => b.total - a.total)[0]!);
    return known.get(key)!;
  }

  return best(stops.length, executions.length).pairs;
}

/** A stop that is shown at another line counts as missed, so its values are never called wrong. */
export function score({ file, line, executions }: Sample, stops: ShownFrame[][]): Score {
  const here = stops.filter(([top]) => top?.line === line && basename(top.file ?? '') === basename(file));
  const made = kindestPairing(here, executions);
  const due = executions.slice(0, STOPS_PER_LINE);
  const missed = due.map((execution, index) => pairOf([], execution, index + 1)).slice(made.length);
  return {
    stopsDue: due.length,
    stopsMade: made.length,
    stopsExtra: here.length - made.length,
    stacksRight: made.filter(({ isStackRight }) => isStackRight).length,
    values: [...made, ...missed].flatMap(({ values }) => values),
  };
}
