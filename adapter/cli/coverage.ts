import { parseArgs } from 'node:util';
import { type Coverage, coverageOf } from '../../analysis/coverage/coverage';
import type { Measure } from '../../analysis/coverage/figures';
import { changedFunctions, worstFunctions } from '../../analysis/coverage/ranking';
import { UserError } from '../debugger/errors';
import type { BuildReport, CoverageReport } from './coverage/report';
import { tableOf } from './coverage/table';
import { SURVEY_HELP, SURVEY_OPTIONS, surveying } from './survey/options';

const HELP = `Usage: candor coverage BINARY [--against OTHER] [--fail-under PERCENT] [OPTIONS]

Prints how much of each variable's scope has a location: as the compiler left it, with entry values, and after the
recovery that needs no running program.

  --against OTHER         Compare with another build
  --fail-under PERCENT    Fail if the total is lower
  --measure NAME          What those two and the ranking go by: compiler, entry-values or recovered (default)
  --functions N           List the N worst functions (default 10)
${SURVEY_HELP}

Exit status: 1 if the total is under --fail-under, or without that option under OTHER's; 2 for an error; otherwise 0.
`;

const OPTIONS = {
  ...SURVEY_OPTIONS,
  against: { type: 'string' },
  'fail-under': { type: 'string' },
  measure: { type: 'string', default: 'recovered' },
  functions: { type: 'string', default: '10' },
} as const;

const MEASURES = new Map<string, Measure>([
  ['compiler', 'compiler'],
  ['entry-values', 'withEntryValues'],
  ['recovered', 'recovered'],
]);

export async function coverage(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    process.stdout.write(HELP);
    return 0;
  }
  const [binary, extra] = positionals;
  if (binary === undefined || extra !== undefined) throw new UserError('Name one binary. See candor coverage --help.');
  const measure = MEASURES.get(values.measure);
  if (!measure) throw new UserError('--measure takes compiler, entry-values or recovered.');
  if (!/^\d{1,7}$/.test(values.functions)) throw new UserError('--functions takes a count, such as 20.');
  const [count, failUnder] = [Number(values.functions), percentOf(values['fail-under'])];

  const measured = (path: string): Promise<Coverage> => surveying(path, values, true, coverageOf);
  const reportOf = (whole: Coverage): BuildReport => {
    const { byFunction, ...figures } = whole;
    return { ...figures, worstFunctions: worstFunctions(whole, measure, count) };
  };
  const other = values.against === undefined ? undefined : await measured(values.against);
  const own = await measured(binary);
  const floor = failUnder ?? other?.total.percent[measure] ?? 0;
  const report: CoverageReport = {
    ...reportOf(own),
    measure,
    against: other ? { ...reportOf(other), changedFunctions: changedFunctions(own, other, measure, count) } : null,
    failUnder: failUnder ?? null,
    passed: own.total.percent[measure] >= floor,
  };
  process.stdout.write(values.json ? `${JSON.stringify(report, null, 2)}\n` : tableOf(report));
  return report.passed ? 0 : 1;
}

function percentOf(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const percent = /^\d+(\.\d+)?%?$/.test(text) ? parseFloat(text) : NaN;
  if (!(percent <= 100)) throw new UserError('--fail-under takes a percentage from 0 to 100.');
  return percent;
}
