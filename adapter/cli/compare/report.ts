// A comparison, in words.
import type { LeftOut } from '../../../analysis/comparison/values/tally';
import type { Blame } from '../../debugger/comparing/blame';
import type { Comparison, Divergence, Moment } from '../../debugger/comparing/result';
import { bothValues, closingLines, symptomLines } from '../run-report';
import { paragraphs, placeText, plural } from '../text';

const LEFT_OUT: Readonly<Record<keyof LeftOut, string>> = {
  later: 'past the first LIMIT executions of their statement (--all checks them)',
  unavailable: 'not certainly held anywhere in the optimized build',
  unpaired: 'in code whose executions cannot be counted exactly, such as vectorized loops',
  unstable: 'different in two runs of the reference',
  uninitialized: 'made from uninitialized memory',
  pointers: 'pointers to objects that cannot be matched',
  doubted: 'at or after a difference in the same statement',
};

function where({ file, line, function: name, hit, thread }: Divergence | Moment, threads: number): string {
  const parts = [name && `in ${name}`, hit && `execution ${hit}`, threads > 1 && thread && `thread ${thread}`];
  return [placeText(file, line), ...parts.filter(Boolean)].join(', ');
}

function divergenceLines(divergence: Divergence, { threads, symptoms, lastAgreement }: Comparison): string[] {
  const { description, variable, source, line, stack, breakpoint, isConfirmed } = divergence;
  const isValue = variable !== null;
  const quoted = source === null ? [] : [`  ${line} | ${source}`];
  const described = symptoms.flatMap(symptomLines);
  const lines = isValue
    ? [`${description} at ${where(divergence, threads)}:`, ...quoted, ...bothValues(divergence)]
    : described;
  if (isConfirmed)
    lines.push("Given the optimized build's values here, the reference goes on to differ in the same way.");
  if (!isValue && breakpoint === null && line !== null)
    lines.push(`It is at ${where(divergence, threads)}:`, ...quoted);
  if (lastAgreement) {
    const { variable: name, reference } = lastAgreement;
    lines.push(
      '',
      `No value that was compared differs. The last that agrees is ${name} = ${reference} at ${where(lastAgreement, threads)}.`,
    );
  }
  if (stack.length > 0)
    lines.push(
      '',
      'Stack:',
      ...stack.map((frame, depth) => `  #${depth} ${frame.name} at ${placeText(frame.file, frame.line)}`),
    );
  if (isValue && described.length > 0) lines.push('', ...described);
  if (breakpoint) {
    const column = breakpoint.column === undefined ? '' : `, column ${breakpoint.column},`;
    lines.push(
      '',
      `To stop there, set a breakpoint at ${placeText(breakpoint.file, breakpoint.line)}${column} with hit count ${breakpoint.hitCondition}.`,
      ...(threads > 1 ? ['That count is over all threads, and holds only if they run in the same order again.'] : []),
    );
  }
  return lines;
}

function countLines({ compared, leftOut, doubted, divergence }: Comparison, limit: number): string[] {
  const rows = Object.entries(LEFT_OUT).flatMap(([name, reason]) => {
    const count = leftOut[name as keyof LeftOut];
    return count > 0
      ? [`  ${count.toLocaleString('en').padStart(13)}  ${reason.replace('LIMIT', limit.toLocaleString('en'))}`]
      : [];
  });
  const [first] = doubted.filter(({ reason }) => reason === 'supported' || reason === 'solid');
  const hint =
    first && !divergence
      ? [
          `Nothing confirms that ${first.variable} at ${where(first, 1)} is ${first.optimized} and not ${first.reference}, as the debug information has it.`,
        ]
      : [];
  return [`Compared ${plural(compared, 'value')}.${rows.length > 0 ? ' Left out:' : ''}`, ...rows, ...hint];
}

export function reportOf(result: Comparison & { readonly blame: Blame | null }, limit: number): string {
  const { divergence, incomplete, blame } = result;
  const sections = [
    divergence ? divergenceLines(divergence, result) : [`No difference was found${incomplete ? ' so far' : ''}.`],
    blame?.explanation ?? [],
    countLines(result, limit),
    closingLines(result),
  ];
  return paragraphs(sections);
}
