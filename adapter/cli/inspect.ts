import { parseArgs } from 'node:util';
import { UserError } from '../debugger/errors';
import { inspectCore, inspectLine, type LineRequest } from './inspect/observe';
import { tableOf } from './inspect/table';

const HELP = `Usage: candor inspect --break FILE:LINE [--hits N] [OPTIONS] -- PROGRAM [ARGS]
       candor inspect --core FILE [OPTIONS] PROGRAM

Prints the stack and each variable, beside what plain gdb shows. The program runs once, and is ended after the last
hit. Its own output goes to standard error.

  --break FILE:LINE   Where to stop
  --hits N            Print the first N stops there (default 1)
  --core FILE         Look at a core file instead of running the program
  --frames N          Print at most N frames of each stack (default 16)
  --json              Print JSON

Exit status: 0 if a stop was printed, 2 otherwise.
`;

const OPTIONS = {
  break: { type: 'string' },
  hits: { type: 'string' },
  core: { type: 'string' },
  frames: { type: 'string' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

export async function inspect(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    process.stdout.write(HELP);
    return 0;
  }
  const [program, ...programArgs] = positionals;
  if (program === undefined) throw new UserError('Name the program. See candor inspect --help.');
  if (values.core !== undefined && (values.break ?? values.hits ?? programArgs[0]) !== undefined) {
    throw new UserError('A core file cannot run, so --core takes no --break, --hits or arguments.');
  }
  const frames = count('--frames', values.frames ?? '16');
  const stops = await (values.core === undefined
    ? inspectLine({ ...place(values.break), hits: count('--hits', values.hits ?? '1'), frames, program, programArgs })
    : inspectCore(program, values.core, frames));
  process.stdout.write(values.json ? `${JSON.stringify({ stops }, null, 2)}\n` : stops.map(tableOf).join('\n'));
  return 0;
}

function place(text: string | undefined): Pick<LineRequest, 'file' | 'line'> {
  const [, file, line] = /^(.+):([1-9]\d{0,8})$/.exec(text ?? '') ?? [];
  if (file === undefined) throw new UserError('Give --break FILE:LINE, such as --break main.c:12, or --core FILE.');
  return { file, line: Number(line) };
}

function count(option: string, text: string): number {
  if (!/^[1-9]\d{0,4}$/.test(text)) throw new UserError(`${option} takes a number from 1 to 99999.`);
  return Number(text);
}
