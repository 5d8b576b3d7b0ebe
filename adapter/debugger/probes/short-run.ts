// Most steps run a few instructions. Traps on the probes among those cost less than putting in every stub.
import type { DebugFunction, FileAddress } from '../../../analysis/dwarf/model';
import type { Instruction } from '../../../analysis/x86/instruction';
import { machineFunctionOf } from '../../../analysis/x86/machine-function';
import { XMM0 } from '../../../analysis/x86/registers';
import { endOf } from './runs';

const MAX_INSTRUCTIONS = 256;
/** These enter the kernel, have a hidden way out, or may repeat. */
const UNBOUNDED = /^(syscall|sysenter|int[13o]?|xbegin|(movs|cmps|stos|lods|scas)[bwdq])$/;

/**
 * Every address that a thread can be at between `start` and the first of `ends` that it comes to. Undefined unless
 * all ways there are known, stay in the function, and pass no instruction twice.
 */
export function shortRun(
  owner: DebugFunction,
  start: FileAddress,
  ends: ReadonlySet<FileAddress>,
): Set<FileAddress> | undefined {
  const code = machineFunctionOf(owner);
  const reached = new Set<FileAddress>();
  const way = new Set<FileAddress>();
  const leaves = (address: FileAddress): boolean => {
    const instruction = code.instructions[code.indexAt(address) ?? -1];
    const onward = instruction && successorsOf(instruction);
    if (!onward || reached.add(address).size > MAX_INSTRUCTIONS) return false;
    way.add(address);
    return onward.every(arrives) && way.delete(address);
  };
  const arrives = (address: FileAddress): boolean =>
    ends.has(address) || (!way.has(address) && (reached.has(address) || leaves(address)));
  return leaves(start) ? new Set([...reached, ...ends]) : undefined;
}

function successorsOf(instruction: Instruction): FileAddress[] | undefined {
  const { flow, target, mnemonic } = instruction;
  const isSse = instruction.operands.some((operand) => operand.kind === 'register' && operand.register >= XMM0);
  if (UNBOUNDED.test(mnemonic) && !isSse) return undefined;
  if (flow === 'next') return [endOf(instruction)];
  if (target === undefined) return undefined;
  return flow === 'jump' ? [target] : flow === 'branch' ? [endOf(instruction), target] : undefined;
}
