import { messageOf } from '../debugger/errors';

/** A subcommand of `candor`. It handles its own `--help`. A throw is printed, and gives exit status 2. */
export type Command = (args: string[]) => Promise<number>;

/** Node's own advice is to put the option after `--`, where it would go to the debugged program. */
function explained(name: string, error: unknown): string {
  const unknown = /^Unknown option '.*?'/.exec(messageOf(error));
  return unknown ? `${unknown[0]}. "candor ${name} --help" lists the options.` : messageOf(error);
}

export async function statusOf(name: string, run: () => Promise<number>): Promise<number> {
  try {
    return await run();
  } catch (error) {
    process.stderr.write(`candor ${name}: ${explained(name, error)}\n`);
    return 2;
  }
}

export function exitWith(outcome: Promise<number>): void {
  // A reader such as head may leave early. The command must still clean up.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  void outcome.then((status) => process.stdout.write('', () => process.exit(status)));
}
