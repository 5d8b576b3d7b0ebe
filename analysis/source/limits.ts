// The limits of docs/limits.md. Past one of them, a function has no model.

export const MAX_FILE_BYTES = 64 * 1024 * 1024;
const MAX_FUNCTION_TOKENS = 500_000;
export const MAX_NESTING = 1000;
/** Past this, an expression has no value. */
export const MAX_EVALUATED_DEPTH = 250;
export const MAX_INCLUDE_DEPTH = 200;
export const MAX_INCLUSIONS = 50_000;

/** Its message completes the sentence "… is not analyzed, because". */
export class LimitError extends Error {}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) throw new LimitError(`it is nested more than ${MAX_NESTING} levels deep`);
}

export function checkTokenCount(count: number): void {
  if (count > MAX_FUNCTION_TOKENS) throw new LimitError(`it expands to more than ${MAX_FUNCTION_TOKENS} tokens`);
}
