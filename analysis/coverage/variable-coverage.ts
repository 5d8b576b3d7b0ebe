// How much of its scope each variable entry of a function covers.
import { At, Tag } from '../dwarf/constants';
import type { DwarfFunction } from '../dwarf/debug-function';
import type { Die } from '../dwarf/die';
import type { AddressRange, DwarfExpression } from '../dwarf/model';
import { rangesOf } from '../dwarf/range-lists';
import { DwarfVariable } from '../dwarf/variable';
import type { Correction, Corrections } from '../repair/function-corrections';
import type { Counts } from './figures';

export interface VariableCoverage extends Counts {
  readonly isParameter: boolean;
}

const SCOPE_TAGS = new Set<number>([Tag.lexicalBlock, Tag.inlinedSubroutine, Tag.gnuFormalParameterPack]);

function overlap(ranges: readonly AddressRange[], others: readonly AddressRange[]): number {
  let bytes = 0;
  for (const a of ranges)
    for (const b of others) bytes += Math.max(0, Math.min(a.end, b.end) - Math.max(a.start, b.start));
  return bytes;
}

const needsEntryValue = ({ inputs }: DwarfExpression): boolean => inputs.entryRegisters.length > 0;

/** `size` is that of the scope, or where that has no code, of the nearest around it that has. */
function countsOf(
  { location }: DwarfVariable,
  scope: readonly AddressRange[],
  size: number,
  corrections: readonly Correction[],
): Counts {
  const entries =
    location.kind === 'list'
      ? location.entries.map(({ start, end, expression }) => ({ start: start.address, end: end.address, expression }))
      : [];
  const located = location.kind === 'fixed' ? scope : entries;
  const withEntryValues = location.kind === 'fixed' ? size : overlap(entries, scope);
  const inScope = (wanted: (correction: Correction) => boolean): AddressRange[] =>
    corrections
      .filter(wanted)
      .flatMap(({ start, end }) =>
        scope
          .map((range) => ({ start: Math.max(start, range.start), end: Math.min(end, range.end) }))
          .filter((range) => range.start < range.end),
      );
  const written = inScope(({ bytes }) => bytes !== undefined);
  return {
    variables: 1,
    scope: size,
    compiler:
      withEntryValues -
      overlap(
        entries.filter(({ expression }) => needsEntryValue(expression)),
        scope,
      ),
    withEntryValues,
    recovered:
      withEntryValues -
      overlap(
        inScope(() => true),
        located,
      ) +
      overlap(written, scope),
    stale: overlap(
      inScope(({ isStale }) => isStale === true),
      located,
    ),
  };
}

export function coverageIn(debug: DwarfFunction, corrections: Corrections): VariableCoverage[] {
  const { unit } = debug;
  const byEntry = new Map([...corrections].map(([variable, own]) => [(variable as DwarfVariable).die, own]));
  const found: VariableCoverage[] = [];
  const visit = (parent: Die, scope: readonly AddressRange[], outerSize: number): void => {
    const size = scope.reduce((sum, { start, end }) => sum + end - start, 0) || outerSize;
    for (const die of parent.children) {
      const isParameter = die.tag === Tag.formalParameter;
      if (SCOPE_TAGS.has(die.tag))
        visit(
          die,
          unit.attempt(() => rangesOf(die), []),
          size,
        );
      else if ((isParameter || die.tag === Tag.variable) && !die.flag(At.declaration)) {
        const counts = countsOf(new DwarfVariable(unit, die, undefined, ''), scope, size, byEntry.get(die) ?? []);
        found.push({ ...counts, isParameter });
      }
    }
  };
  unit.attempt(() => visit(debug.die, debug.ranges, 0), undefined);
  return found;
}
