// Chooses the runs of instructions that jumps to stubs displace.
// A run is safe when nothing can enter it but at its first instruction, and gdb has no trap in it.
import type { DebugFunction, FileAddress } from '../../../analysis/dwarf/model';
import { FLAGS_REGISTER } from '../../../analysis/machine';
import { memo } from '../../../analysis/memo';
import { decode, type Instruction, repeatedLengthAt } from '../../../analysis/x86/instruction';
import { machineFunctionOf, type MachineFunction } from '../../../analysis/x86/machine-function';
import { RSP } from '../../../analysis/x86/registers';

export const JUMP_SIZE = 5;
const LONGEST_INSTRUCTION = 15;
/** Taken jumps are most of a stub's cost, so a run goes on this far to take in the next probe, or a jump. */
const REACH = 48;
const FLAG_LOOKAHEAD = 32;

const IMMOVABLE = /^(syscall|sysenter|int[13o]?|loop\w*|j[er]?cxz|xbegin|xabort|xend|pushf\w?|popf\w?|retf|iret\w?)$/;
const SETS_ALL_FLAGS = /^(add|sub|cmp|test|and|or|xor|neg|i?mul|i?div|v?u?comis[sd])$/;

export interface Obstacles {
  readonly traps: ReadonlySet<FileAddress>;
  /** Where a thread will go on that cannot be moved into a stub. */
  readonly reentries: ReadonlySet<FileAddress>;
  /** Each of these that gets no run will get a trap. */
  readonly probed?: ReadonlySet<FileAddress>;
}

/** A patch may be longer than a run that ends in a jump or a return: the rest is padding. */
export type Run = readonly Instruction[];

export function endOf({ address, length }: Instruction): FileAddress {
  return address + length;
}

export function isRepeated(owner: DebugFunction, address: FileAddress): boolean {
  return repeatedLengthAt(owner.unit.module, address) > 0;
}

export function isRipRelative(owner: DebugFunction, address: FileAddress): boolean {
  const code = machineFunctionOf(owner);
  return code.instructions[code.indexAt(address) ?? -1]?.memory?.base === 'rip';
}

/** One function's code, as the choice of runs sees it. */
export class PatchableCode {
  readonly code: MachineFunction;
  private readonly targets = new Set<FileAddress>();
  /** Some jump could go anywhere, so no instruction but the first of a run may be displaced. */
  private readonly hasUnknownTargets: boolean;
  /** The child of a vfork runs in its parent's frame, and only a trap can tell the two apart. */
  private readonly sharesFrame: boolean;

  constructor(private readonly owner: DebugFunction) {
    const { instructions, jumpsOut, blocks, shape, landingPads, isComplete } = (this.code = machineFunctionOf(owner));
    const hasIndirectJump = instructions.some(({ flow, target }) => flow === 'jump' && target === undefined);
    for (const address of [owner.entry, ...landingPads]) this.targets.add(address);
    for (const { target, memory, mnemonic } of instructions) {
      if (target !== undefined) this.targets.add(target);
      if (mnemonic === 'lea' && memory?.base === 'rip') this.addLabelOrTable(memory.displacement, hasIndirectJump);
    }
    for (const { id, end } of blocks) {
      if (instructions[end - 1]!.flow !== 'jump') continue;
      for (const next of shape.graph.successors[id]!) this.targets.add(instructions[blocks[next]!.start]!.address);
    }
    this.hasUnknownTargets = !isComplete || jumpsOut.some((index) => !this.certainlyLeaves(instructions[index]!));
    this.sharesFrame = instructions.some(
      (each) => each.flow === 'call' && /vfork/.test(this.code.calleeName(each) ?? ''),
    );
  }

  /** Whether one activation, or one chain of tail calls, may pass the address more than once. */
  mayRepeat(address: FileAddress): boolean {
    const index = this.code.indexAt(address);
    if (index === undefined || this.hasUnknownTargets) return true;
    const { jumpsOut } = this.code;
    if (jumpsOut.includes(index) || (address === this.owner.entry && jumpsOut.length > 0)) return true;
    return this.code.shape.loopOf(this.code.blockOf(index).id) !== undefined;
  }

