// Where the compiler describes no argument, runs again the instructions that must have come just before the call.
// Sound because they are the only way to it, and all that they start from is known or counts as unknown.
import { toBytes } from '../dwarf/bytes';
import type { LocationContext } from '../dwarf/read-location';
import { lowOf } from '../x86/bits';
import { Emulator } from '../x86/emulator';
import type { Instruction } from '../x86/instruction';
import { machineFunctionOf } from '../x86/machine-function';
import { CALLEE_SAVED } from '../x86/registers';
import type { Transfer } from './routine';

const MAX_REPLAYED = 48;
/** Listing the stack must not wait for the flow graph of an interpreter's main loop. */
const MAX_FUNCTION_BYTES = 16_384;

/** Back to a join, a call, or the entry. */
function approachTo({ from: { debug }, instruction }: Transfer): { run: Instruction[]; isFromEntry: boolean } {
  const size = debug?.ranges.reduce((sum, { start, end }) => sum + end - start, 0) ?? 0;
  const code = debug && size <= MAX_FUNCTION_BYTES ? machineFunctionOf(debug) : undefined;
  const run: Instruction[] = [];
  let index = code?.isComplete ? code.indexAt(instruction.address) : undefined;
  while (code && index !== undefined && run.length < MAX_REPLAYED) {
    const block = code.blockOf(index);
    const ways = (code.shape.graph.predecessors[block.id] ?? []).filter((id) => code.shape.isReachable(id));
    if (index === block.start && block.id === code.shape.graph.entry) return { run, isFromEntry: ways.length === 0 };
    if (index === block.start && ways.length !== 1) break;
    index = (index > block.start ? index : (code.blocks[ways[0] ?? -1]?.end ?? 0)) - 1;
    const previous = code.instructions[index];
    if (!previous || previous.flow === 'call' || previous.mnemonic === 'syscall') break;
    run.unshift(previous);
  }
  return { run, isFromEntry: false };
}

/** The instructions of the run that the register's last value depends on. */
function sliceFor(register: number, run: readonly Instruction[]): Instruction[] {
  const needed = new Set([register]);
  return run.reduceRight((slice: Instruction[], instruction) => {
    if (!instruction.writes.some((written) => needed.has(written))) return slice;
    for (const read of instruction.reads) needed.add(read);
    return [instruction, ...slice];
  }, []);
}

/** The low 8 bytes of a register at the call. `context` is that of the function that made it. */
export async function replayArgument(
  call: Transfer,
  register: number,
  context: LocationContext,
): Promise<Uint8Array | undefined> {
  const { run, isFromEntry } = approachTo(call);
  const { module } = call.from;
  const isKept = (each: number): boolean => CALLEE_SAVED.has(each) && !run.some(({ writes }) => writes.includes(each));
  const atStart = async (each: number): Promise<Uint8Array | undefined> => {
    if (isKept(each)) return context.register(each);
    return isFromEntry && !CALLEE_SAVED.has(each) ? context.entryRegister(each) : undefined;
  };
  // Any other memory may have changed since.
  const readMemory: LocationContext['readMemory'] = async (address, length) =>
    module.isReadOnly(Number(address - context.bias)) ? context.readMemory(address, length) : undefined;
  const emulator = new Emulator({ readMemory, moduleAt: () => undefined, modules: () => [] }, context.bias, atStart);
  const slice = sliceFor(register, run);
  // The slice leaves out stores, so it must not read back any of its own.
  if (slice.some(({ stores }) => stores)) return undefined;
  for (const instruction of slice) await emulator.run(instruction);
  const value = lowOf(await emulator.register(register), 8);
  return value === undefined ? undefined : toBytes(value, 8);
}
