// What registers and stack slots hold, as terms. A value that every way round a loop increases by one unchanging
// amount is, by induction on the laps, its value on entry plus that amount times the lap.
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import type { MemoryOperand, Operand } from '../../x86/instruction';
import type { MachineFunction } from '../../x86/machine-function';
import { RAX } from '../../x86/registers';
import { type Cell, cellKey, type MachineValue, type MachineValues, registerCell } from '../../x86/values';
import type { Atom } from './atom';
import { Descent } from './descent';
import { commonTerm, ifSmall, rangeOf, type Term, termOf, unknownAbove } from './term';

const ARITHMETIC: Readonly<Record<string, (a: Term, b: Term) => Term | undefined>> = {
  add: (a, b) => a.plus(b),
  sub: (a, b) => a.minus(b),
  imul: (a, b) => a.times(b),
  inc: (a) => a.plus(1),
  dec: (a) => a.minus(1),
  neg: (a) => a.times(-1),
  not: (a) => a.times(-1).minus(1),
  and: (a, { constant: mask }) =>
    mask !== undefined && mask > 0n && (mask & (mask + 1n)) === 0n
      ? a.wrapped(mask.toString(2).length, false)
      : undefined,
};

export class MachineTerms {
  readonly code: MachineFunction;
  readonly #plain = new Map<number, Term>();
  readonly #closed = new Map<MachineValue, Term | undefined>();
  readonly #loose = new Map<MachineValue, Term | undefined>();
  readonly #natural = new Map<Loop, boolean>();
  readonly #descent = new Descent();

  constructor(readonly values: MachineValues) {
    this.code = values.code;
  }

  /** Right in its low `width` bytes. */
  of(value: MachineValue, width: number): Term {
    return this.#close(this.#expand(value, width)).low(width * 8);
  }

  at(cell: Cell, index: number, width: number): Term {
    return this.of(this.values.at(cell, index, width), width);
  }

  /** With memory as its content, so that this is for recognising only. */
  operandAt(index: number, position: number, width: number): Term | undefined {
    const term = this.#operand(index, this.code.instructions[index]!.operands[position], width, true);
    return term && this.loosened(this.#close(term)).low(width * 8);
  }

  addressAt(index: number): Term | undefined {
    const { memory } = this.code.instructions[index]!;
    const address = memory && this.#address(index, memory, 8);
    return address && this.#close(address);
  }

  /** With loaded values described by where they came from, as the source describes them. */
  loosened(term: Term): Term {
    return term.substituted((atom) => {
      if (atom.kind !== 'machine' || atom.value.kind !== 'defined') return undefined;
      return this.#descent.once(this.#loose, atom.value, () => {
        const width = atom.value.cell.kind === 'stack' ? atom.value.cell.size : 8;
        const meaning = this.#meaning(atom.value, width, true);
        return ifSmall(meaning && this.loosened(this.#close(meaning)));
      });
    });
  }

  /** The loop that a block heads, if it has no other way in. */
  loopHeadedBy(block: number): Loop | undefined {
    const { shape } = this.code;
    const loop = shape.loopOf(block);
    if (loop?.header !== block || block === shape.graph.entry) return undefined;
    const isNatural = memo(this.#natural, loop, () => [...loop.members].every((id) => shape.dominates(block, id)));
    return isNatural ? loop : undefined;
  }

  isInvariant(term: Term, loop: Loop): boolean {
    return term.atoms.every((atom) => {
      if (atom.kind === 'lap') return !loop.members.has(atom.loop.header);
      if (atom.kind !== 'machine' && atom.kind !== 'initial') return atom.kind !== 'unknown';
      const { id } = this.code.blockOf(atom.value.index);
      return !loop.members.has(id) || (atom.kind === 'initial' && id === loop.header);
    });
  }

  /** As far back as loads, calls and the joins of loops. */
  #expand(value: MachineValue, width: number): Term {
    return memo(this.#plain, value.id * 16 + width, () => {
      this.#descent.depth++;
      const meaning =
        this.#descent.isTooDeep || value.kind === 'entry'
          ? undefined
          : value.kind === 'join'
            ? this.#agreed(value, width)
            : this.#meaning(value, width, false);
      this.#descent.depth--;
      const opaque = termOf({ kind: 'machine', value });
      const term = ifSmall(meaning) ?? (this.values.isZeroExtended(value) ? opaque.wrapped(32, false) : opaque);
      return term.low(width * 8);
    });
  }

