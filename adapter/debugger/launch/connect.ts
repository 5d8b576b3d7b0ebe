// The ways in: each leaves gdb with a halted process, or a core file.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { GdbCommandError } from '../../gdb/errors';
import type { Signal } from '../../gdb/exec';
import type { Gdb } from '../../gdb/gdb';
import type { StreamRecord } from '../../gdb/mi';
import { currentProcess, loadCore, loadProgram, setOption } from '../../gdb/target';
import { UserError } from '../errors';
import type { DebugFiles } from '../program/debug-files';
import type { Execution } from '../run/execution';
import type { LaunchConfig, SetupCommand } from './config';
import { runCommands, setArgumentsAndEnvironment } from './setup';

export interface Connection {
  readonly gdb: Gdb;
  readonly config: LaunchConfig;
  readonly execution: Execution;
  readonly debugFiles: DebugFiles;
  /** Returns the path of the terminal for the program. */
  readonly openTerminal: () => Promise<string>;
  readonly print: (text: string) => void;
}

/** For a core file, returns the signal that killed the program. */
export async function connect(connection: Connection): Promise<Signal | undefined> {
  const { gdb, config, print } = connection;
  const { server, target } = config;
  const program = replacedExecutable(config) ?? config.program;
  const loading =
    program === undefined
      ? undefined
      : explain(loadProgram(gdb, program), (cause) => `gdb cannot load the program: ${cause}\nCheck "program".`);
  if (target.kind === 'launch' && !server) {
    // Sent without waiting, so that gdb works while Candor reads debug information.
    await Promise.all([loading, start(connection)]);
    return undefined;
  }
  await loading;
  if (server && target.kind !== 'custom') {
    await explain(
      gdb.mi('-target-select', server.isExtended ? 'extended-remote' : 'remote', server.address),
      (cause) => `Cannot connect to gdbserver: ${cause}\nStart it, or correct "miDebuggerServerAddress".`,
    );
    await runCommands(gdb, config.postRemoteConnectCommands, 'postRemoteConnectCommands', print);
  }
  if (target.kind === 'core') return openCore(gdb, target.path);
  if (target.kind === 'attach') await attach(connection, target.pid);
  else if (target.kind === 'custom') await runCustomCommands(connection, target.commands);
  else if (target.kind === 'launch' && !(await currentProcess(gdb))) await start(connection);
  return undefined;
}

/** A program that was rebuilt while it ran is still there under /proc. */
function replacedExecutable({ target, server, gdb }: LaunchConfig): string | undefined {
  if (target.kind !== 'attach' || server || gdb.pipe) return undefined;
  const link = `/proc/${target.pid}/exe`;
  return existsSync(link) && statSync(link).nlink === 0 ? link : undefined;
}

async function start({ gdb, config, execution, debugFiles, openTerminal }: Connection): Promise<void> {
  const { server, program, cwd, debuginfod } = config;
  const preparations = [setArgumentsAndEnvironment(gdb, config)];
  if (server) {
    // The setup commands may have named the file on the server.
    const isNamed = (await gdb.console('show remote exec-file')).trim() !== '';
    if (!isNamed && program !== undefined) preparations.push(setOption(gdb, 'remote exec-file', program));
    if (cwd !== undefined && 'cwd' in config.attributes) preparations.push(setOption(gdb, 'cwd', cwd));
  } else {
    preparations.push(setOption(gdb, 'inferior-tty', await openTerminal()));
    if (!debuginfod) preparations.push(debugFiles.defer());
  }
  const starting = explain(
    execution.perform(() => gdb.console('starti')),
    (cause) =>
      /ptrace|not permitted/.test(cause)
        ? `The program cannot be traced: ${cause}\nIn a container, allow it with --cap-add=SYS_PTRACE.`
        : `The program did not start: ${cause}\nIts terminal may say why. Check "program", and any redirection in "args".`,
  );
  await Promise.all([...preparations, starting]);
}

async function attach({ gdb, execution, config }: Connection, pid: number): Promise<void> {
  const isLocal = !config.server && !config.gdb.pipe;
  await explain(
    execution.perform(() => gdb.mi('-target-attach', pid)),
    (cause) => `Cannot attach to process ${pid}: ${cause}\n${attachRemedy(cause, isLocal ? pid : undefined)}`,
  );
}

function attachRemedy(cause: string, localPid: number | undefined): string {
  if (/No such process/.test(cause)) return 'Correct "processId".';
  const status = `/proc/${localPid}/status`;
  const tracer = existsSync(status) ? /^TracerPid:\s*([1-9]\d*)/m.exec(readFileSync(status, 'utf8'))?.[1] : undefined;
  if (tracer)
    return `Process ${tracer} already traces it, and ptrace allows one debugger at a time. End that one first.`;
  return (
    'Attaching needs ptrace permission. The process must belong to you, and /proc/sys/kernel/yama/ptrace_scope must be 0 ' +
    '(sudo sysctl kernel.yama.ptrace_scope=0). In a container, add --cap-add=SYS_PTRACE.'
  );
}

async function openCore(gdb: Gdb, path: string): Promise<Signal | undefined> {
  let printed = '';
  const listen = ({ text }: StreamRecord): string => (printed += text);
  gdb.on('stream', listen);
  await explain(loadCore(gdb, path), (cause) => `gdb cannot read the core file: ${cause}\nCheck "coreDumpPath".`);
  gdb.off('stream', listen);
  const [, name, meaning] = /^Program terminated with signal (SIG\w+), (.*)\.$/m.exec(printed) ?? [];
  return name && meaning ? { name, meaning } : undefined;
}

async function runCustomCommands(connection: Connection, commands: readonly SetupCommand[]): Promise<void> {
  const { gdb, config, execution, print } = connection;
  // An attach or a run is answered before the process has halted.
  const halted = new Promise((resolve) => execution.once('stray', resolve).once('unasked', resolve));
  halted.catch(() => undefined);
  await runCommands(gdb, commands, 'customLaunchSetupCommands', print);
  const process = await currentProcess(gdb);
  if (!process && !config.mayRun) {
    throw new UserError('"customLaunchSetupCommands" left no process. Set "launchCompleteCommand" to "exec-run".');
  }
  if (!process) await start(connection);
  else if (process.connection !== 'core') await halted;
}

async function explain<Result>(work: Promise<Result>, message: (cause: string) => string): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    throw error instanceof GdbCommandError ? new UserError(message(error.message)) : error;
  }
}
