// Turns the scores of sampled lines into the rows of the tables.
import { percent, shares } from './numbers';
import type { Score } from './score';
import type { Visit } from './visit';

export type Result = Score & Omit<Visit, 'stops'>;

export function accuracy(results: Result[]) {
  const total = (key: 'stopsDue' | 'stopsMade' | 'stopsExtra' | 'stacksRight') =>
    results.reduce((sum, result) => sum + result[key], 0);
  const values = results.flatMap((result) => result.values);
  const gradesOf = (isTop: boolean) => values.filter(({ depth }) => (depth === 0) === isTop).map(({ grade }) => grade);
  const callers = shares(gradesOf(false), ['right', 'wrong']);
  return {
    values: gradesOf(true).length,
    ...shares(gradesOf(true), ['right', 'wrong', 'warned', 'doubted', 'absent', 'missed']),
    callerRight: callers.right,
    callerWrong: callers.wrong,
    stops: percent(total('stopsMade'), total('stopsDue')),
    extra: total('stopsExtra'),
    stacks: percent(total('stacksRight'), total('stopsMade')),
    errors: results.filter(({ error }) => error !== undefined).length,
  };
}

/** Of the right values that were recovered, the percentage that each method gave, largest first. */
export function methodShares(results: Result[], isTop: boolean) {
  const right = results
    .flatMap(({ values }) => values)
    .filter(({ grade, depth }) => grade === 'right' && (depth === 0) === isTop);
  const methods = right.flatMap(({ method }) => method ?? []);
  const sorted = Object.entries(shares(methods, [...new Set(methods)])).sort(([, a], [, b]) => b! - a!);
  return { right: right.length, recovered: methods.length, ...Object.fromEntries(sorted) };
}
