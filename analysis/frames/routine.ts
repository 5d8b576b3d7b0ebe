// Functions as the machine code shows them, with or without debug information. Calls and tail calls are taken from
// the code and not from call-site entries, which compilers omit, and which name functions that were folded away.
import type { CallSite, DebugFunction, FileAddress, Module } from '../dwarf/model';
import { lastLeading } from '../elf/search';
import { memo } from '../memo';
import { decode, type Instruction } from '../x86/instruction';
import { jumpTableTargets } from '../x86/jump-tables';
import { machineFunctionOf } from '../x86/machine-function';
import { RSP } from '../x86/registers';

const MAX_ROW_BYTES = 256;

/** An instruction that calls or jumps to another function. */
export interface Transfer {
  readonly from: Routine;
  readonly instruction: Instruction;
}

export class Routine {
  private knownInstructions: readonly Instruction[] | undefined;
  private knownExits: readonly Transfer[] | undefined;
  private readonly knownCalls = new Map<FileAddress, Transfer | undefined>();

  constructor(
    readonly module: Module,
    readonly entry: FileAddress,
    private readonly size: number,
    readonly debug: DebugFunction | undefined,
  ) {}

  get symbolName(): string | undefined {
    return this.module.symbolAt(this.entry)?.name;
  }

  get instructions(): readonly Instruction[] {
    return (this.knownInstructions ??= this.debug
      ? machineFunctionOf(this.debug).instructions
      : decode(this.module.bytesAt(this.entry, this.size) ?? new Uint8Array(), this.entry));
  }

  /** Every jump that is, or may be, a tail call. */
  get exits(): readonly Transfer[] {
    return (this.knownExits ??= this.findExits().map((instruction) => ({ from: this, instruction })));
  }

  /** The call that returns to this address. */
  callBefore(returnAddress: FileAddress): Transfer | undefined {
    return memo(this.knownCalls, returnAddress, () => this.findCall(returnAddress));
  }

  private findCall(returnAddress: FileAddress): Transfer | undefined {
    // Recognizing a direct call by its bytes spares decoding every function on the stack.
    const bytes = this.module.bytesAt(returnAddress - 5, 5);
    const direct = bytes?.[0] === 0xe8 ? decode(bytes, returnAddress - 5)[0] : undefined;
    const instruction =
      direct?.target !== undefined && startsFunction(this.module, direct.target)
        ? direct
        : this.instructionsBefore(returnAddress).find(({ address, length }) => address + length === returnAddress);
    return instruction?.flow === 'call' ? { from: this, instruction } : undefined;
  }

  /** A line row starts an instruction, so decoding can begin at the nearest. */
  private instructionsBefore(end: FileAddress): readonly Instruction[] {
    const row = this.debug && lastLeading(this.debug.rows, ({ address }) => address < end);
    const bytes =
      row && end - row.address <= MAX_ROW_BYTES ? this.module.bytesAt(row.address, end - row.address) : undefined;
    const near = row && bytes ? decode(bytes, row.address) : [];
    return near.at(-1)?.flow === 'call' ? near : this.instructions;
  }

  private findExits(): Instruction[] {
    const { debug } = this;
    if (!debug) return this.instructions.filter((_, index) => this.leavesAt(index));
    const sites = debug.callSites.filter((site) => site.isTailCall);
    // clang makes the same promise, and does not keep it.
    if (sites.length === 0 && debug.describesAllTailCalls && debug.unit.compiler === 'gcc') return [];
    const { instructions, jumpsOut } = machineFunctionOf(debug);
    const leaving = new Set(jumpsOut);
    // Only its call site tells a tail call to the function itself from a loop.
    const callsItself = (jump: Instruction): boolean =>
      jump.flow !== 'call' && jump.target === this.entry && sites.some((site) => describes(site, jump));
    return instructions.filter((instruction, index) => leaving.has(index) || callsItself(instruction));
  }

  private leavesAt(index: number): boolean {
    const { module, instructions } = this;
    const jump = instructions[index];
    if (jump?.flow !== 'jump' && jump?.flow !== 'branch') return false;
    const isInside = (address: FileAddress): boolean => address >= this.entry && address < this.entry + this.size;
    if (jump.target !== undefined) return !isInside(jump.target);
    const rule = module.frameRuleAt(jump.address);
    const mayHaveNoFrame = !rule || (rule.register === RSP && rule.offset === 8);
    return mayHaveNoFrame && !jumpTableTargets(module, instructions, index, isInside)?.every(isInside);
  }
}

export function startsFunction(module: Module, address: FileAddress): boolean {
  return module.unwindRangeAt(address)?.start === address || module.slotOfPltEntry(address) !== undefined;
}

function describes(site: CallSite, { address, length }: Instruction): boolean {
  return site.callAddress === undefined ? site.returnAddress === address + length : site.callAddress === address;
}

export function callSiteOf({ from, instruction }: Transfer): CallSite | undefined {
  return from.debug?.callSites.find((site) => describes(site, instruction));
}

/** The last byte, which is how a frame in the middle of a call is placed. */
export function placeOf({ instruction }: Transfer): FileAddress {
  return instruction.address + instruction.length - 1;
}

const routines = new WeakMap<Module, Map<FileAddress, Routine>>();

/** The function that holds the address. */
export function routineAt(module: Module, address: FileAddress): Routine | undefined {
  const known = memo(routines, module, () => new Map<FileAddress, Routine>());
  const debug = module.functionAt(address);
  if (debug) return memo(known, debug.entry, () => new Routine(module, debug.entry, 0, debug));
  const symbol = (): { start: number; end: number } | undefined => {
    const found = module.symbolAt(address);
    return found?.size ? { start: found.address, end: found.address + found.size } : undefined;
  };
  const range = module.unwindRangeAt(address) ?? symbol();
  return range && memo(known, range.start, () => new Routine(module, range.start, range.end - range.start, undefined));
}
