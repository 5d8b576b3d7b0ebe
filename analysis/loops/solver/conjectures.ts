// Equalities that the algebra cannot show, because the source or the code divides, shifts or masks. One that holds in
// every trial is taken to be true for the time being; nothing that rests on it may be shown until the solver agrees.
import { memo } from '../../memo';
import type { MachineValue } from '../../x86/values';
import { keyOf } from '../terms/atom';
import type { MachineTerms } from '../terms/machine-terms';
import type { Term } from '../terms/term';
import { guardsOf, meaningOf } from './bit-operations';
import { isTractable, scriptOf, Trial, unknownsIn } from './claim';
import { answerTo, prove } from './prover';

const [MAX_DEPTH, MAX_KEY_LENGTH, MAX_CONJECTURES] = [8, 4000, 16];
/** With fewer trials that meet the premises, those may be all but impossible. */
const MIN_TRIALS_PASSED = 8;

/** Signed arithmetic in the source does not overflow. */
const withinRange = ({ atoms }: Term): Term[] =>
  atoms.flatMap((atom) =>
    atom.kind === 'operation' && atom.exactBits
      ? [atom.operand, atom.second].map((part) => part.minus(part.wrapped(atom.exactBits!, true)))
      : [],
  );

export class Conjectures {
  readonly #scripts = new Set<string>();
  readonly #constants = new Map<string, bigint | undefined>();
  readonly #meanings = new Map<MachineValue, Term | undefined>();
  readonly #guards = new Map<number, Term[]>();

  constructor(private readonly machine: MachineTerms) {}

  /** The number that the low bits of a term seem to be whenever a block runs. */
  constantOf(term: Term, bits: number, block: number): bigint | undefined {
    const varying = term.minus(term.offset).low(bits);
    const found = memo(this.#constants, `${block} ${bits} ${varying.key}`, () =>
      this.#conjecture(varying, bits, block),
    );
    return found === undefined ? undefined : BigInt.asIntN(bits, found + term.offset);
  }

  /** The solver has agreed to each. */
  get areProved(): boolean {
    return [...this.#scripts].every(answerTo);
  }

  /** One has been rejected, or was too hard, so that all that was built on these must be built again without it. */
  get areSpoiled(): boolean {
    return [...this.#scripts].some((script) => answerTo(script) === false);
  }

  async settle(): Promise<boolean> {
    for (const script of this.#scripts) await prove(script);
    return this.areProved;
  }

  #conjecture(varying: Term, bits: number, block: number): bigint | undefined {
    const term = this.#opened(varying, 0).low(bits);
    if (term.constant !== undefined) return term.constant;
    if (this.#scripts.size >= MAX_CONJECTURES || !term.has('operation', 'shift') || !isTractable(term))
      return undefined;
    const unknowns = new Set(unknownsIn(term).map(keyOf));
    const guards = memo(this.#guards, block, () =>
      guardsOf(this.machine, block).map((guard) => this.#opened(guard, 0)),
    );
    const premises = [...withinRange(term), ...guards].filter(
      (premise) =>
        premise.constant !== 0n &&
        isTractable(premise) &&
        unknownsIn(premise).every((atom) => unknowns.has(keyOf(atom))),
    );
    const results: bigint[] = [];
    for (let number = 0; number < Trial.COUNT; number++) {
      const trial = new Trial(number);
      const value = premises.every((premise) => trial.valueOf(premise) === 0n) ? trial.valueOf(term) : undefined;
      if (value !== undefined) results.push(BigInt.asIntN(bits, value));
      if (results.at(-1) !== results[0]) return undefined;
    }
    if (results.length < MIN_TRIALS_PASSED) return undefined;
    const script = scriptOf({ premises, goal: term.minus(results[0]!), bits });
    if (answerTo(script) === false) return undefined;
    this.#scripts.add(script);
    return results[0];
  }

  #opened(term: Term, depth: number): Term {
    const opened = term.substituted((atom) => {
      if (atom.kind !== 'machine' || depth > MAX_DEPTH) return undefined;
      return memo(this.#meanings, atom.value, () => {
        const meaning = meaningOf(this.machine, atom.value);
        return meaning && this.#opened(meaning, depth + 1);
      });
    });
    return opened.key.length > MAX_KEY_LENGTH ? term : opened;
  }
}
