// Prepares gdb, and the surroundings of a program that it will start.
import type { Gdb } from '../../gdb/gdb';
import { UNBUFFERED } from '../../gdb/process';
import { setOption, unsetVariable } from '../../gdb/target';
import { messageOf, UserError } from '../errors';
import type { LaunchConfig, SetupCommand } from './config';
import { shellWord } from './shell';

const DEFAULTS = [
  // `main`'s arguments are recovered from its caller.
  'set backtrace past-main on',
  // gdb would otherwise format arguments and read source at each halt, for records that Candor discards.
  'set print frame-arguments none',
  'set print entry-values no',
  'set print frame-info location',
  'set print asm-demangle on',
  // Candor interrupts with SIGSTOP, so SIGINT is the program's own.
  'handle SIGINT stop pass',
  'unset environment LINES',
  'unset environment COLUMNS',
];

/** Run control depends on these, so they come after the user's commands. */
const REQUIRED = ['set non-stop off', 'set stop-on-solib-events 1', 'catch exec', 'catch fork'];

/** Nothing in the setup of this launch should fail, so the program can be started without waiting to hear. */
export function isSetupHarmless({ target, server, gdb, setupCommands }: LaunchConfig): boolean {
  return (
    target.kind === 'launch' && !server && !gdb.pipe && setupCommands.every(({ ignoreFailures }) => ignoreFailures)
  );
}

export async function configureGdb(gdb: Gdb, config: LaunchConfig, print: (text: string) => void): Promise<void> {
  const { debuginfod, libraryFolders, sourceMappings, cwd, setupCommands, noDebug, target, server } = config;
  const variables = { SHELL: '/bin/sh', ...(debuginfod && { DEBUGINFOD_TIMEOUT: String(debuginfod.timeout) }) };
  const quoted = (path: string): string => `"${path.replace(/["\\]/g, '\\$&')}"`;
  const withheld = config.gdb.pipe ? undefined : process.env[UNBUFFERED];
  const configured = Promise.all([
    withheld !== undefined && setOption(gdb, 'environment', `${UNBUFFERED}=${withheld}`),
    ...DEFAULTS.map((command) => gdb.console(command)),
    gdb.python('set_own_environment', { variables }),
    debuginfod && gdb.console('set debuginfod enabled on'),
    noDebug && gdb.console('handle all nostop noprint pass'),
    libraryFolders.length > 0 && setOption(gdb, 'solib-search-path', libraryFolders.join(':')),
    ...sourceMappings
      .filter(({ buildPath }) => buildPath !== '')
      .map(({ buildPath, editorPath }) =>
        setOption(gdb, 'substitute-path', `${quoted(buildPath)} ${quoted(editorPath)}`),
      ),
    cwd !== undefined &&
      gdb.mi('-environment-cd', cwd).catch((error: unknown) => {
        if (target.kind === 'launch' && !server) throw new UserError(`${messageOf(error)} Correct "cwd".`);
      }),
    setupCommands.length > 0 && runCommands(gdb, setupCommands, 'setupCommands', print),
  ]);
  if (!isSetupHarmless(config)) await configured;
  await Promise.all([configured, ...REQUIRED.map((command) => gdb.console(command))]);
}

export async function runCommands(
  gdb: Gdb,
  commands: readonly SetupCommand[],
  attribute: string,
  print: (text: string) => void,
): Promise<void> {
  const optional = [];
  for (const { text, description, ignoreFailures } of commands.filter(({ text }) => text.trim() !== '')) {
    const command = text.trim();
    const done = command.startsWith('-') ? gdb.miVerbatim(command) : gdb.console(command).then(print);
    if (ignoreFailures) {
      optional.push(done.catch(() => undefined));
      continue;
    }
    await done.catch((error: unknown) => {
      const what = description ? `"${command}" (${description})` : `"${command}"`;
      throw new UserError(
        `${what} in "${attribute}" failed: ${messageOf(error)}\nCorrect it, or set "ignoreFailures".`,
      );
    });
  }
  await Promise.all(optional);
}

export async function setArgumentsAndEnvironment(gdb: Gdb, { args, environment }: LaunchConfig): Promise<void> {
  const commands = args === '' ? [] : [setOption(gdb, 'args', args)];
  const exports = [];
  for (const [name, value] of environment) {
    if (value === null) commands.push(unsetVariable(gdb, name));
    else if (value === value.trim()) commands.push(setOption(gdb, 'environment', `${name}=${value}`));
    // gdb would trim this value, so a shell sets it on the way.
    else exports.push(shellWord(`${name}=${value}`));
  }
  if (exports.length > 0) {
    const script = shellWord(`export ${exports.join(' ')}; exec "$0" "$@"`);
    commands.push(setOption(gdb, 'exec-wrapper', `/bin/sh -c ${script}`));
  }
  await Promise.all(commands);
}
