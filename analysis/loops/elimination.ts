// Rewrites a term over the values that are at hand, by solving their own terms for the laps and for lost values.
// Overflow is accounted for: the bits that a narrow register cannot tell are unknown, and must drop out of the result.
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import { type Cell, registerCell } from '../x86/values';
import { lapBitsOf } from './proof/exit-tests';
import { type Atom, keyOf } from './terms/atom';
import { linearBits } from './terms/division';
import type { MachineTerms } from './terms/machine-terms';
import { ifSmall, inverseOf, type Term, termOf, trailingZeros, unknownAbove } from './terms/term';

interface Holding {
  readonly atom: Atom & { kind: 'held' };
  readonly term: Term;
}

const GENERAL_REGISTERS = Array.from({ length: 16 }, (_, register) => registerCell(register));
const MAX_SLOTS = 32;
const MAX_ALTERNATIVES = 3;
const MAX_LOOPS = 4;
const MAX_ROUNDS = 2;
const holdings = new WeakMap<MachineTerms, Map<string, Holding[]>>();

function slotsNear({ values, code }: MachineTerms, index: number): Cell[] {
  const slots = new Map<string, Cell>();
  const nearest = [...values.slots.accesses].sort(([a], [b]) => Math.abs(a - index) - Math.abs(b - index));
  for (const [at, slot] of nearest) {
    if (slots.size < MAX_SLOTS && (slot.size === 4 || slot.size === 8) && code.instructions[at]!.loads)
      slots.set(`${slot.offset} ${slot.size}`, { kind: 'stack', ...slot });
  }
  return [...slots.values()];
}

/** What the general registers hold just before an instruction, and if `isThorough` their low ends and the stack too. */
function holdingsAt(machine: MachineTerms, index: number, isThorough: boolean): readonly Holding[] {
  const known = memo(holdings, machine, () => new Map<string, Holding[]>());
  return memo(known, `${index} ${isThorough}`, () => {
    const widthsOf = (cell: Cell): number[] =>
      cell.kind === 'stack' ? [cell.size] : isThorough ? [8, 4, 2, 1] : [8, 4];
    return [...GENERAL_REGISTERS, ...(isThorough ? slotsNear(machine, index) : [])].flatMap((cell) =>
      widthsOf(cell).map((width): Holding => {
        const value = machine.values.at(cell, index, width);
        return { atom: { kind: 'held', cell, value, width }, term: machine.of(value, width) };
      }),
    );
  });
}

function loopsIn(term: Term): Loop[] {
  const loops = new Set(term.atoms.flatMap((atom) => (atom.kind === 'lap' ? [atom.loop] : [])));
  return [...loops].sort((a, b) => a.members.size - b.members.size);
}

/** `slope * atom` is the difference, in its low bits. An atom below 2^`size` has no unknown bits from there up. */
function replaced(term: Term, atom: Atom, slope: bigint, difference: Term, bits: number, size: number): Term {
  const zeros = trailingZeros(slope);
  const scaled = difference.times(inverseOf(slope >> BigInt(zeros)));
  const isExact = size <= bits - zeros;
  const whole = isExact
    ? scaled.wrapped(bits, false).shifted(zeros)
    : scaled
        .low(bits)
        .shifted(zeros)
        .plus(unknownAbove(bits - zeros));
  return term.rewritten(({ coefficient, atoms }, inner) => {
    // A multiple needs no shift, so that what the difference subtracts can cancel.
    const at = trailingZeros(coefficient) >= zeros ? atoms.findIndex((own) => keyOf(own) === keyOf(atom)) : -1;
    const multiple = isExact ? scaled.wrapped(bits, false) : scaled.plus(unknownAbove(bits));
    return atoms.reduce(
      (product, own, position) =>
        product.times(position === at ? multiple : keyOf(own) === keyOf(atom) ? whole : inner(own)),
      termOf(at < 0 ? coefficient : coefficient >> BigInt(zeros)),
    );
  });
}

class Elimination {
  constructor(
    private readonly machine: MachineTerms,
    private readonly holdings: readonly Holding[],
    private readonly bits: number,
  ) {}

