// What is used here of `candor compare --json`, and its words.
import { plural } from '../text/counts';

export interface Divergence {
  readonly description: string;
  readonly reference: string | null;
  readonly optimized: string | null;
  readonly file: string | null;
  readonly line: number | null;
  readonly hit: number | null;
  readonly variable: string | null;
  readonly breakpoint: {
    readonly file: string;
    readonly line: number;
    readonly column?: number;
    readonly hitCondition: string;
  } | null;
}

export interface Comparison {
  readonly compared: number;
  readonly divergence: Divergence | null;
  readonly incomplete: string | null;
  readonly notes: readonly string[];
}

export function divergenceText({ description, variable, hit, reference, optimized }: Divergence): string {
  const when = variable !== null && hit ? ` (execution ${hit})` : '';
  return `${description}: ${reference ?? 'nothing'} in the reference, ${optimized ?? 'nothing'} when optimized${when}`;
}

export function agreementText({ compared, incomplete, notes }: Comparison): string {
  const count = `No difference was found in ${plural(compared, 'value')}.`;
  return [count, ...(incomplete ? [`The check is incomplete: ${incomplete}.`] : []), ...notes].join(' ');
}
