import { parseArgs } from 'node:util';
import { FormatError } from '../../analysis/elf/format-error';
import { repair as repairOf, type RepairReport, type Tally } from '../../analysis/repair/repair';
import { UserError } from '../debugger/errors';
import { checkOutput, writeOutput } from './repair/output';
import { SURVEY_HELP, SURVEY_OPTIONS, surveying } from './survey/options';
import { aligned, analyzedText, countText, linesText, notesText } from './survey/text';

const HELP = `Usage: candor repair BINARY -o OUTPUT [OPTIONS]

Writes a copy of a program or shared library with better DWARF, for any debugger: locations that Candor can establish
without running it are added, and stale ones are corrected or removed. Code and data stay as they are.

  -o, --output OUTPUT     Where to write the copy
${SURVEY_HELP}

Exit status: 0 if the copy was written, 2 otherwise.
`;

const OPTIONS = { ...SURVEY_OPTIONS, output: { type: 'string', short: 'o' } } as const;

export async function repair(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    process.stdout.write(HELP);
    return 0;
  }
  const [[binary, extra], { output }] = [positionals, values];
  if (binary === undefined || extra !== undefined) throw new UserError('Name one binary. See candor repair --help.');
  if (!output) throw new UserError('Name the copy with -o OUTPUT. The input is never changed.');
  const report = await surveying(binary, values, false, async (module, options) => {
    checkOutput(output, [binary, module.debugFile?.path ?? binary]);
    try {
      const { report, bytes } = await repairOf(module, options);
      writeOutput(output, binary, bytes);
      return report;
    } catch (error) {
      throw error instanceof FormatError ? new UserError(`${binary} cannot be repaired: ${error.message}.`) : error;
    }
  });
  process.stdout.write(
    values.json ? `${JSON.stringify({ binary, output, ...report }, null, 2)}\n` : textOf(report, output),
  );
  return 0;
}

function textOf(report: RepairReport, output: string): string {
  if (report.isUnchanged) return linesText([`Wrote ${output}. The input was already repaired, and nothing changed.`]);
  const row = (title: string, { variables, bytes }: Tally): string[] => [title, countText(variables), countText(bytes)];
  const rows = [row('added', report.added), row('corrected', report.corrected), row('removed', report.removed)];
  return linesText([
    `Wrote ${output}.`,
    '',
    ...aligned([['Locations', 'variables', 'bytes of code'], ...rows], 0),
    '',
    `Tail-call sites added: ${countText(report.tailCalls)}.`,
    ...analyzedText(report.functions),
    ...notesText(report.notes),
  ]);
}
