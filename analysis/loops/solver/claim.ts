// A statement about terms for all values of their unknowns: tried on numbers here, and written out for the solver.
import { type Atom, keyOf } from '../terms/atom';
import { isPowerOfTwo, OPERATORS } from '../terms/operators';
import { LAP_BITS, type Term } from '../terms/term';

/** Wherever each premise is 0, so are the low bits of the goal. */
export interface Claim {
  readonly premises: readonly Term[];
  readonly goal: Term;
  readonly bits: number;
}

type Compound = Atom & { kind: 'wrap' | 'shift' | 'quotient' | 'operation' };

const isCompound = (atom: Atom): atom is Compound => 'operand' in atom && atom.kind !== 'content';
const isLap = ({ kind }: Atom): boolean => kind === 'lap' || kind === 'count';
const partsOf = (atom: Compound): Term[] => [atom.operand, ...('second' in atom ? [atom.second] : [])];

export function unknownsIn({ monomials }: Term): Atom[] {
  return monomials.flatMap(({ atoms }) =>
    atoms.flatMap((atom) => (isCompound(atom) ? partsOf(atom).flatMap(unknownsIn) : atom)),
  );
}

/** A solver that works bit by bit runs out of time on any other division. */
export const isTractable = ({ atoms }: Term): boolean =>
  atoms.every(
    (atom) =>
      atom.kind !== 'quotient' &&
      (atom.kind !== 'operation' || !/div|rem/.test(atom.operator) || isPowerOfTwo(atom.second.constant)),
  );

/** Each trial gives the unknowns other numbers: mostly small ones, which pass a loop's guards, and some extremes. */
export class Trial {
  static readonly COUNT = 96;
  static readonly #EXTREMES = [
    0n,
    1n,
    -1n,
    -5n,
    2n ** 31n - 1n,
    -(2n ** 31n),
    2n ** 31n - 6n,
    2n ** 32n - 3n,
    2n ** 63n - 1n,
  ];
  readonly #values = new Map<string, bigint | undefined>();
  #state: bigint;

  constructor(private readonly number: number) {
    this.#state = BigInt(number);
  }

  valueOf({ monomials }: Term): bigint | undefined {
    let sum = 0n;
    for (const { coefficient, atoms } of monomials) {
      const factors = atoms.map((atom) => this.#valueOfAtom(atom));
      if (factors.includes(undefined)) return undefined;
      sum += factors.reduce<bigint>((product, factor) => product * factor!, coefficient);
    }
    return BigInt.asIntN(64, sum);
  }

  #valueOfAtom(atom: Atom): bigint | undefined {
    const key = keyOf(atom);
    if (!this.#values.has(key)) this.#values.set(key, isCompound(atom) ? this.#workedOut(atom) : this.#drawn(atom));
    return this.#values.get(key);
  }

  #workedOut(atom: Compound): bigint | undefined {
    const [a, b] = partsOf(atom).map((part) => this.valueOf(part));
    if (a === undefined) return undefined;
    if (atom.kind === 'wrap') return atom.isSigned ? BigInt.asIntN(atom.bits, a) : BigInt.asUintN(atom.bits, a);
    if (atom.kind === 'shift') return OPERATORS.lshr(a, BigInt(atom.by));
    return b === undefined ? undefined : OPERATORS[atom.kind === 'quotient' ? 'sdiv' : atom.operator](a, b);
  }

  #drawn(atom: Atom): bigint {
    this.#state = BigInt.asUintN(64, (this.#state + 1n) * 0x9e3779b97f4a7c15n);
    const random = (this.#state ^= this.#state >> 31n) >> 8n;
    const extreme = Trial.#EXTREMES[Number(random % BigInt(2 * Trial.#EXTREMES.length))];
    const value = [random % 300n, random % 2n ** 30n, random % 12n, extreme ?? random][this.number % 4]!;
    return isLap(atom) ? BigInt.asUintN(LAP_BITS, value) : value;
  }
}

/** In SMT-LIB. It is unsatisfiable just when the claim holds, and the same text for claims of the same shape. */
export function scriptOf({ premises, goal, bits }: Claim): string {
  const lines: string[] = [];
  const names = new Map<string, string>();
  const word = (value: bigint | number): string => `(_ bv${BigInt.asUintN(64, BigInt(value))} 64)`;
  const low = (text: string, width: number): string => `((_ extract ${width - 1} 0) ${text})`;
  const textOf = ({ monomials }: Term): string =>
    monomials
      .map(({ coefficient, atoms }) =>
        atoms.reduce((product, atom) => `(bvmul ${product} ${nameOf(atom)})`, word(coefficient)),
      )
      .reduce((sum, product) => `(bvadd ${sum} ${product})`, word(0));
  const definitionOf = (atom: Compound): string => {
    const [a, b] = partsOf(atom).map(textOf) as [string, string?];
    if (atom.kind === 'wrap')
      return `((_ ${atom.isSigned ? 'sign' : 'zero'}_extend ${64 - atom.bits}) ${low(a, atom.bits)})`;
    if (atom.kind === 'shift') return `(bvlshr ${a} ${word(atom.by)})`;
    const operator = atom.kind === 'quotient' ? 'sdiv' : atom.operator;
    const result = `(bv${operator} ${a} ${b})`;
    return operator.endsWith('lt') ? `(ite ${result} ${word(1)} ${word(0)})` : result;
  };
  const nameOf = (atom: Atom): string => {
    const known = names.get(keyOf(atom));
    if (known) return known;
    const definition = isCompound(atom) && definitionOf(atom);
    const name = `x${names.size}`;
    names.set(keyOf(atom), name);
    lines.push(
      definition ? `(define-fun ${name} () (_ BitVec 64) ${definition})` : `(declare-const ${name} (_ BitVec 64))`,
    );
    if (isLap(atom)) lines.push(`(assert (bvult ${name} ${word(2 ** LAP_BITS)}))`);
    return name;
  };
  const assertions = [
    `(assert (distinct ${low(textOf(goal), bits)} (_ bv0 ${bits})))`,
    ...premises.map((premise) => `(assert (= ${textOf(premise)} ${word(0)}))`),
  ];
  return [...lines, ...assertions].join('\n');
}
