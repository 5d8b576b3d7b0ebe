// Clients' arguments are checked where a wrong type would otherwise reach gdb or the engine's state.
import { UserError } from '../debugger/errors';

export function wholeNumber(value: unknown, name: string): number {
  if (!Number.isSafeInteger(value) || (value as number) < 0) throw new UserError(`"${name}" must be a whole number.`);
  return value as number;
}

export function text(value: unknown, name: string): string {
  if (typeof value !== 'string' || value.includes('\0'))
    throw new UserError(`"${name}" must be a string, without NUL.`);
  return value;
}

/** Blank counts as absent. */
export function optionalText(value: unknown, name: string): string | undefined {
  return value === undefined || value === null || text(value, name).trim() === '' ? undefined : (value as string);
}

export function list<Item>(value: readonly Item[] | undefined, name: string): readonly Item[] {
  if (value !== undefined && !Array.isArray(value)) throw new UserError(`"${name}" must be an array.`);
  return (value as readonly Item[] | undefined) ?? [];
}
