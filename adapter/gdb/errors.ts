/** gdb refused a command. The message is gdb's own. */
export class GdbCommandError extends Error {}

/** gdb could not be started, or has ended. */
export class GdbUnavailableError extends Error {}

const INSTALL = 'Install gdb 12 or later (on Debian or Ubuntu: sudo apt install gdb), or set "miDebuggerPath".';

export function cannotStart(path: string, cause: NodeJS.ErrnoException, isPipe: boolean): GdbUnavailableError {
  const problem = cause.code === 'ENOENT' ? 'was not found' : `could not be run (${cause.code ?? cause.message})`;
  return new GdbUnavailableError(
    isPipe
      ? `The pipe program "${path}" ${problem}. Check "pipeTransport".`
      : `gdb ${problem} at "${path}". ${INSTALL}`,
  );
}

export function notGdb(path: string, problem: string): GdbUnavailableError {
  return new GdbUnavailableError(`"${path}" did not start as gdb: ${problem}\n${INSTALL}`);
}

export function tooOld(path: string, version: string): GdbUnavailableError {
  return new GdbUnavailableError(`"${path}" is gdb ${version}, which is too old. ${INSTALL}`);
}

export function lacksPython(path: string, cause: string): GdbUnavailableError {
  return new GdbUnavailableError(
    `Candor needs a gdb with Python 3, and "${path}" could not run its helpers: ${cause}\n${INSTALL}`,
  );
}

export function died(how: string): GdbUnavailableError {
  return new GdbUnavailableError(`gdb ended unexpectedly (${how}). Start debugging again.`);
}

export function closed(): GdbUnavailableError {
  return new GdbUnavailableError('Debugging has ended.');
}
