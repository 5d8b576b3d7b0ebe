// Which parts of its own stack frame each instruction touches, as offsets from the canonical frame address.
import type { DwarfExpression, Scope } from '../dwarf/model';
import type { Instruction } from './instruction';
import type { MachineFunction } from './machine-function';
import { RBP, RSP } from './registers';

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

  constructor(private readonly code: MachineFunction) {
    const taken = new Set<number>();
    code.instructions.forEach((instruction, index) => this.#note(instruction, index, taken));
    const objects = this.#objectsIn(code.debug.root.body);
    for (const offset of taken) {
      // Without a variable there to give its size, the object may reach to the top of the frame.
      const here = objects.filter((object) => overlap(object, { offset, size: 1 }));
      this.#exposed.push(...(here.length > 0 ? here : [{ offset, size: offset < 0 ? -offset : Infinity }]));
    }
  }

  isExposed(slot: Slot): boolean {
    return this.#exposed.some((exposed) => overlap(exposed, slot));
  }

  /** The slot offset of `base + offset` at an instruction, if the base is tied to the frame there. */
  offsetAt(index: number, base: number | 'frame', offset: number): number | undefined {
    const { frameBase } = this.code.debug;
    if (base === 'frame') {
      if (frameBase?.bytes.length === 1 && frameBase.bytes[0] === DW_OP_CALL_FRAME_CFA) return offset;
      return frameBase?.shape.kind === 'register' ? this.offsetAt(index, frameBase.shape.register, offset) : undefined;
    }
    const instruction = this.code.instructions[index];
    const rule = (base === RSP || base === RBP) && instruction && this.code.module.frameRuleAt(instruction.address);
    return rule && rule.register === base ? offset - rule.offset : undefined;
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
      if (mnemonic === 'lea' || memory.index !== undefined) taken.add(start);
      else if ((loads || stores) && mnemonic !== 'push') this.accesses.set(index, { offset: start, size: memory.size });
    }
    const source = operands[1];
    const top = this.offsetAt(index, RSP, 0);
    if (top === undefined) return;
    if (source?.kind === 'register' && source.register === RSP) {
      const next = this.code.instructions[index + 1];
      const makesFramePointer = next && this.code.module.frameRuleAt(next.address)?.register === RBP;
      if (!makesFramePointer) taken.add(top);
    }
    if (mnemonic === 'push' && !memory) this.accesses.set(index, { offset: top - 8, size: 8 });
    // The callee owns the arguments that it gets on the stack.
    if (mnemonic === 'push') this.#exposed.push({ offset: top - 8, size: 8 });
  }

  #objectsIn(scope: Scope): Slot[] {
    const index = this.code.indexAt(scope.ranges.findLast(({ start, end }) => end > start)?.start ?? -1);
    const inBody = scope.parent ? index : this.code.instructions.findIndex(({ flow }) => flow === 'call');
    const slotOf = ({ shape }: DwarfExpression, size: number, at: number | undefined): Slot[] => {
      const offset = shape.kind === 'memory' ? this.offsetAt(at ?? -1, shape.base, shape.offset) : undefined;
      return offset === undefined || size === 0 ? [] : [{ offset, size }];
    };
    const own = scope.variables.flatMap(({ location, type }) =>
      location.kind === 'fixed' ? slotOf(location.expression, type.size, inBody) : [],
    );
    return [...own, ...scope.children.flatMap((child) => this.#objectsIn(child))];
  }
}
