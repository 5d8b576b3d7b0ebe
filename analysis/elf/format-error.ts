/** A binary or its debug information is damaged, past a limit, or in a form that Candor does not read. */
export class FormatError extends Error {}

/** Confines damage to the piece of work that met it. */
export function tolerate<T>(work: () => T, fallback: T, report?: (reason: string) => void): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    report?.(error.message);
    return fallback;
  }
}
