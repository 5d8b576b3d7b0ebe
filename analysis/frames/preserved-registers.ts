// gcc keeps values in scratch registers across a call when it knows that the callee leaves them alone. Candor trusts
// such a register only after checking the callee's code for itself.
import { memo } from '../memo';
import type { Instruction } from '../x86/instruction';
import { type Routine, routineAt, type Transfer } from './routine';

const MAX_CALLEES = 32;

function directCallee({ module }: Routine, { target }: Instruction): Routine | undefined {
  return target === undefined || module.importAt(target) !== undefined || module.slotOfPltEntry(target) !== undefined
    ? undefined
    : routineAt(module, target);
}

/** Undefined when any register may be written. */
function findWritten(first: Routine): ReadonlySet<number> | undefined {
  const written = new Set<number>();
  const routines = new Set([first]);
  for (const routine of routines) {
    if (routines.size > MAX_CALLEES) return undefined;
    const exits = new Set(routine.exits.map(({ instruction }) => instruction));
    for (const instruction of routine.instructions) {
      if (instruction.flow === 'call' || exits.has(instruction)) {
        const callee = directCallee(routine, instruction);
        if (!callee) return undefined;
        routines.add(callee);
      } else if (/^(syscall|int|f?xrstor)/.test(instruction.mnemonic) && instruction.mnemonic !== 'int3')
        return undefined;
      else for (const register of instruction.writes) written.add(register);
    }
  }
  return written;
}

const writtenBy = new WeakMap<Routine, ReadonlySet<number> | undefined>();

/** Whether nothing that the call can run writes this general or xmm register. */
export function leavesAlone({ from, instruction }: Transfer, register: number): boolean {
  const callee = directCallee(from, instruction);
  return callee !== undefined && memo(writtenBy, callee, () => findWritten(callee))?.has(register) === false;
}
