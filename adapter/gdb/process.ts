// Starts gdb, here or through a pipe program.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';

/** A program that runs a command elsewhere, such as `ssh HOST` or `docker exec -i NAME sh -c`. */
export interface Pipe {
  readonly program: string;
  /** gdb's command line replaces `${debuggerCommand}`, or else comes last. */
  readonly args: readonly string[];
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string>>;
  /** True, the default, gives the command line as one piece of shell text; false gives its words. */
  readonly quoteArgs?: boolean;
}

export interface ProcessOptions {
  readonly path?: string;
  readonly args?: readonly string[];
  readonly pipe?: Pipe;
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
}

/**
 * Container images often set this. gdb's Python would then make gdb write each byte by itself, and gdb would block
 * after a few lines whenever Candor is busy. It is kept from gdb, and given back to the program.
 */
export const UNBUFFERED = 'PYTHONUNBUFFERED';

const PLACEHOLDER = '${debuggerCommand}';

/** gdb gets its own process group, so that a terminal's Ctrl-C passes it by. It ends when its input closes. */
export function spawnGdb({ path = 'gdb', args = [], pipe, cwd, env }: ProcessOptions): ChildProcessWithoutNullStreams {
  const gdbArgs = ['--interpreter=mi3', '--quiet', ...args];
  if (!pipe)
    return spawn(path, gdbArgs, { cwd, env: { ...(env ?? process.env), [UNBUFFERED]: undefined }, detached: true });
  return spawn(pipe.program, pipeArguments(pipe, [path, ...gdbArgs]), {
    cwd: pipe.cwd,
    env: { ...process.env, ...pipe.env },
    detached: true,
  });
}

function pipeArguments(pipe: Pipe, words: readonly string[]): string[] {
  const shellText = words.map(quoteForShell).join(' ');
  if (pipe.args.some((argument) => argument.includes(PLACEHOLDER))) {
    return pipe.args.map((argument) => argument.split(PLACEHOLDER).join(shellText));
  }
  return [...pipe.args, ...(pipe.quoteArgs === false ? words : [shellText])];
}

export function quoteForShell(word: string): string {
  return /^[\w./=:,+@%-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
