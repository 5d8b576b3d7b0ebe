// The ways of working out a counter at a stop, and what each of them reads.
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { memo } from '../memo';
import type { FunctionModel } from '../points/function-model';
import type { Timeline } from '../points/timeline';
import { type Surroundings, survives } from '../recovery/activation';
import type { MachineValue } from '../x86/values';
import { expressedAt, expressedAtHeads } from './elimination';
import { type Atom, keyOf } from './terms/atom';
import { machineTermsOf } from './terms/machine-terms';
import { type Term, trailingZeros } from './terms/term';

export type Input = { readonly atom: Atom } & (
  { readonly value: MachineValue; readonly width: number } | { readonly track: Track; readonly version: Version }
);

const ways = new WeakMap<Term, Map<string, Term[]>>();

/** Terms with the same low bits and no laps: first over what can be read at an instruction, then over what the lap began with. */
export function waysToCompute(
  timeline: Timeline,
  term: Term,
  bits: number,
  index: number,
  state: Surroundings['state'],
): readonly Term[] {
  const known = memo(ways, term, () => new Map<string, Term[]>());
  return memo(known, `${index} ${state}`, () => {
    if (!term.has('lap', 'machine', 'initial')) return [term];
    const { whole } = timeline.part;
    const machine = machineTermsOf(whole.values);
    const now =
      state === 'gone'
        ? undefined
        : expressedAt(term, bits, machine, index, (cell) => survives(whole as FunctionModel, cell, state));
    if (now && !now.has('machine')) return [now];
    const earlier = expressedAtHeads(term, bits, machine);
    return [now, earlier?.key === now?.key ? undefined : earlier].filter((way) => way !== undefined);
  });
}

/** Of a machine value, only as many bytes as the low bits of the term depend on. */
export function inputsOf(term: Term, bits: number): Input[] {
  const widthOf = (input: Input): number => ('width' in input ? input.width : 0);
  const narrowestFirst = usesIn(term, bits).sort((a, b) => widthOf(a) - widthOf(b));
  return [...new Map(narrowestFirst.map((input) => [keyOf(input.atom), input])).values()];
}

function usesIn(term: Term, bits: number): Input[] {
  return term.monomials.flatMap(({ coefficient, atoms }) =>
    atoms.flatMap((atom): Input[] => {
      const needed = bits - trailingZeros(coefficient);
      switch (atom.kind) {
        case 'held':
        case 'version':
          return [{ ...atom, atom }];
        case 'lane':
          return [{ atom, value: atom.value, width: 16 }];
        case 'machine': {
          const { value } = atom;
          const width =
            value.cell.kind === 'stack' ? value.cell.size : ([1, 2, 4].find((size) => needed <= size * 8) ?? 8);
          return [{ atom, value, width }];
        }
        case 'wrap':
          return usesIn(atom.operand, Math.min(needed, atom.bits));
        case 'shift':
          return usesIn(atom.operand, Math.min(64, needed + atom.by));
        case 'quotient':
        case 'operation':
          return [...usesIn(atom.operand, 64), ...usesIn(atom.second, 64)];
        default:
          return [];
      }
    }),
  );
}