  /** Runs that hold as many of these addresses as can be, in order. */
  runsFor(addresses: readonly FileAddress[], given: Obstacles): Run[] {
    if (this.sharesFrame) return [];
    const obstacles = { ...given, probed: new Set(addresses) };
    const wanted = new Set(addresses.flatMap((address) => this.code.indexAt(address) ?? []).sort((a, b) => a - b));
    const spans: [first: number, last: number][] = [];
    for (const index of wanted) {
      const previous = spans.at(-1);
      if (previous && index <= previous[1]) continue;
      let span = this.shortestSpan(index, previous ? previous[1] + 1 : 0, obstacles);
      if (!span && previous && (span = this.spanFrom(previous[0], index, obstacles))) spans.pop();
      if (span) spans.push([span[0], this.extended(span[1], wanted, obstacles)]);
    }
    return spans.map(([first, last]) => this.code.instructions.slice(first, last + 1));
  }

  /** Whether the program, or something that stops or reads in one of these places, could see the flags from here. */
  flagsMatterAt(address: FileAddress, isObserved: (address: FileAddress) => boolean): boolean {
    let next: FileAddress | undefined = address;
    for (let count = 0; count < FLAG_LOOKAHEAD && next !== undefined; count++) {
      const instruction: Instruction | undefined = this.code.instructions[this.code.indexAt(next) ?? -1];
      if (!instruction || instruction.reads.includes(FLAGS_REGISTER) || isObserved(next)) return true;
      const { flow, mnemonic, operands }: Instruction = instruction;
      const [, amount] = operands;
      const isShift = /^(shl|shr|sar)$/.test(mnemonic) && amount?.kind === 'immediate' && amount.value % 32n !== 0n;
      if (flow === 'return' || flow === 'call' || isShift || SETS_ALL_FLAGS.test(mnemonic))
        return this.flagsGaveValue(address);
      next = flow === 'next' ? endOf(instruction) : flow === 'jump' ? instruction.target : undefined;
    }
    return true;
  }

  /** Whether the flags here may have gone into a value, which recovery might compute again from them at a crash. */
  private flagsGaveValue(address: FileAddress): boolean {
    const { code } = this;
    const visited = new Set([code.indexAt(address)!]);
    for (const index of visited) {
      const { id, start } = code.blockOf(index);
      const before =
        index > start ? [index - 1] : code.shape.livePredecessors(id).map((from) => code.blocks[from]!.end - 1);
      for (const earlier of before) {
        const { reads, writes, flow } = code.instructions[earlier]!;
        if (writes.includes(FLAGS_REGISTER)) continue;
        if ((flow !== 'branch' && reads.includes(FLAGS_REGISTER)) || visited.size > FLAG_LOOKAHEAD) return true;
        visited.add(earlier);
      }
    }
    return false;
  }

  /** The flow graph guesses which table a jump uses. Here every table that the code refers to counts. */
  private addLabelOrTable(address: FileAddress, mayBeTable: boolean): void {
    this.targets.add(address);
    for (let entry = address; mayBeTable; entry += 4) {
      const bytes = this.code.module.bytesAt(entry, 4);
      const target = bytes?.length === 4 ? address + Buffer.from(bytes).readInt32LE() : 0;
      if (this.code.indexAt(target) === undefined && !this.owner.ranges.some(({ end }) => end === target)) return;
      this.targets.add(target);
    }
  }

  private certainlyLeaves(jump: Instruction): boolean {
    if (jump.target !== undefined)
      return !this.owner.ranges.some((r) => r.start <= jump.target! && jump.target! < r.end);
    return (
      this.code.calleeName(jump) !== undefined ||
      this.owner.callSites.some((site) => site.callAddress === jump.address || site.returnAddress === endOf(jump))
    );
  }

