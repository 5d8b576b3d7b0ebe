// The compiler's locations as a debugger that ignores views reads them.
import type { AddressRange, DwarfExpression, FileAddress, Variable } from '../dwarf/model';

export interface StatedEntry extends AddressRange {
  readonly expression: DwarfExpression;
}

/** Where entries overlap, the first counts. */
export function statedEntriesOf({ location, scope }: Variable): StatedEntry[] {
  if (location.kind === 'fixed')
    return (scope?.instance.owner.ranges ?? []).map((range) => ({ ...range, expression: location.expression }));
  if (location.kind !== 'list') return [];
  return location.entries
    .map(({ start, end, expression }) => ({ start: start.address, end: end.address, expression }))
    .filter(({ start, end }) => start < end);
}

/** At a function's entry gdb also takes an empty range, which holds what was so before the first statement. */
export function emptyEntryAt({ location, scope }: Variable, address: FileAddress): DwarfExpression | undefined {
  if (location.kind !== 'list' || address !== scope?.instance.owner.entry) return undefined;
  return location.entries.find(({ start, end }) => start.address === address && end.address === address)?.expression;
}
