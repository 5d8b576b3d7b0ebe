// Machine values in terms of what registers and the stack hold at one place. Sound for the reason that
// recovery/machine-value.ts is: a value's definition dominates every place that holds it, or anything made from it.
// Entry values are never used: for an inlined function, or a call from one, gdb evaluates them in the wrong frame.
import { memo } from '../memo';
import { type Inversion, inversionsOf } from '../recovery/inversion';
import type { MemoryOperand, Operand } from '../x86/instruction';
import { RAX, RSP } from '../x86/registers';
import { type Cell, cellKey, type MachineValue, type MachineValues, registerCell } from '../x86/values';
import {
  binary,
  constant,
  contentsOf,
  extended,
  fileAddress,
  frameAddress,
  type Operator,
  shiftedRight,
  type Term,
} from './term';

export interface Place {
  readonly index: number;
  /** `calling`: as a caller's frame is seen. `gone`: as the frame that a tail call replaced is. */
  readonly state: 'stopped' | 'calling' | 'gone';
}

const MAX_DEPTH = 4;
const RED_ZONE = 128;
const TWO_OPERANDS: Readonly<Record<string, Operator>> = {
  add: 'plus',
  sub: 'minus',
  and: 'and',
  or: 'or',
  xor: 'xor',
  imul: 'mul',
};
const ONE_OPERAND: Readonly<Record<string, [Operator, bigint]>> = {
  inc: ['plus', 1n],
  dec: ['minus', 1n],
  neg: ['mul', -1n],
  not: ['xor', -1n],
};

const inversions = new WeakMap<MachineValue, Map<number, Inversion[]>>();

export class MachineTerms {
  readonly #terms = new Map<number, Term | undefined>();

  constructor(
    readonly values: MachineValues,
    readonly place: Place,
  ) {}

  /** Whether a debugger that reads the cell here gets what it held before the instruction. */
  isIntact(cell: Cell): boolean {
    const { values } = this;
    const { index, state } = this.place;
    if (state === 'gone') return false;
    if (cell.kind === 'stack' && cell.offset < (values.slots.offsetAt(index, RSP, 0) ?? -Infinity) - RED_ZONE)
      return false;
    const width = cell.kind === 'stack' ? cell.size : 8;
    return state === 'stopped' || values.after(cell, index, width) === values.at(cell, index, width);
  }

  holderOf(value: MachineValue, width: number): Cell | undefined {
    const { values, place } = this;
    if (!values.isDefinedBefore(value, place.index)) return undefined;
    return values.holders(value, place.index, width).find((cell) => this.isIntact(cell));
  }

  frameAddress(offset: number): Term | undefined {
    return this.place.state === 'gone' ? undefined : frameAddress(offset);
  }

