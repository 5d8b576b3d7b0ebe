// Which parts of its own stack frame each instruction touches, as offsets from the canonical frame address.
import type { DwarfExpression, Module, Scope } from '../dwarf/model';
import { memo } from '../memo';
import type { Instruction } from './instruction';
import type { MachineFunction } from './machine-function';
import { CALLEE_SAVED, RAX, RBP, RSP } from './registers';

export interface Slot {
  readonly offset: number;
  readonly size: number;
}

export const overlap = (a: Slot, b: Slot): boolean => a.offset < b.offset + b.size && b.offset < a.offset + a.size;

const DW_OP_CALL_FRAME_CFA = 0x9c;

export class StackSlots {
  /** By instruction index, for those that load or store one fixed slot. */
  readonly accesses = new Map<number, Slot>();
  /** What a callee or a store through a pointer could change. */
  readonly #exposed: Slot[] = [];
  readonly #stores = new Map<string, readonly number[]>();
  /** By instruction index. */
  readonly #rules: readonly ReturnType<Module['frameRuleAt']>[];
  #knownFrameSize: number | undefined;

  constructor(private readonly code: MachineFunction) {
    this.#rules = code.instructions.map(({ address }) => code.module.frameRuleAt(address));
    const taken = new Set<number>();
    code.instructions.forEach((instruction, index) => this.#note(instruction, index, taken));
    const objects = this.#objectsIn(code.debug.root.body);
    for (const offset of taken) {
      // Without a variable there to give its size, the object may reach to the top of the frame.
      const here = objects.filter((object) => overlap(object, { offset, size: 1 }));
      this.#exposed.push(...(here.length > 0 ? here : [{ offset, size: offset < 0 ? -offset : Infinity }]));
    }
  }

  /** The instructions that store to a fixed slot that overlaps this one. A push there only makes room for it. */
  storesTo(slot: Slot): readonly number[] {
    return memo(this.#stores, `${slot.offset} ${slot.size}`, () => {
      const stores: number[] = [];
      this.accesses.forEach((touched, index) => {
        const instruction = this.code.instructions[index]!;
        if (overlap(touched, slot) && instruction.stores && instruction.mnemonic !== 'push') stores.push(index);
      });
      return stores;
    });
  }

  isExposed(slot: Slot): boolean {
    return this.#exposed.some((exposed) => overlap(exposed, slot));
  }

  /** The slot offset of `base + offset` at an instruction, if the base is tied to the frame there. */
  offsetAt(index: number, base: number, offset: number): number | undefined {
    const rule = (base === RSP || base === RBP) && this.#rules[index];
    return rule && rule.register === base ? offset - rule.offset : undefined;
  }

  /** The same for a DWARF location. clang counts from rsp as it is between prologue and epilogue, with nothing pushed. */
  statedOffsetAt(index: number, base: number | 'frame', offset: number): number | undefined {
    const { frameBase, unit } = this.code.debug;
    if (base === 'frame') {
      if (frameBase?.bytes.length === 1 && frameBase.bytes[0] === DW_OP_CALL_FRAME_CFA) return offset;
      const { shape } = frameBase ?? {};
      return shape?.kind === 'register' ? this.statedOffsetAt(index, shape.register, offset) : undefined;
    }
    const actual = this.offsetAt(index, base, offset);
    return actual !== undefined && base === RSP && unit.compiler === 'clang' ? offset - this.#frameSize : actual;
  }