  best(term: Term, done: readonly Loop[] = []): Term | undefined {
    const [loop] = loopsIn(term);
    if (done.length > MAX_LOOPS || loopsIn(term).some((again) => done.includes(again))) return undefined;
    if (!loop) return term.has('unknown', 'initial') ? undefined : this.#withoutLost(term);
    const lap: Atom = { kind: 'lap', loop };
    const size = lapBitsOf(this.machine, loop);
    const options = this.holdings.flatMap((holding) => this.#solved(term, lap, size, holding) ?? []);
    const results = this.#cheapestFirst(options)
      .slice(0, MAX_ALTERNATIVES)
      .flatMap((option) => this.best(option, [...done, loop]) ?? []);
    return this.#cheapestFirst(results)[0];
  }

  #solved(term: Term, atom: Atom, size: number, { atom: held, term: holds }: Holding): Term | undefined {
    if (!holds.mentions(atom)) return undefined;
    const bits = Math.min(held.width * 8, linearBits(holds, atom));
    const line = holds.low(bits).linearIn(atom);
    if (!line || line.slope.constant === 0n || line.rest.has('unknown')) return undefined;
    if (atom.kind === 'lap' && loopsIn(line.rest).some(({ header }) => atom.loop.members.has(header))) return undefined;
    const difference = termOf(held).minus(line.rest);
    const { constant } = line.slope;
    const result =
      constant !== undefined
        ? replaced(term, atom, constant, difference, bits, size)
        : atom.kind === 'lap' && bits === 64 && this.#isAddressStride(line.slope, atom)
          ? term.with(atom, termOf({ kind: 'quotient', operand: difference, second: line.slope }))
          : undefined;
    const low = ifSmall(result?.low(this.bits));
    return low?.has('unknown') ? undefined : low;
  }

  /** Memory is touched at this stride in every lap, so that its multiples have not overflowed. */
  #isAddressStride(stride: Term, lap: Atom & { kind: 'lap' }): boolean {
    const { code } = this.machine;
    const { start, end } = code.blocks[lap.loop.header]!;
    return code.instructions.slice(start, end).some(
      ({ loads, stores }, offset) =>
        (loads || stores) &&
        this.machine
          .addressAt(start + offset)
          ?.linearIn(lap)
          ?.slope.ratioTo(stride),
    );
  }

  /** A value that no cell has any more may still be part of one that is there. */
  #withoutLost(start: Term): Term {
    let term = start;
    for (let round = 0; round < MAX_ROUNDS && term.has('machine'); round++) {
      for (const atom of term.atoms.filter(({ kind }) => kind === 'machine')) {
        const from = term;
        const options = from.mentions(atom)
          ? this.holdings.flatMap((holding) => this.#solved(from, atom, 64, holding) ?? [])
          : [];
        const [best] = this.#cheapestFirst(options.filter((option) => !option.has('lap', 'initial')));
        if (best && this.#cost(best) < this.#cost(term)) term = best;
      }
    }
    return term;
  }

  /** What is not at hand costs most, though less if a cell has it as it is, or if the caller passed it. */
  #cost(term: Term): number {
    const costOf = (atom: Atom): number => {
      if (atom.kind !== 'machine') return atom.kind === 'initial' ? 10_000 : atom.kind === 'lap' ? 50 : 1;
      if (this.holdings.some(({ atom: held }) => held.value === atom.value)) return 10;
      return atom.value.kind === 'entry' ? 200 : 1000;
    };
    const distinct = new Map(term.atoms.map((atom) => [keyOf(atom), atom]));
    return [...distinct.values()].reduce((sum, atom) => sum + costOf(atom), 0);
  }

  #cheapestFirst(terms: readonly Term[]): Term[] {
    return terms
      .map((term) => ({ term, cost: this.#cost(term) }))
      .sort((a, b) => a.cost - b.cost)
      .map(({ term }) => term);
  }
}

function expressed(
  term: Term,
  bits: number,
  machine: MachineTerms,
  atHand: (isThorough: boolean) => Holding[],
): Term | undefined {
  if (!term.has('lap', 'machine', 'initial')) return term;
  const quick = new Elimination(machine, atHand(false), bits).best(term);
  return quick && !quick.has('machine') ? quick : new Elimination(machine, atHand(true), bits).best(term);
}

/** The same low bits, over the cells that can be read just before an instruction. Lost values remain as they are. */
export function expressedAt(
  term: Term,
  bits: number,
  machine: MachineTerms,
  index: number,
  canRead: (cell: Cell) => boolean = () => true,
): Term | undefined {
  return expressed(term, bits, machine, (isThorough) =>
    holdingsAt(machine, index, isThorough).filter(({ atom }) => canRead(atom.cell)),
  );
}

/** The same, over the values with which the laps began. */
export function expressedAtHeads(term: Term, bits: number, machine: MachineTerms): Term | undefined {
  const heads = loopsIn(term).map(({ header }) => machine.code.blocks[header]!.start);
  return expressed(term, bits, machine, (isThorough) =>
    heads.flatMap((index) => holdingsAt(machine, index, isThorough).filter(({ atom }) => atom.value.kind === 'join')),
  );
}