  /** The low `width` bytes of the term are those of the value. */
  of(value: MachineValue, width: number, depth = MAX_DEPTH): Term | undefined {
    if (width > 8) return undefined;
    return memo(this.#terms, (value.id * 16 + width) * 8 + depth, () => {
      const { values, place } = this;
      const cell = this.holderOf(value, width);
      const held = cell && contentsOf(cell);
      if (held) return held;
      const isPast = values.isDefinedBefore(value, place.index);
      const isAhead =
        place.state === 'stopped' && values.code.blockOf(value.index) === values.code.blockOf(place.index);
      const made = depth > 0 && (isPast || isAhead) ? this.#redone(value, width, depth - 1) : undefined;
      if (made || !isPast) return made;
      return depth > MAX_DEPTH - 2 ? this.#undone(value, width, depth - 1) : undefined;
    });
  }

  #undone(value: MachineValue, width: number, depth: number): Term | undefined {
    const { values, place } = this;
    const { code } = values;
    const block = code.blockOf(place.index);
    const known = memo(inversions, value, () => new Map<number, Inversion[]>());
    for (const inversion of memo(known, block.id * 16 + width, () =>
      inversionsOf(values, value, width, block.end - 1),
    )) {
      const { index, result, other } = inversion;
      if (!values.isDefinedBefore(result, place.index) || code.instructions[index]!.mnemonic === 'xor') continue;
      const first = this.of(result, width, depth);
      const second = other ? first && this.of(other, width, depth) : constant(0n);
      if (!first || !second) continue;
      // Every other way of undoing is linear.
      const offset = inversion.undo(0n, 0n);
      const signed = (number: bigint): Term => constant(BigInt.asIntN(width * 8, number));
      const scaled = (term: Term, one: bigint): Term => binary('mul', term, signed(one - offset));
      const sum = binary('plus', scaled(first, inversion.undo(1n, 0n)), scaled(second, inversion.undo(0n, 1n)));
      return binary('plus', sum, signed(offset));
    }
    return undefined;
  }

  #redone({ kind, cell, index }: MachineValue, width: number, depth: number): Term | undefined {
    const { values } = this;
    const { mnemonic, operands } = values.code.instructions[index]!;
    if (kind !== 'defined') return undefined;
    if (mnemonic === 'cdqe') {
      const low = this.#before(registerCell(RAX), index, 4, depth);
      return low && extended(low, 32, true);
    }
    const [target] = operands;
    const written = values.cellOf(target, index, width);
    if (!target || target.kind === 'immediate' || !written || cellKey(written) !== cellKey(cell)) return undefined;
    // Writing 32 bits of a register clears the rest; any other narrow write leaves them.
    const isWidened = target.size < width;
    if (target.size > 8 || (isWidened && (target.size !== 4 || target.kind !== 'register'))) return undefined;
    const result = this.#resultOf(index, Math.min(width, target.size), target.size, depth);
    return result && isWidened ? extended(result, 32, false) : result;
  }

  #resultOf(index: number, width: number, size: number, depth: number): Term | undefined {
    const { mnemonic, operands, memory } = this.values.code.instructions[index]!;
    const [first, second] = operands.length === 3 ? operands.slice(1) : operands;
    const read = (operand: Operand | undefined, bytes = width): Term | undefined =>
      operand?.kind === 'immediate'
        ? constant(operand.value)
        : this.#before(this.values.cellOf(operand, index, bytes), index, bytes, depth);
    if (mnemonic === 'lea') return memory && this.#addressOf(memory, index, width, depth);
    if (mnemonic === 'mov') return read(second);
    if (/^mov(zx|sx|sxd)$/.test(mnemonic) && second && second.kind !== 'immediate') {
      const source = read(second, second.size);
      return source && extended(source, second.size * 8, mnemonic !== 'movzx');
    }
    if (/^(shl|shr|sar)$/.test(mnemonic) && second?.kind === 'immediate') {
      const count = constant(second.value & (size === 8 ? 63n : 31n));
      const [source, isSigned] = [read(first, mnemonic === 'shl' ? width : size), mnemonic === 'sar'];
      if (!source) return undefined;
      return mnemonic === 'shl'
        ? binary('shl', source, count)
        : shiftedRight(extended(source, size * 8, isSigned), count, isSigned);
    }
    // Registers of one name are one object.
    if (mnemonic === 'xor' && first === second) return constant(0n);
    const [operator, implied] = ONE_OPERAND[mnemonic] ?? [TWO_OPERANDS[mnemonic]];
    const left = operator && read(first);
    const right = left && (implied === undefined ? read(second) : constant(implied));
    return operator && left && right && binary(operator, left, right);
  }

  #addressOf(memory: MemoryOperand, index: number, width: number, depth: number): Term | undefined {
    const { base, displacement, scale } = memory;
    if (memory.isExotic) return undefined;
    if (base === 'rip') return fileAddress(displacement);
    const read = (register: number | undefined): Term | undefined => {
      if (register === undefined) return constant(0n);
      const offset = this.values.slots.offsetAt(index, register, 0);
      return offset === undefined
        ? this.#before(registerCell(register), index, width, depth)
        : this.frameAddress(offset);
    };
    const start = read(base);
    const step = start && read(memory.index);
    if (!start || !step) return undefined;
    const sum = binary('plus', start, binary('mul', step, constant(BigInt(scale))));
    return binary('plus', sum, constant(BigInt(displacement)));
  }

  #before(cell: Cell | undefined, index: number, width: number, depth: number): Term | undefined {
    return cell && this.of(this.values.at(cell, index, width), width, depth);
  }
}
