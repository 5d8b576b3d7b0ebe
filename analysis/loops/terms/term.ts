// Polynomials in 64-bit wrapping arithmetic, in a normal form: equal keys mean equal values, whatever the atoms are.
// Every narrower width is spelled out as a `wrap`, so that no identity here can fail on overflow.
import { flatten } from '../../lists';
import { type Atom, keyOf } from './atom';
import { isPowerOfTwo, type Operator, OPERATORS } from './operators';

export interface Monomial {
  readonly coefficient: bigint;
  /** Sorted by key. None for the constant. */
  readonly atoms: readonly Atom[];
}

/** No loop is taken to go round 2^48 times, which is most of a day at one lap a cycle. */
export const LAP_BITS = 48;

const signed = (value: bigint, bits = 64): bigint => BigInt.asIntN(bits, value);
const byKey = (a: Atom, b: Atom): number => (keyOf(a) < keyOf(b) ? -1 : 1);

const keyOfProduct = (atoms: readonly Atom[]): string =>
  atoms.length > 1 ? atoms.map(keyOf).join('*') : atoms[0] ? keyOf(atoms[0]) : '';

export function trailingZeros(value: bigint): number {
  if (value & 1n) return 0;
  return value === 0n ? 64 : (value & -value).toString(2).length - 1;
}

/** Of an odd number. Newton's step doubles the bits that are right. */
export function inverseOf(odd: bigint): bigint {
  let inverse = odd;
  for (let step = 0; step < 5; step++) inverse = signed(inverse * (2n - odd * inverse));
  return inverse;
}

export class Term {
  readonly monomials: readonly Monomial[];
  readonly key: string;
  #atoms: readonly Atom[] | undefined;

