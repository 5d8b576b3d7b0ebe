import { parseArgs } from 'node:util';
import { blame, type Blame, checkBuildCommand } from '../debugger/comparing/blame';
import { compare as compareBuilds } from '../debugger/comparing/compare';
import { gather } from '../debugger/comparing/evidence';
import { withEarliestCause } from '../debugger/comparing/experiments';
import { Runs } from '../debugger/comparing/runs';
import { selectionOf } from '../debugger/comparing/selection';
import { UserError } from '../debugger/errors';
import { openBuilds } from '../debugger/tracing/build';
import { Tracer } from '../debugger/tracing/tracer';
import { reportOf } from './compare/report';
import { numberOption, RUN_OPTIONS, splitArguments, Supervisor } from './supervisor';

const DEFAULT_HITS = 1000;

const HELP = `Usage: candor compare REFERENCE OPTIMIZED [OPTIONS] [-- ARGS]

Finds the first place where two builds of one source compute different values. Both need -g.

The program runs more than once: each build at least once, the reference at least twice, and many times to trace a
difference back or with --blame. Whatever it does to files or the network, it does each time.

  --stdin FILE        The input of every run (default: none). Use - for this command's own
  --hits N            Check the first N executions of each statement (default ${DEFAULT_HITS})
  --all               Check every execution
  --file FILE         Check only this source file: a path, or the end of one. May be repeated; * is a wildcard
  --function NAME     Check only this function. May be repeated; * is a wildcard
  --tolerance X       The relative difference allowed between floats (default 1e-5 for float, 1e-9 for double)
  --blame COMMAND     Find the optimization that brings the difference about. COMMAND builds the optimized program,
                      with {flags} and {output} in it: --blame 'gcc -g -O2 {flags} main.c -o {output}'
  --timeout SECONDS   Stop after this long, and report what was found
  --progress          Show progress even when standard error is not a terminal
  --json              Print JSON

Exit status: 0 if no difference was found, 1 if one was, 2 for an error.
`;

const OPTIONS = {
  ...RUN_OPTIONS,
  hits: { type: 'string' },
  all: { type: 'boolean' },
  file: { type: 'string', multiple: true },
  function: { type: 'string', multiple: true },
  tolerance: { type: 'string' },
  blame: { type: 'string' },
} as const;

export async function compare(commandLine: string[]): Promise<number> {
  const [own, args] = splitArguments(commandLine);
  const { values, positionals } = parseArgs({ args: own, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    process.stdout.write(HELP);
    return 0;
  }
  if (positionals.length !== 2)
    throw new UserError("Name the reference build and the optimized build. The program's arguments go after --.");
  if (values.all && values.hits !== undefined) throw new UserError('Give either --all or --hits.');
  const limit = values.all ? Infinity : numberOption('--hits', values.hits ?? String(DEFAULT_HITS), true);
  const tolerance = values.tolerance === undefined ? undefined : numberOption('--tolerance', values.tolerance, false);
  if (values.blame !== undefined) checkBuildCommand(values.blame);
  const supervisor = new Supervisor(values);
  const builds = openBuilds(positionals[0]!, positionals[1]!);
  const tracer = await Tracer.start({ args, stdin: values.stdin, programName: builds.reference.path });
  const runs = new Runs(tracer, selectionOf(limit, values.file ?? [], values.function ?? []), supervisor);
  try {
    const evidence = await withEarliestCause(runs, builds, await gather(runs, builds, tolerance));
    const comparison = await compareBuilds(runs, builds, evidence);
    const cause: Blame | null =
      values.blame !== undefined && comparison.divergence
        ? await blame(values.blame, runs, builds, evidence, tolerance)
        : null;
    supervisor.end();
    const result = { ...comparison, blame: cause };
    process.stdout.write(values.json ? `${JSON.stringify(result, null, 2)}\n` : reportOf(result, limit));
    return comparison.divergence ? 1 : 0;
  } finally {
    supervisor.end();
    runs.close();
    await tracer.close();
  }
}