  /** The distance from rsp to the frame's address once the prologue has reserved its space. */
  get #frameSize(): number {
    if (this.#knownFrameSize !== undefined) return this.#knownFrameSize;
    const { instructions, blocks, shape } = this.code;
    const inOrder = shape.order.flatMap((id) => instructions.slice(blocks[id]!.start, blocks[id]!.end));
    const first = inOrder.findIndex(({ writes, flow }) => flow === 'next' && writes.includes(RSP));
    let last = first;
    const isSave = ({ mnemonic, operands: [operand] }: Instruction): boolean =>
      mnemonic === 'push' && operand?.kind === 'register' && CALLEE_SAVED.has(operand.register);
    while (inOrder[last] && isSave(inOrder[last]!)) last++;
    // The space is reserved by a subtraction, or by pushing rax when it is one word.
    const { mnemonic, writes, reads } = inOrder[last] ?? {};
    if (
      writes?.includes(RSP) &&
      (mnemonic === 'sub' || mnemonic === 'add' || (mnemonic === 'push' && reads?.includes(RAX)))
    )
      last++;
    const rule = first >= 0 && inOrder[last] ? this.code.module.frameRuleAt(inOrder[last]!.address) : undefined;
    return (this.#knownFrameSize = rule?.offset ?? 8);
  }

  /** Stack traffic that no source statement need stand behind, such as a spill or a saved register. */
  isBookkeeping(index: number): boolean {
    const { mnemonic } = this.code.instructions[index]!;
    const slot = this.accesses.get(index);
    return mnemonic === 'push' || (slot !== undefined && !this.isExposed(slot));
  }

  #note({ mnemonic, memory, operands, loads, stores }: Instruction, index: number, taken: Set<number>): void {
    const start = typeof memory?.base === 'number' ? this.offsetAt(index, memory.base, memory.displacement) : undefined;
    if (memory && start !== undefined) {
      if (mnemonic === 'lea' || memory.index !== undefined) taken.add(start + this.#addedAfter(index));
      else if ((loads || stores) && mnemonic !== 'push') this.accesses.set(index, { offset: start, size: memory.size });
    }
    const source = operands[1];
    const top = this.offsetAt(index, RSP, 0);
    if (top === undefined) return;
    if (source?.kind === 'register' && source.register === RSP) {
      const next = this.code.instructions[index + 1];
      const makesFramePointer = next && this.code.module.frameRuleAt(next.address)?.register === RBP;
      if (!makesFramePointer) taken.add(top + this.#addedAfter(index));
    }
    if (mnemonic === 'push' && !memory) this.accesses.set(index, { offset: top - 8, size: 8 });
    // The callee owns the arguments that it gets on the stack.
    if (mnemonic === 'push' && !this.#exposed.some(({ offset }) => offset === top - 8))
      this.#exposed.push({ offset: top - 8, size: 8 });
  }

  /** clang splits `lea r, [rsp + i + n]` in two, and only the second half says which object is meant. */
  #addedAfter(index: number): number {
    const [{ mnemonic, memory, operands }, next] = [this.code.instructions[index]!, this.code.instructions[index + 1]];
    const isFirstHalf =
      mnemonic === 'add' || (mnemonic === 'lea' && memory?.index !== undefined && memory.displacement === 0);
    const [[first], [target, amount]] = [operands, next?.mnemonic === 'add' ? next.operands : []];
    const isSame = first?.kind === 'register' && target?.kind === 'register' && first.register === target.register;
    return isFirstHalf && isSame && amount?.kind === 'immediate' ? Number(BigInt.asIntN(32, amount.value)) : 0;
  }

  #objectsIn(scope: Scope): Slot[] {
    const index = this.code.indexAt(scope.ranges.findLast(({ start, end }) => end > start)?.start ?? -1);
    const inBody = scope.parent ? index : this.code.instructions.findIndex(({ flow }) => flow === 'call');
    const slotOf = ({ shape }: DwarfExpression, size: number, at: number | undefined): Slot[] => {
      const offset = shape.kind === 'memory' ? this.statedOffsetAt(at ?? -1, shape.base, shape.offset) : undefined;
      return offset === undefined || size === 0 ? [] : [{ offset, size }];
    };
    const own = scope.variables.flatMap(({ location, type }) =>
      location.kind === 'fixed' ? slotOf(location.expression, type.size, inBody) : [],
    );
    return [...own, ...scope.children.flatMap((child) => this.#objectsIn(child))];
  }
}