  constructor(monomials: readonly Monomial[], bits = 64) {
    const keyed = monomials.map(({ coefficient, atoms }) => ({ coefficient, atoms, key: keyOfProduct(atoms) }));
    if (keyed.length > 1) keyed.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0));
    const kept: Monomial[] = [];
    let key = '';
    let sum = 0n;
    for (let at = 0; at < keyed.length; at++) {
      const product = keyed[at]!;
      sum += product.coefficient;
      if (at + 1 < keyed.length && keyed[at + 1]!.key === product.key) continue;
      const coefficient = signed(sum, bits);
      sum = 0n;
      if (coefficient === 0n) continue;
      kept.push({ coefficient, atoms: product.atoms });
      key += `${kept.length > 1 ? '+' : ''}${coefficient}${product.key}`;
    }
    this.monomials = kept;
    this.key = key;
  }

  /** The part that has no atoms. */
  get offset(): bigint {
    const [first] = this.monomials;
    return first?.atoms.length === 0 ? first.coefficient : 0n;
  }

  get constant(): bigint | undefined {
    return this.monomials.every(({ atoms }) => atoms.length === 0) ? this.offset : undefined;
  }

  /** At every depth. */
  get atoms(): readonly Atom[] {
    return (this.#atoms ??= this.monomials.flatMap(({ atoms }) =>
      atoms.flatMap((atom) => [
        atom,
        ...('operand' in atom ? atom.operand.atoms : []),
        ...('second' in atom ? atom.second.atoms : []),
      ]),
    ));
  }

  has(...kinds: Atom['kind'][]): boolean {
    return this.atoms.some(({ kind }) => kinds.includes(kind));
  }

  mentions(atom: Atom): boolean {
    return this.atoms.some((own) => keyOf(own) === keyOf(atom));
  }

  plus(other: Term | bigint | number): Term {
    return new Term(this.monomials.concat(termOf(other).monomials));
  }

  minus(other: Term | bigint | number): Term {
    return this.plus(termOf(other).times(-1));
  }

  times(other: Term | bigint | number): Term {
    const factor = termOf(other);
    if (this.key === '1' || factor.key === '1') return this.key === '1' ? factor : this;
    const products: Monomial[] = [];
    factor.monomials.forEach((right) =>
      this.monomials.forEach((left) => {
        const atoms =
          left.atoms.length === 0
            ? right.atoms
            : right.atoms.length === 0
              ? left.atoms
              : left.atoms.concat(right.atoms).sort(byKey);
        products.push({ coefficient: left.coefficient * right.coefficient, atoms });
      }),
    );
    return new Term(products);
  }

  /** A term with the same low bits, rid of all that only the higher ones depend on. */
  low(bits: number): Term {
    const parts = this.monomials.flatMap(({ coefficient, atoms }) => {
      const needed = bits - trailingZeros(coefficient);
      if (needed <= 0) return [];
      if (!atoms.some((atom) => atom.kind === 'wrap' && atom.bits >= needed)) return [{ coefficient, atoms }];
      const factors = atoms.map((atom) =>
        atom.kind === 'wrap' && atom.bits >= needed ? atom.operand.low(needed) : termOf(atom),
      );
      return factors.reduce((product, factor) => product.times(factor), termOf(coefficient)).monomials;
    });
    return new Term(parts, bits);
  }

  /** Its low bits, extended again. */
  wrapped(bits: number, isSigned: boolean): Term {
    if (bits >= 64) return this;
    const [least, most] = limitsOf(bits, isSigned);
    const fits = (term: Term): boolean => {
      const range = rangeOf(term);
      return range !== undefined && range[0] >= least && range[1] <= most;
    };
    const operand = this.low(bits);
    const { constant } = operand;
    if (constant !== undefined) return termOf(isSigned ? constant : BigInt.asUintN(bits, constant));
    return [operand, this].find(fits) ?? termOf({ kind: 'wrap', operand, bits, isSigned });
  }

  shifted(by: number): Term {
    if (by === 0) return this;
    const { constant } = this;
    if (constant !== undefined) return termOf(BigInt.asUintN(64, constant) >> BigInt(by));
    const exact = this.dividedBy(1n << BigInt(by));
    return exact ? exact.wrapped(64 - by, false) : termOf({ kind: 'shift', operand: this, by });
  }

  operated(operator: Operator, second: Term, exactBits?: number): Term {
    const [a, b] = [this.constant, second.constant];
    const folded = a !== undefined && b !== undefined ? OPERATORS[operator](a, b) : undefined;
    if (folded !== undefined) return termOf(folded);
    if (/^(and|or)$/.test(operator) && second.key === this.key) return this;
    if (operator === 'and' && b !== undefined && b > 0n && isPowerOfTwo(b + 1n))
      return this.wrapped(trailingZeros(b + 1n), false);
    if (operator === 'urem' && isPowerOfTwo(b)) return this.operated('and', termOf(b - 1n));
    if (operator === 'udiv' && isPowerOfTwo(b)) return this.shifted(trailingZeros(b));
    if (operator === 'lshr' && b !== undefined && b >= 0n && b < 64n) return this.shifted(Number(b));
    return termOf({ kind: 'operation', operator, operand: this, second, exactBits });
  }

  /** Undefined unless the number divides every coefficient. */
  dividedBy(divisor: bigint): Term | undefined {
    if (this.monomials.some(({ coefficient }) => coefficient % divisor !== 0n)) return undefined;
    return new Term(this.monomials.map(({ coefficient, atoms }) => ({ coefficient: coefficient / divisor, atoms })));
  }

  /** Undefined unless the divisor is one product, which every monomial has in it. */
  over({ monomials: [divisor, more] }: Term): Term | undefined {
    const whole = divisor && !more ? this.dividedBy(divisor.coefficient) : undefined;
    return divisor?.atoms.reduce((rest, atom) => {
      const line = rest?.linearIn(atom);
      return line?.rest.constant === 0n ? line.slope : undefined;
    }, whole);
  }

  /** The number by which another term must be multiplied to give this one. */
  ratioTo(other: Term): bigint | undefined {
    const [own, theirs] = [this.monomials[0], other.monomials[0]];
    const ratio = own && theirs ? own.coefficient / theirs.coefficient : undefined;
    return ratio !== undefined && other.times(ratio).key === this.key ? ratio : undefined;
  }

  /** As `slope * atom + rest`, if the atom occurs in no other way. */
  linearIn(atom: Atom): { slope: Term; rest: Term } | undefined {
    const [slope, rest]: [Monomial[], Monomial[]] = [[], []];
    for (const { coefficient, atoms } of this.monomials) {
      const at = atoms.findIndex((own) => keyOf(own) === keyOf(atom));
      (at < 0 ? rest : slope).push({ coefficient, atoms: atoms.filter((_, position) => position !== at) });
    }
    const parts = { slope: new Term(slope), rest: new Term(rest) };
    return parts.slope.mentions(atom) || parts.rest.mentions(atom) ? undefined : parts;
  }

  /** With the atoms for which `replace` gives a term replaced, at every depth. */
  substituted(replace: (atom: Atom) => Term | undefined): Term {
    return this.rewritten(({ coefficient, atoms }, inner) =>
      atoms.reduce((product, atom) => product.times(replace(atom) ?? inner(atom)), termOf(coefficient)),
    );
  }

  /** The same for whole monomials. `inner` rewrites what is inside an atom. */
  rewritten(rewrite: (monomial: Monomial, inner: (atom: Atom) => Term) => Term): Term {
    const inner = (atom: Atom): Term => {
      if (!('operand' in atom)) return termOf(atom);
      const operand = atom.operand.rewritten(rewrite);
      if (atom.kind === 'wrap') return operand.wrapped(atom.bits, atom.isSigned);
      if (atom.kind === 'shift') return operand.shifted(atom.by);
      if (atom.kind === 'content') return termOf({ kind: 'content', operand, size: atom.size });
      const second = atom.second.rewritten(rewrite);
      if (atom.kind === 'operation') return operand.operated(atom.operator, second, atom.exactBits);
      const quotient =
        operand.constant !== undefined && second.constant ? operand.dividedBy(second.constant) : undefined;
      return quotient ?? termOf({ kind: 'quotient', operand, second });
    };
    const parts = this.monomials.map((monomial) => rewrite(monomial, inner));
    return parts.length === 1 ? parts[0]! : new Term(flatten(parts.map(({ monomials }) => monomials)));
  }

  with(atom: Atom, value: Term): Term {
    return this.mentions(atom) ? this.substituted((own) => (keyOf(own) === keyOf(atom) ? value : undefined)) : this;
  }
}

