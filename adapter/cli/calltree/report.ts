// How two call trees differ, in words.
import type { TreeComparison } from '../../debugger/calltree/against';
import type { CallExample, KindSummary } from '../../debugger/calltree/summaries';
import { closingLines, symptomLines } from '../run-report';
import { paragraphs, placeText, plural } from '../text';

const TITLES = {
  real: 'Real changes of behaviour',
  unexpected: "Faults in the compiler's debug information",
  expected: 'Expected effects of optimization',
} as const;

function callText(call: CallExample | null): string {
  if (!call) return 'no such call';
  const returns =
    call.returnLine === undefined ? '' : `, returning at ${call.returnLine ? `line ${call.returnLine}` : 'no line'}`;
  const through = call.through
    .slice(0, 4)
    .map(({ name, line }) => `, which calls ${name}${line ? ` at line ${line}` : ''}`);
  const place = call.line ? ` at ${placeText(call.file, call.line)}` : ', with no line';
  return `${call.name}${place}${call.count > 1 ? `, ${plural(call.count, 'time')}` : ''}${returns}${through.join('')}`;
}

function kindLines({ kind, description, count, first: { reference, optimized, stack } }: KindSummary): string[] {
  const sides =
    reference || optimized ? [`reference: ${callText(reference)}`, `optimized: ${callText(optimized)}`] : [];
  const callers = stack
    .slice(0, 3)
    .map(({ name, file, line }) => `in ${name}${line ? ` at ${placeText(file, line)}` : ''}`);
  return [
    `  ${description} (${kind}): ${plural(count, 'place')}`,
    ...[...sides, ...callers].map((line) => `      ${line}`),
  ];
}

export function reportOf(result: TreeComparison): string {
  const { calls, symptoms } = result;
  const groups = (['real', 'unexpected', 'expected'] as const).map((group) => {
    const count = result[group].reduce((sum, each) => sum + each.count, 0);
    return [`${TITLES[group]}: ${count || 'none'}`, ...result[group].flatMap(kindLines)];
  });
  const sections = [
    [
      `The reference made ${plural(calls.reference, 'call')}, and the optimized build ${calls.optimized.toLocaleString('en')}.`,
    ],
    ...groups,
    symptoms.flatMap(symptomLines),
    closingLines(result),
  ];
  return paragraphs(sections);
}
