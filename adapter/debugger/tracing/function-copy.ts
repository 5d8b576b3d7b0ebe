// Copies a whole function, with its taps in line. A trace needs a probe at nearly every statement, which leaves no
// room for a five-byte jump to each. The copy pushes the original's return addresses, so that unwinding, `longjmp`
// and backtraces work as before.
import type { FileAddress } from '../../../analysis/dwarf/model';
import { memo } from '../../../analysis/memo';
import { type Insertion, OUT, type Reading, type Site } from '../../../analysis/tracing/taps';
import type { Instruction } from '../../../analysis/x86/instruction';
import type { MachineFunction } from '../../../analysis/x86/machine-function';
import { type CodeBuffer, encodingOf, Mark, type Target } from './code-buffer';
import { writeSubstitution } from './substitution-code';
import { pushReading, pushThroughRax, RED_ZONE, writeScribble, writeTap } from './tap-code';

const CONDITION_CODES = 'o no b ae e ne be a s ns p np l ge le g'.split(' ');
const ABOVE_OR_EQUAL = 3;

const isCall = ({ mnemonic }: Instruction): boolean => mnemonic === 'call';
const isIndirect = (each: Instruction): boolean => (isCall(each) || each.flow === 'jump') && each.target === undefined;
const endOf = ({ address, length }: Instruction): FileAddress => address + length;

/** Where the 32-bit distance of a rip-relative operand is among the instruction's bytes. */
function distanceOffset(bytes: Buffer, instruction: Instruction): number | undefined {
  const distance = instruction.memory!.displacement - endOf(instruction);
  for (let at = 2; at + 4 <= bytes.length; at++)
    if ((bytes[at - 1]! & 0xc7) === 5 && bytes.readInt32LE(at) === distance) return at;
  return undefined;
}

export interface CopyContext {
  readonly code: CodeBuffer;
  readonly recorder: number;
  /** Where a direct call of this address should go. */
  callee(address: FileAddress): Target;
  /** The code from here on stands for this instruction. */
  note(original: FileAddress): void;
}

export class FunctionCopy {
  readonly entry = new Mark();
  /** Where control can come into the original from outside the copy, and where it must then go on. */
  readonly doors = new Map<FileAddress, Mark>();
  private readonly starts: Mark[];
  private readonly returns = new Map<number, Mark>();
  private readonly insertions = new Map<number, Map<Site['when'], Insertion[]>>();
  private readonly deferred: (() => void)[] = [];
  private sharedDispatch: Mark | undefined;

  constructor(
    readonly original: MachineFunction,
    insertions: readonly Insertion[],
  ) {
    const { instructions, landingPads, debug } = original;
    this.starts = instructions.map(() => new Mark());
    for (const each of insertions) {
      const here = memo(this.insertions, each.index, () => new Map<Site['when'], Insertion[]>());
      memo(here, each.when, () => []).push(each);
    }
    instructions.forEach((instruction, index) => {
      if (!isCall(instruction) || original.indexAt(endOf(instruction)) === undefined) return;
      this.doors.set(
        endOf(instruction),
        memo(this.returns, index, () => new Mark()),
      );
    });
    for (const pad of landingPads) {
      const start = this.starts[original.indexAt(pad) ?? -1];
      if (start) this.doors.set(pad, start);
    }
    this.doors.set(debug.entry, this.entry);
  }

  get isPossible(): boolean {
    const { instructions, debug } = this.original;
    const isMisaligned = (target: FileAddress): boolean =>
      this.original.indexAt(target) === undefined && this.original.indexHolding(target) !== undefined;
    const canMove = (each: Instruction): boolean =>
      !/^(xbegin|invalid)$/.test(each.mnemonic) &&
      !(each.target !== undefined && isMisaligned(each.target)) &&
      !(isIndirect(each) && each.memory?.isExotic) &&
      (each.memory?.base !== 'rip' || distanceOffset(this.bytesOf(each), each) !== undefined);
    return this.original.indexAt(debug.entry) !== undefined && instructions.every(canMove);
  }

  isReturnAfterCall(address: FileAddress): boolean {
    const index = this.original.indexAt(address)!;
    return this.original.instructions[index]!.flow === 'return' && this.returns.has(index - 1);
  }

  write(context: CopyContext): void {
    const { code } = context;
    const { instructions, debug } = this.original;
    const first = this.original.indexAt(debug.entry)!;
    code.place(this.entry);
    context.note(debug.entry);
    this.insert(context, first, 'entry');
    if (first !== 0) code.jump(this.starts[first]!);
    instructions.forEach((instruction, index) => {
      code.place(this.starts[index]!);
      context.note(instruction.address);
      this.insert(context, index, 'before');
      this.writeInstruction(context, instruction, index);
      if (instruction.flow === 'jump' || instruction.flow === 'return') return;
      this.insert(context, index, 'after');
      this.insert(context, index, index + 1);
      if (instructions[index + 1]?.address !== endOf(instruction)) code.jump(endOf(instruction));
    });
    for (const write of this.deferred) write();
  }

  private bytesOf({ address, length }: Instruction): Buffer {
    return Buffer.from(this.original.module.bytesAt(address, length)!);
  }