  #leaving(cell: Cell, from: number, width: number): Term {
    return this.#expand(this.values.after(cell, this.code.blocks[from]!.end - 1, width), width);
  }

  /** What all the ways into a block bring, as when each arm of a test has its own copy of an increment. */
  #agreed({ cell, index }: MachineValue, width: number): Term | undefined {
    const { shape } = this.code;
    const { id } = this.code.blockOf(index);
    const ways = shape.livePredecessors(id);
    if (id === shape.graph.entry || ways.some((from) => shape.isBackEdge(from, id))) return undefined;
    return commonTerm(ways.map((from) => this.#leaving(cell, from, width)));
  }

  #address(index: number, memory: MemoryOperand, width: number): Term | undefined {
    if (memory.isExotic) return undefined;
    const part = (register: number | 'rip' | undefined): Term => {
      if (register === undefined) return termOf(0);
      return register === 'rip' ? termOf({ kind: 'bias' }) : this.#register(index, register, width);
    };
    return part(memory.index).times(memory.scale).plus(part(memory.base)).plus(memory.displacement);
  }

  #register(index: number, register: number, width: number): Term {
    const offset = this.values.slots.offsetAt(index, register, 0);
    if (offset !== undefined) return termOf({ kind: 'cfa' }).plus(offset);
    return this.#expand(this.values.at(registerCell(register), index, width), width);
  }

  #operand(index: number, operand: Operand | undefined, width: number, readsMemory: boolean): Term | undefined {
    if (operand?.kind === 'immediate') return termOf(operand.value);
    const cell = this.values.cellOf(operand, index, width);
    if (cell?.kind === 'register') return this.#register(index, cell.register, width);
    if (cell) return this.#expand(this.values.at(cell, index, width), width);
    const address = readsMemory && operand?.kind === 'memory' ? this.#address(index, operand, 8) : undefined;
    return address && termOf({ kind: 'content', operand: address, size: width });
  }

  #meaning(value: MachineValue, width: number, readsMemory: boolean): Term | undefined {
    const { index, cell } = value;
    const { mnemonic, operands, memory } = this.code.instructions[index]!;
    if (mnemonic === 'cdqe') return this.#register(index, RAX, 4).wrapped(32, true);
    const [target, source] = operands;
    const written = this.values.cellOf(target, index, cell.kind === 'stack' ? cell.size : 8);
    if (!target || target.kind === 'immediate' || !written || cellKey(written) !== cellKey(cell)) return undefined;
    const { size } = target;
    if (size > 8 || (size < width && (size !== 4 || cell.kind === 'stack'))) return undefined;
    const read = (operand: Operand | undefined, bytes = size): Term | undefined =>
      this.#operand(index, operand, bytes, readsMemory);
    const result = (): Term | undefined => {
      if (mnemonic === 'lea') return memory && this.#address(index, memory, size);
      if (mnemonic === 'mov') return read(source);
      if (mnemonic === 'xor') return target === source ? termOf(0) : undefined;
      if (/^mov(zx|sx|sxd)$/.test(mnemonic) && source && source.kind !== 'immediate')
        return (read(source, source.size) ?? termOf({ kind: 'machine', value })).wrapped(
          source.size * 8,
          mnemonic !== 'movzx',
        );
      if (mnemonic === 'shl' && source?.kind === 'immediate')
        return read(target)?.times(1n << (source.value & (size === 8 ? 63n : 31n)));
      if (!Object.hasOwn(ARITHMETIC, mnemonic) || (mnemonic === 'imul' && !source)) return undefined;
      const [a, b] = [read(operands.at(-2) ?? target), read(operands.at(-1))];
      return a && b && ARITHMETIC[mnemonic]!(a, b);
    };
    return result()?.wrapped(size * 8, false);
  }

  #close(term: Term): Term {
    const isJoin = (atom: Atom): atom is Atom & { kind: 'machine' } =>
      atom.kind === 'machine' && atom.value.kind === 'join';
    if (!term.atoms.some(isJoin)) return term;
    return term.substituted((atom) =>
      isJoin(atom)
        ? this.#descent.once(this.#closed, atom.value, () => ifSmall(this.#recurrence(atom.value)))
        : undefined,
    );
  }

  #recurrence(join: MachineValue): Term | undefined {
    const { cell } = join;
    const loop = this.loopHeadedBy(this.code.blockOf(join.index).id);
    if (!loop) return undefined;
    const ways = this.code.shape.livePredecessors(loop.header);
    const arriving = (isBack: boolean, width: number): Term[] =>
      ways.filter((from) => loop.members.has(from) === isBack).map((from) => this.#leaving(cell, from, width));
    const lap: Atom = { kind: 'lap', loop };
    const widths = cell.kind === 'stack' ? [cell.size] : [8, 4, 2, 1];
    for (const width of widths) {
      const bits = width * 8;
      const next = commonTerm(arriving(true, width));
      if (!next) continue;
      const entering = commonTerm(arriving(false, width).map((term) => this.#close(term).low(bits)));
      const stride = this.#close(next.minus(termOf({ kind: 'machine', value: join }))).low(bits);
      let closed: Term | undefined;
      if (this.isInvariant(stride, loop)) {
        closed = stride.times(termOf(lap)).plus(entering ?? termOf({ kind: 'initial', value: join }));
      } else {
        // A copy of another counter, one lap behind.
        const behind = this.#close(next).low(bits).with(lap, termOf(lap).minus(1));
        const line = behind.linearIn(lap);
        const isLine = line && this.isInvariant(line.slope, loop) && this.isInvariant(line.rest, loop);
        if (isLine && line.rest.low(bits).key === entering?.key) closed = behind;
      }
      if (!closed) continue;
      const isExtended = (term: Term): boolean => {
        const range = rangeOf(term);
        return range !== undefined && range[0] >= 0n && range[1] < 1n << BigInt(bits);
      };
      const isWhole = width === widths[0] || [...arriving(true, 8), ...arriving(false, 8)].every(isExtended);
      return closed.wrapped(bits, false).plus(isWhole ? 0 : unknownAbove(bits, join));
    }
    return undefined;
  }
}

const known = new WeakMap<MachineValues, MachineTerms>();

export function machineTermsOf(values: MachineValues): MachineTerms {
  return memo(known, values, () => new MachineTerms(values));
}