  private shortestSpan(index: number, lowest: number, obstacles: Obstacles): [number, number] | undefined {
    for (let first = index; first >= lowest && index - first < JUMP_SIZE; first--) {
      const span = this.spanFrom(first, index, obstacles);
      if (span) return span;
    }
    return undefined;
  }

  /** The shortest run that starts at `first` and holds `index`. */
  private spanFrom(first: number, index: number, obstacles: Obstacles): [number, number] | undefined {
    const { instructions } = this.code;
    if (!this.isMovable(instructions[first]!, obstacles)) return undefined;
    for (let last = first; last === first || this.joins(last, obstacles); last++) {
      const run = instructions.slice(first, last + 1);
      const missing = JUMP_SIZE - (endOf(instructions[last]!) - run[0]!.address);
      if (last < index || (missing > 0 && !this.hasPadding(instructions[last]!, missing, obstacles))) continue;
      return instructions[last]!.flow !== 'call' || canEndInCall(run) ? [first, last] : undefined;
    }
    return undefined;
  }

  private extended(last: number, wanted: ReadonlySet<number>, obstacles: Obstacles): number {
    const { instructions } = this.code;
    let best = last;
    for (let next = last + 1; this.joins(next, obstacles); next++) {
      const { flow, address } = instructions[next]!;
      if (flow === 'call' || address - instructions[best]!.address > REACH) break;
      if (wanted.has(next) || flow === 'jump' || flow === 'return') best = next;
    }
    return best;
  }

  private isMovable({ address, flow, mnemonic }: Instruction, { traps }: Obstacles): boolean {
    return flow !== 'stop' && !IMMOVABLE.test(mnemonic) && !traps.has(address) && !isRepeated(this.owner, address);
  }

  /** Whether the instruction can be in a run with the one before it. */
  private joins(index: number, obstacles: Obstacles): boolean {
    const [before, instruction] = [this.code.instructions[index - 1], this.code.instructions[index]];
    if (!before || !instruction || endOf(before) !== instruction.address) return false;
    const followsOn = before.flow === 'next' || before.flow === 'branch';
    return followsOn && !this.isEntered(instruction.address, obstacles) && this.isMovable(instruction, obstacles);
  }

  private isEntered(address: FileAddress, { reentries, traps }: Obstacles): boolean {
    return this.hasUnknownTargets || this.targets.has(address) || reentries.has(address) || traps.has(address);
  }

  /** Whether the instruction never falls through, and this many bytes after it only align what comes next. */
  private hasPadding(last: Instruction, size: number, obstacles: Obstacles): boolean {
    const [start, { module }] = [endOf(last), this.code];
    if ((last.flow !== 'jump' && last.flow !== 'return') || size > (8 - (start % 8)) % 8) return false;
    const covered = decode(module.bytesAt(start, 2 * LONGEST_INSTRUCTION) ?? new Uint8Array(), start).filter(
      ({ address }) => address < start + size,
    );
    const isFiller = ({ address, mnemonic }: Instruction): boolean =>
      /^(nop|int3)$/.test(mnemonic) &&
      !this.isEntered(address, obstacles) &&
      !obstacles.probed?.has(address) &&
      module.symbolAt(address)?.address !== address;
    return covered.length > 0 && covered.every(isFiller);
  }
}

/**
 * Such a run becomes one padded call of the stub, so that the callee returns to the program's own code. That stores
 * the return address a little early, which nothing in the run may notice.
 */
function canEndInCall(run: Run): boolean {
  const call = run.at(-1)!;
  const usesStackBelow = ({ writes, memory }: Instruction): boolean =>
    writes.includes(RSP) || (memory?.base === RSP && memory.displacement < 0);
  return (
    endOf(call) - run[0]!.address <= LONGEST_INSTRUCTION &&
    call.memory?.base !== RSP &&
    run.slice(0, -1).every((each) => each.flow === 'next' && !usesStackBelow(each))
  );
}

const analysed = new WeakMap<DebugFunction, PatchableCode>();

export function patchableCodeOf(owner: DebugFunction): PatchableCode {
  return memo(analysed, owner, () => new PatchableCode(owner));
}
