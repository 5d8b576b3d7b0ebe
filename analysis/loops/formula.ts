// A term with nothing left in it but what any debugger can read, as a tree that maps onto a DWARF expression.
import type { FileAddress } from '../dwarf/model';
import type { Cell } from '../x86/values';
import { expressedAt } from './elimination';
import type { Atom } from './terms/atom';
import type { MachineTerms } from './terms/machine-terms';
import type { Term } from './terms/term';

/** In 64-bit wrapping arithmetic. The variable is the low bytes of the result. */
export type Formula =
  | { readonly kind: 'constant'; readonly value: bigint }
  /** All of a general register, or a stack slot zero-extended. */
  | { readonly kind: 'cell'; readonly cell: Cell }
  | { readonly kind: 'address'; readonly address: FileAddress }
  | { readonly kind: 'cfa' }
  /** Division is signed and exact. */
  | { readonly kind: 'add' | 'multiply' | 'divide'; readonly left: Formula; readonly right: Formula }
  /** Logical, to the right. */
  | { readonly kind: 'shift'; readonly operand: Formula; readonly by: number }
  | { readonly kind: 'extend'; readonly operand: Formula; readonly bits: number; readonly isSigned: boolean };

function formulaOfAtom(atom: Atom): Formula | undefined {
  const operand = 'operand' in atom ? formulaOf(atom.operand) : undefined;
  switch (atom.kind) {
    case 'bias':
      return { kind: 'address', address: 0 };
    case 'cfa':
      return { kind: 'cfa' };
    case 'held': {
      const { cell, width } = atom;
      const whole: Formula = { kind: 'cell', cell };
      return cell.kind === 'stack' || width === 8
        ? whole
        : { kind: 'extend', operand: whole, bits: width * 8, isSigned: false };
    }
    case 'wrap':
      return operand && { kind: 'extend', operand, bits: atom.bits, isSigned: atom.isSigned };
    case 'shift':
      return operand && { kind: 'shift', operand, by: atom.by };
    case 'quotient': {
      const right = formulaOf(atom.second);
      return operand && right && { kind: 'divide', left: operand, right };
    }
    default:
      return undefined;
  }
}

function joined(kind: 'add' | 'multiply', parts: readonly (Formula | undefined)[], empty: bigint): Formula | undefined {
  if (parts.length === 0) return { kind: 'constant', value: empty };
  return parts.reduce((left, right) => left && right && { kind, left, right });
}

function formulaOf(term: Term): Formula | undefined {
  const products = term.monomials.map(({ coefficient: value, atoms }) =>
    joined(
      'multiply',
      [...atoms.map(formulaOfAtom), ...(value === 1n ? [] : [{ kind: 'constant', value } as const])],
      1n,
    ),
  );
  return joined('add', products.reverse(), 0n);
}

/** The low bytes of a term, from what the machine holds just before an instruction. */
export function formulaAt(term: Term, size: number, machine: MachineTerms, index: number): Formula | undefined {
  const expressed = expressedAt(term, size * 8, machine, index);
  return expressed && formulaOf(expressed);
}
