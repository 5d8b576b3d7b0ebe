// What `candor coverage --json` prints.
import type { Coverage, FunctionCoverage } from '../../../analysis/coverage/coverage';
import type { Measure } from '../../../analysis/coverage/figures';
import type { FunctionChange } from '../../../analysis/coverage/ranking';

export interface BuildReport extends Omit<Coverage, 'byFunction'> {
  readonly worstFunctions: readonly FunctionCoverage[];
}

export interface CoverageReport extends BuildReport {
  readonly measure: Measure;
  readonly against: (BuildReport & { readonly changedFunctions: readonly FunctionChange[] }) | null;
  readonly failUnder: number | null;
  readonly passed: boolean;
}
