import { basename } from 'node:path';
import type { FunctionName } from '../../../analysis/coverage/coverage';
import { type Figures, type Measure, MEASURES } from '../../../analysis/coverage/figures';
import { aligned, analyzedText, countText, linesText, notesText } from '../survey/text';
import type { BuildReport, CoverageReport } from './report';

const TITLES: Record<Measure, string> = {
  compiler: 'compiler',
  withEntryValues: 'with entry values',
  recovered: 'recovered',
};
const GROUPS = [
  ['parameters', 'Parameters'],
  ['locals', 'Locals'],
  ['total', 'Total'],
] as const;
const HEADINGS = MEASURES.map((measure) => TITLES[measure]);
const BAR_WIDTH = 30;
const LONGEST_NAME = 80;

const percentText = (percent: number): string => `${(Math.floor(percent * 10 + 1e-6) / 10).toFixed(1)}%`;
const changeText = (change: number): string => `${change > 0 ? '+' : ''}${change.toFixed(1)}`;
const percents = ({ percent }: Figures): string[] => MEASURES.map((measure) => percentText(percent[measure]));

function nameText({ name, file, line }: FunctionName): string {
  const short = name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 3)}...` : name;
  return file === null ? short : `${short} (${basename(file)}:${line})`;
}

function summary(report: BuildReport): string[] {
  const rows = GROUPS.map(([group, title]) => {
    const figures = report[group];
    const shares = [...percents(figures), percentText(figures.percent.stale)];
    return [title, countText(figures.variables), ...shares.map((share) => (figures.variables > 0 ? share : '-'))];
  });
  return [
    `Share of each variable's scope that has a location in ${report.binary}${report.isRepaired ? ', as repaired' : ''}`,
    '',
    ...aligned([['', 'variables', ...HEADINGS, 'stale'], ...rows], 0),
  ];
}

function histogram({ histogram: buckets, measure }: CoverageReport): string[] {
  const most = Math.max(1, ...buckets.map((bucket) => bucket[measure]));
  const rows = buckets.map((bucket) => [
    bucket.covered,
    ...MEASURES.map((each) => countText(bucket[each])),
    '#'.repeat(Math.ceil((bucket[measure] * BAR_WIDTH) / most)),
  ]);
  return ['Variables by share covered', '', ...aligned([['', ...HEADINGS, ''], ...rows], 4)];
}

function worst({ worstFunctions, measure }: CoverageReport): string[] {
  const rows = worstFunctions.map((each) => [
    countText(each.bytes.scope - each.bytes[measure]),
    ...percents(each),
    nameText(each),
  ]);
  return rows.length > 0 ? ['Worst functions', '', ...aligned([['bytes lacking', ...HEADINGS, ''], ...rows], 4)] : [];
}

function comparison(report: CoverageReport): string[][] {
  const { against, measure } = report;
  if (!against) return [];
  const changes = GROUPS.map(([group, title]) => [
    title,
    ...MEASURES.map((each) => changeText(report[group].percent[each] - against[group].percent[each])),
  ]);
  const rows = against.changedFunctions.map((each) => [
    percentText(each.otherPercent),
    percentText(each.percent),
    changeText(each.percent - each.otherPercent),
    nameText(each),
  ]);
  return [
    summary(against),
    [
      `Change from ${against.binary} to ${report.binary}, in points`,
      '',
      ...aligned([['', ...HEADINGS], ...changes], 0),
    ],
    rows.length > 0
      ? [`Functions that changed most (${TITLES[measure]})`, '', ...aligned([['from', 'to', 'change', ''], ...rows], 3)]
      : [],
  ];
}

function failure({ passed, total, measure, failUnder, against }: CoverageReport): string[] {
  const floor = failUnder === null ? `${against?.total.percent[measure]}% in ${against?.binary}` : `${failUnder}%`;
  return passed ? [] : [`The total (${TITLES[measure]}) is ${total.percent[measure]}%, which is under ${floor}.`];
}

export function tableOf(report: CoverageReport): string {
  const notes = [...analyzedText(report.functions), ...notesText([...report.notes, ...(report.against?.notes ?? [])])];
  return [summary(report), histogram(report), worst(report), ...comparison(report), notes, failure(report)]
    .filter((lines) => lines.length > 0)
    .map(linesText)
    .join('\n');
}