  private insert({ code, recorder }: CopyContext, index: number, when: Site['when']): void {
    for (const each of this.insertions.get(index)?.get(when) ?? []) {
      if ('id' in each) writeTap(code, each, recorder);
      else if ('values' in each) writeSubstitution(code, each, recorder, this.starts);
      else writeScribble(code, each);
    }
  }

  private writeInstruction(context: CopyContext, instruction: Instruction, index: number): void {
    const { code } = context;
    const { flow, target, condition, mnemonic, memory } = instruction;
    if (isCall(instruction)) return this.writeCall(context, instruction, index);
    if (isIndirect(instruction)) return this.writeIndirectJump(context, instruction, index);
    if (flow === 'jump') return code.jump(this.wayTo(context, index, target!));
    if (flow === 'branch' && mnemonic === `j${condition}`)
      return code.branch(CONDITION_CODES.indexOf(condition!), this.wayTo(context, index, target!));
    const bytes = this.bytesOf(instruction);
    if (flow === 'branch') {
      // loop and jrcxz have only a short form: branch to a long jump, or else hop over it.
      code.emit(...bytes.subarray(0, -1), 2, 0xeb, 5);
      return code.jump(this.wayTo(context, index, target!));
    }
    if (memory?.base === 'rip')
      bytes.writeInt32LE(memory.displacement - code.address - bytes.length, distanceOffset(bytes, instruction));
    code.data(bytes);
  }

  private writeCall(context: CopyContext, call: Instruction, index: number): void {
    const { code } = context;
    pushThroughRax(code, () => {
      code.emit(0x48, 0x8d, 0x05);
      code.distance(endOf(call));
    });
    const [operand] = call.operands;
    if (call.target !== undefined) code.jump(context.callee(call.target));
    else if (operand?.kind === 'memory') code.withMemory([0xff], false, 4, operand, 8);
    else if (operand?.kind === 'register') {
      const encoding = encodingOf(operand.register);
      code.emit(0x40 | (encoding >> 3), 0xff, 0xe0 | (encoding & 7));
    }
    const back = this.returns.get(index);
    if (back) code.place(back);
  }

  /** The way from a jump to its target, through the taps of that edge. */
  private wayTo(context: CopyContext, index: number, address: FileAddress): Target {
    const towards = this.original.indexAt(address) ?? OUT;
    const target = this.starts[towards] ?? context.callee(address);
    if (!this.insertions.get(index)?.has(towards)) return target;
    const edge = new Mark();
    this.deferred.push(() => {
      context.code.place(edge);
      context.note(this.original.instructions[index]!.address);
      this.insert(context, index, towards);
      context.code.jump(target);
    });
    return edge;
  }

  /** Jump tables hold the original's addresses, so the target is looked up when the jump runs. */
  private writeIndirectJump(context: CopyContext, { operands: [operand] }: Instruction, index: number): void {
    const { code } = context;
    const target: Reading =
      operand?.kind === 'memory'
        ? { kind: 'memory', place: operand, size: 8 }
        : { kind: 'register', register: operand?.kind === 'register' ? operand.register : 0 };
    this.insert(context, index, OUT);
    code.moveStack(-RED_ZONE);
    pushReading(code, target, RED_ZONE);
    const hasEdges = [...(this.insertions.get(index)?.keys() ?? [])].some(
      (when) => typeof when === 'number' && when >= 0,
    );
    code.jump(hasEdges ? this.dispatch(context, index) : (this.sharedDispatch ??= this.dispatch(context, undefined)));
  }

  /** Finds the target on the stack, and goes to its copy if it has one. */
  private dispatch(context: CopyContext, from: number | undefined): Mark {
    const { code } = context;
    const [start, leave] = [new Mark(), new Mark()];
    this.deferred.push(() => {
      code.place(start);
      // push rax; lahf; seto al; push rax; push rcx
      code.emit(0x50, 0x9f, 0x0f, 0x90, 0xc0, 0x50, 0x51);
      for (const range of this.original.debug.ranges) {
        const [table, next] = [new Mark(), new Mark()];
        // rax = the target's offset in the range
        code.emit(0x48, 0x8b, 0x44, 0x24, 0x18, 0x48, 0x8d, 0x0d);
        code.distance(range.start);
        code.emit(0x48, 0x29, 0xc8, 0x48, 0x3d);
        code.int32(range.end - range.start);
        code.branch(ABOVE_OR_EQUAL, next);
        // lea rcx, [table]; movsxd rax, [rcx+rax*4]; add rax, rcx; mov [rsp+24], rax
        code.emit(0x48, 0x8d, 0x0d);
        code.distance(table);
        code.emit(0x48, 0x63, 0x04, 0x81, 0x48, 0x01, 0xc8, 0x48, 0x89, 0x44, 0x24, 0x18);
        code.jump(leave);
        const base = code.place(table).address;
        for (let address = range.start; address < range.end; address++) {
          const copy = this.starts[this.original.indexAt(address) ?? -1];
          code.distance(copy && from !== undefined ? this.wayTo(context, from, address) : (copy ?? address), base);
        }
        code.place(next);
      }
      code.place(leave);
      // pop rcx; pop rax; add al, 0x7f; sahf; pop rax; ret RED_ZONE
      code.emit(0x59, 0x58, 0x04, 0x7f, 0x9e, 0x58, 0xc2, RED_ZONE, 0);
    });
    return start;
  }
}
