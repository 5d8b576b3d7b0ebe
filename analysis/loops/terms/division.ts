// Solving `slope * x = product` in wrapping arithmetic, which tells only some bits of x.
import type { Atom } from './atom';
import { inverseOf, type Term, trailingZeros, unknownAbove } from './term';

/** The low bits of the `x` that is not negative and for which `slope * x` has the low bits of the product. */
export function divided(product: Term, slope: bigint, bits: number): Term | undefined {
  const zeros = trailingZeros(slope);
  const { offset } = product;
  if (zeros >= bits || (product.minus(offset).dividedBy(slope) && offset % slope !== 0n)) return undefined;
  // A variable that only another method can recover has to stay in the open, where it can cancel.
  const open = bits === 64 && product.has('version') ? product.dividedBy(slope) : undefined;
  if (open) return open;
  const scaled = product.times(inverseOf(slope >> BigInt(zeros))).low(bits);
  return scaled.shifted(zeros).plus(bits < 64 ? unknownAbove(bits - zeros) : 0);
}

/** The bits of a term in which the unknown, perhaps held in a narrow variable, shows as it is. */
export function linearBits(term: Term, unknown: Atom): number {
  const limits = term.monomials.flatMap(({ coefficient, atoms }) =>
    atoms.flatMap((atom) =>
      atom.kind === 'wrap' && atom.operand.mentions(unknown) ? [atom.bits + trailingZeros(coefficient)] : [],
    ),
  );
  return Math.min(64, ...limits);
}