export function termOf(value: Term | Atom | bigint | number): Term {
  if (value instanceof Term) return value;
  if (typeof value === 'object') return new Term([{ coefficient: 1n, atoms: [value] }]);
  return value === 1n || value === 1 ? ONE : new Term([{ coefficient: BigInt(value), atoms: [] }]);
}

const ONE = new Term([{ coefficient: 1n, atoms: [] }]);

/** Stands for anything from this bit up. */
export function unknownAbove(bits: number, identity: object = {}): Term {
  return bits >= 64 ? termOf(0) : termOf({ kind: 'unknown', identity }).times(1n << BigInt(bits));
}

/** The one term that all of these are. */
export function commonTerm(terms: readonly (Term | undefined)[]): Term | undefined {
  return terms.every((term) => term !== undefined && term.key === terms[0]!.key) ? terms[0] : undefined;
}

type Range = readonly [bigint, bigint];

function limitsOf(bits: number, isSigned: boolean): Range {
  const half = 1n << BigInt(bits - 1);
  return isSigned ? [-half, half - 1n] : [0n, 2n * half - 1n];
}

function rangeOfAtom(atom: Atom): Range | undefined {
  if (atom.kind === 'wrap') return limitsOf(atom.bits, atom.isSigned);
  if (atom.kind === 'lap' || atom.kind === 'count') return limitsOf(LAP_BITS, false);
  if (atom.kind === 'held') return limitsOf(atom.width * 8, false);
  return atom.kind === 'site' ? limitsOf(atom.site.bits, atom.site.isSigned) : undefined;
}

/** Of the term as a sum of true integers. */
export function rangeOf({ monomials }: Term): Range | undefined {
  let [least, most] = [0n, 0n];
  for (const { coefficient, atoms } of monomials) {
    const range: Range | undefined = atoms.length === 0 ? [1n, 1n] : rangeOfAtom(atoms[0]!);
    if (!range || atoms.length > 1) return undefined;
    least += coefficient * range[coefficient < 0n ? 1 : 0];
    most += coefficient * range[coefficient < 0n ? 0 : 1];
  }
  return [least, most];
}

const MAX_KEY_LENGTH = 600;

/** Long chains of arithmetic are data and not counters, so they are left opaque. */
export const ifSmall = (term: Term | undefined): Term | undefined =>
  term && term.key.length <= MAX_KEY_LENGTH ? term : undefined;
