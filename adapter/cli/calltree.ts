import { parseArgs } from 'node:util';
import { withOwnCallsOnly } from '../../analysis/calltree/own-calls';
import { against } from '../debugger/calltree/against';
import { CallTracer } from '../debugger/calltree/trace';
import { UserError } from '../debugger/errors';
import { Build, openBuilds } from '../debugger/tracing/build';
import { endingText } from '../debugger/tracing/outcomes';
import { reasonForCut } from '../debugger/tracing/supervision';
import { Tracer } from '../debugger/tracing/tracer';
import { traceEvents, treeText } from './calltree/formats';
import { reportOf } from './calltree/report';
import { MAX_DEPTH, type ViewLimits, viewOf } from './calltree/view';
import { numberOption, RUN_OPTIONS, splitArguments, Supervisor } from './supervisor';
import { printable } from './text';

const DEFAULT_ROWS = 100_000;
const MAX_ROWS = 1_000_000;
const FORMATS = ['tree', 'json', 'trace'];

const HELP = `Usage: candor calltree PROGRAM [OPTIONS] [-- ARGS]
       candor calltree PROGRAM --against REFERENCE [OPTIONS] [-- ARGS]

Prints the calls that a run makes, in the source's terms: inlined and tail calls are restored, and repeats are folded.
With --against it prints how the tree differs from that of another build of the same source. Builds need -g.

The program runs more than once with --against, and also when it is large. Whatever it does to files or the network, it
does each time. Its own output is not shown.

  --against REFERENCE   Compare with this build, usually one made with -O0
  --strict              With --against: faults in the compiler's debug information count as differences too
  --format FORMAT       tree (default), json, or trace for Trace Events, which Perfetto and speedscope open
  --json                The same as --format json
  --own                 Show a call of the standard library without its inner calls, but for those back into the program
  --depth N             Show calls at most N deep (at most ${MAX_DEPTH}, the default)
  --max-calls N         Show at most N calls, by leaving out the deepest (default ${DEFAULT_ROWS})
  --stdin FILE          The input of every run (default: none). Use - for this command's own
  --timeout SECONDS     Stop after this long, and print what was seen
  --progress            Show progress even when standard error is not a terminal

Exit status: 0 if all is well, 1 if --against found a real change of behaviour, 2 for an error.
`;

const OPTIONS = {
  ...RUN_OPTIONS,
  against: { type: 'string' },
  strict: { type: 'boolean' },
  format: { type: 'string' },
  own: { type: 'boolean' },
  depth: { type: 'string' },
  'max-calls': { type: 'string' },
} as const;

export async function calltree(commandLine: string[]): Promise<number> {
  const [own, args] = splitArguments(commandLine);
  const { values, positionals } = parseArgs({ args: own, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    process.stdout.write(HELP);
    return 0;
  }
  if (positionals.length !== 1) throw new UserError('Name one program. Its arguments go after --.');
  const format = values.format ?? (values.json ? 'json' : 'tree');
  if (!FORMATS.includes(format) || (values.json && format !== 'json'))
    throw new UserError('Give one --format: tree, json or trace.');
  if (values.against === undefined && values.strict) throw new UserError('--strict needs --against.');
  if (values.against !== undefined && (format === 'trace' || values.own))
    throw new UserError(`${values.own ? '--own' : 'A trace'} is for one build. Leave out --against.`);
  const limits = {
    depth: bounded('--depth', values.depth, MAX_DEPTH, MAX_DEPTH),
    rows: bounded('--max-calls', values['max-calls'], DEFAULT_ROWS, MAX_ROWS),
  };
  const supervisor = new Supervisor(values);
  const builds = values.against === undefined ? undefined : openBuilds(values.against, positionals[0]!);
  const build = builds?.reference ?? new Build(positionals[0]!);
  const tracer = await Tracer.start({ args, stdin: values.stdin, programName: build.path });
  try {
    const calls = new CallTracer(tracer, supervisor);
    if (!builds) return await printTree(calls, supervisor, build, { format, limits, isOwnOnly: values.own });
    const result = await against(calls, builds);
    supervisor.end();
    process.stdout.write(format === 'json' ? `${JSON.stringify(result, null, 2)}\n` : reportOf(result));
    return result.real.length > 0 || (values.strict && result.unexpected.length > 0) ? 1 : 0;
  } finally {
    supervisor.end();
    await tracer.close();
  }
}

function bounded(option: string, text: string | undefined, usual: number, most: number): number {
  const number = text === undefined ? usual : numberOption(option, text, true);
  if (number > most) throw new UserError(`${option} can be at most ${most}.`);
  return number;
}

async function printTree(
  calls: CallTracer,
  supervisor: Supervisor,
  build: Build,
  { format, limits, isOwnOnly }: { format: string; limits: ViewLimits; isOwnOnly?: boolean },
): Promise<number> {
  const { sink, ending } = await calls.trace(build, 'Tracing', () => supervisor.isInterrupted);
  const incomplete = ending.kind === 'stopped' ? reasonForCut(supervisor, !supervisor.mustStop) : null;
  const roots = isOwnOnly ? withOwnCallsOnly(sink.roots, calls.forest) : sink.roots;
  const threads = await viewOf(roots, limits, (name) => calls.tracer.demangle(name));
  const notes = [...calls.notices];
  supervisor.end();
  if (format === 'json') {
    process.stdout.write(`${JSON.stringify({ threads, ending: endingText(ending), incomplete, notes })}\n`);
    return 0;
  }
  process.stdout.write(
    format === 'tree' ? treeText(threads) : `${JSON.stringify(traceEvents(threads, limits.rows))}\n`,
  );
  if (incomplete) notes.push(`The tree is incomplete: ${incomplete}.`);
  if (ending.kind === 'killed') notes.push(`The program was ${endingText(ending)}.`);
  for (const note of notes) process.stderr.write(`candor calltree: ${printable(note)}\n`);
  return 0;
}
