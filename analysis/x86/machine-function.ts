// A function's instructions and control-flow graph, over all its parts, hot and cold.
import type { DebugFunction, FileAddress, Module } from '../dwarf/model';
import { GraphShape, graphOf } from '../flow/graph';
import { flatten } from '../lists';
import { memo } from '../memo';
import { decode, type Instruction } from './instruction';
import { jumpTableTargets } from './jump-tables';
import { RSP } from './registers';

export interface Block {
  readonly id: number;
  /** Indexes into the function's instructions; `end` is one past the last. */
  readonly start: number;
  readonly end: number;
}

const NEVER_RETURNS =
  /^(abort|_?exit|_Exit|quick_exit|_?(sig)?longjmp|__longjmp_chk|pthread_exit|v?errx?|__assert(_perror)?_fail|__(stack_chk|chk|fortify)_fail|_Unwind_Resume|__cxa_(throw|rethrow|bad_cast|bad_typeid|call_unexpected|throw_bad_array_new_length)|__clang_call_terminate|_ZSt9terminatev|_ZSt\d+__throw_\w+)$/;

export class MachineFunction {
  readonly module: Module;
  /** In address order. */
  readonly instructions: readonly Instruction[];
  readonly blocks: readonly Block[];
  /** Over block ids. A call that can throw ends its block and has an edge to its landing pad. */
  readonly shape: GraphShape;
  /** Jumps and branches that leave the function, which are tail calls, as instruction indexes. */
  readonly jumpsOut: readonly number[];
  readonly landingPads: ReadonlySet<FileAddress>;
  /** False when a jump's targets are unknown, so that edges are missing. */
  readonly isComplete: boolean;
  readonly #indexOf = new Map<FileAddress, number>();
  readonly #blockOf: Int32Array;

  constructor(readonly debug: DebugFunction) {
    const module = (this.module = debug.unit.module);
    const ranges = debug.ranges.filter(({ start, end }) => end > start).sort((a, b) => a.start - b.start);
    const instructions = (this.instructions = flatten(
      ranges.map(({ start, end }) => decode(module.bytesAt(start, end - start) ?? new Uint8Array(), start)),
    ));
    instructions.forEach(({ address }, index) => this.#indexOf.set(address, index));
    const pads = ranges.flatMap((range) => module.landingPadsOf(range));
    this.landingPads = new Set(pads.map(({ pad }) => pad));

    const jumpsOut: number[] = [];
    let isComplete = this.#indexOf.has(debug.entry);
    const isInside = (address: FileAddress): boolean => this.#indexOf.has(address);
    const onward = instructions.map((instruction, index): FileAddress[] => {
      const { flow, target, address, length } = instruction;
      if (flow === 'next') return [address + length];
      if (flow === 'return' || flow === 'stop') return [];
      if (flow === 'call') {
        const pad = pads.find(({ start, end }) => start <= address && address < end)?.pad;
        return [...(this.#returns(instruction) ? [address + length] : []), ...(pad === undefined ? [] : [pad])];
      }
      const targets = target === undefined ? jumpTableTargets(module, instructions, index, isInside) : [target];
      if (!targets?.every(isInside)) {
        if (targets || this.#hasNoFrame(address)) jumpsOut.push(index);
        else isComplete = false;
      }
      return [...(flow === 'branch' ? [address + length] : []), ...(targets ?? [])];
    });
    const nextIndexes = onward.map((addresses) =>
      addresses.filter(isInside).map((address) => this.#indexOf.get(address)!),
    );

    const starts = new Set([0, this.#indexOf.get(debug.entry) ?? 0]);
    nextIndexes.forEach((next, index) => {
      const { flow } = instructions[index]!;
      const goesStraightOn = next.length === 1 && next[0] === index + 1 && (flow === 'next' || flow === 'call');
      if (!goesStraightOn) for (const start of [...next, index + 1]) starts.add(start);
    });
    const sorted = [...starts].filter((start) => start < instructions.length).sort((a, b) => a - b);
    this.blocks = sorted.map((start, id) => ({ id, start, end: sorted[id + 1] ?? instructions.length }));
    this.#blockOf = new Int32Array(instructions.length);
    for (const { id, start, end } of this.blocks) this.#blockOf.fill(id, start, end);
    const successors = this.blocks.map(({ end }) => [...new Set(nextIndexes[end - 1]!.map((i) => this.#blockOf[i]!))]);
    const entry = this.#blockOf[this.#indexOf.get(debug.entry) ?? 0] ?? 0;
    this.shape = new GraphShape(graphOf(entry, successors.length > 0 ? successors : [[]]));
    this.jumpsOut = jumpsOut;
    // An indirect jump in a function without a frame may be a computed goto, which leaves real code unreached.
    const hasIndirectExit = jumpsOut.some((index) => instructions[index]!.target === undefined);
    this.isComplete = isComplete && !(hasIndirectExit && this.blocks.some((block) => this.#isStranded(block)));
  }

  /** Of the instruction that starts there. */
  indexAt(address: FileAddress): number | undefined {
    return this.#indexOf.get(address);
  }

  /** Of the instruction that holds that byte. */
  indexHolding(address: FileAddress): number | undefined {
    for (let start = address; start > address - 15; start--) {
      const index = this.#indexOf.get(start);
      if (index !== undefined) return start + this.instructions[index]!.length > address ? index : undefined;
    }
    return undefined;
  }

  blockOf(index: number): Block {
    return this.blocks[this.#blockOf[index]!]!;
  }

  /** Whether every path to the second instruction has already been at the first, or they are the same. */
  dominates(above: number, index: number): boolean {
    const [first, second] = [this.#blockOf[above]!, this.#blockOf[index]!];
    return first === second ? above <= index : this.shape.dominates(first, second);
  }

  /** The symbol that a call or jump goes to, directly or through the PLT or GOT. */
  calleeName({ target, memory }: Instruction): string | undefined {
    if (target === undefined) return memory?.base === 'rip' ? this.module.importAt(memory.displacement) : undefined;
    return this.module.importAt(target) ?? this.module.symbolAt(target)?.name;
  }

  #returns(call: Instruction): boolean {
    if (NEVER_RETURNS.test(this.calleeName(call) ?? '')) return false;
    // Code that expects another stack depth cannot be where the call returns.
    const [here, next] = [call.address, call.address + call.length].map((address) => this.module.frameRuleAt(address));
    return !here || !next || (here.register === next.register && here.offset === next.offset);
  }

  #hasNoFrame(address: FileAddress): boolean {
    const rule = this.module.frameRuleAt(address);
    return rule?.register === RSP && rule.offset === 8;
  }

  #isStranded({ id, start, end }: Block): boolean {
    const isPadding = ({ mnemonic }: Instruction): boolean => /^(nop|int3|xchg|ud2)$/.test(mnemonic);
    return !this.shape.isReachable(id) && !this.instructions.slice(start, end).every(isPadding);
  }
}

const decoded = new WeakMap<DebugFunction, MachineFunction>();

export function machineFunctionOf(debug: DebugFunction): MachineFunction {
  return memo(decoded, debug, () => new MachineFunction(debug));
}
