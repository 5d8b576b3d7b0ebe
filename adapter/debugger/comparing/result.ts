// What `candor compare --json` prints. docs/compare.md describes each field.
import type { LeftOut } from '../../../analysis/comparison/values/tally';
import type { Symptom } from '../tracing/symptoms';
import type { StackFrame } from '../tracing/stack';

/** One execution of a statement, and one of its values. */
export interface Moment {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly function: string;
  readonly hit: number;
  readonly thread: number;
  readonly variable: string;
  readonly reference: string;
  readonly optimized: string;
}

export interface Breakpoint {
  readonly file: string;
  readonly line: number;
  /** Only where the statement is not the first on its line. */
  readonly column?: number;
  readonly hitCondition: string;
}

type Nullable<Fields> = { readonly [Name in keyof Fields]: Fields[Name] | null };

export interface Divergence extends Nullable<Moment> {
  readonly kind: 'variable' | 'store' | 'branch' | 'result' | 'argument' | 'output' | 'exit' | 'crash' | 'hang';
  /** What differs, in a few words. */
  readonly description: string;
  /** Given the optimized build's values there, the reference goes on to differ as that build does. */
  readonly isConfirmed: boolean;
  readonly source: string | null;
  readonly stack: readonly StackFrame[];
  readonly breakpoint: Breakpoint | null;
}

export interface Comparison {
  readonly compared: number;
  readonly divergence: Divergence | null;
  readonly symptoms: readonly Symptom[];
  readonly lastAgreement: Moment | null;
  readonly leftOut: LeftOut;
  /** Differences that are not believed, or that nothing confirms. */
  readonly doubted: readonly (Moment & { readonly reason: string })[];
  readonly threads: number;
  readonly incomplete: string | null;
  readonly notes: readonly string[];
}
