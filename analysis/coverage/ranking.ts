// Picks out the functions that are worth a look.
import { basename } from 'node:path';
import { memo } from '../memo';
import type { Coverage, FunctionCoverage, FunctionName } from './coverage';
import type { Measure } from './figures';

export interface FunctionChange extends FunctionName {
  readonly percent: number;
  readonly otherPercent: number;
}

/** By the bytes that lack a location, so that a tiny function with no coverage does not hide a large one. */
export function worstFunctions({ byFunction }: Coverage, measure: Measure, count: number): FunctionCoverage[] {
  const lacking = ({ bytes }: FunctionCoverage): number => bytes.scope - bytes[measure];
  return byFunction
    .filter((each) => lacking(each) > 0)
    .sort((a, b) => lacking(b) - lacking(a))
    .slice(0, count);
}

/** Of the functions that both builds have, those whose share differs most. Builds may be from different folders. */
export function changedFunctions(own: Coverage, other: Coverage, measure: Measure, count: number): FunctionChange[] {
  const keyOf = ({ name, file }: FunctionName): string => `${name}\0${basename(file ?? '')}`;
  const namesakes = new Map<string, FunctionCoverage[]>();
  for (const each of other.byFunction) memo(namesakes, keyOf(each), () => []).push(each);
  const changes = own.byFunction.flatMap((each): FunctionChange[] => {
    const { name, file, line, percent } = each;
    const rivals = namesakes.get(keyOf(each)) ?? [];
    const twin = rivals.length === 1 ? rivals[0] : rivals.find((rival) => rival.line === line);
    const differs = twin && twin.percent[measure] !== percent[measure];
    return differs ? [{ name, file, line, percent: percent[measure], otherPercent: twin.percent[measure] }] : [];
  });
  const size = ({ percent, otherPercent }: FunctionChange): number => Math.abs(percent - otherPercent);
  return changes.sort((a, b) => size(b) - size(a)).slice(0, count);
}
