/** A failure whose message is written for the user: it names the cause and, where there is one, the remedy. */
export class UserError extends Error {}

/** The request needs a stopped program, or names something from an earlier stop. Editors expect these, so stay quiet. */
export class NotStoppedError extends UserError {
  constructor(message = 'The program is not stopped.') {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
