// Who can call a function or jump to it, within its module. This needs no running program.
import type { DebugFunction, FileAddress } from '../dwarf/model';
import { memo } from '../memo';
import { mayBeAddressTaken, referencesTo } from './references';
import { type Routine, routineAt, type Transfer } from './routine';

const MAX_CALLERS = 64;
const MAX_TAIL_CALLERS = 64;

export interface Caller {
  readonly owner: DebugFunction;
  /** The call or jump instruction. */
  readonly callAddress: FileAddress;
  readonly isTailCall: boolean;
}

/** Whether the transfer names the function, directly or through the PLT. */
export function goesTo({ from, instruction: { target } }: Transfer, { module, entry }: Routine): boolean {
  if (target === undefined || from.module !== module) return false;
  const name = target === entry ? undefined : module.importAt(target);
  return (
    target === entry || (name !== undefined && module.symbolsStartingAt(entry).some((symbol) => symbol.name === name))
  );
}

function* jumpsTo(routine: Routine): Generator<Transfer> {
  const { module, entry } = routine;
  for (const address of referencesTo(module, entry).jumps) {
    const holdsAddress = ({ instruction }: Transfer): boolean =>
      address >= instruction.address && address < instruction.address + instruction.length;
    const exit = routineAt(module, address)?.exits.find(holdsAddress);
    if (exit && goesTo(exit, routine)) yield exit;
  }
}

function* callsTo({ module, entry }: Routine): Generator<Transfer> {
  for (const address of referencesTo(module, entry).calls) {
    const call = routineAt(module, address)?.callBefore(address + 5);
    if (call) yield call;
  }
}

/** At most `limit` direct calls and tail calls from functions with debug information. Only their units are read. */
export function callersOf(fn: DebugFunction, limit = MAX_CALLERS): Caller[] {
  const routine = routineAt(fn.unit.module, fn.entry);
  const callers: Caller[] = [];
  for (const transfers of routine ? [jumpsTo(routine), callsTo(routine)] : []) {
    for (const { from, instruction } of transfers) {
      if (callers.length >= limit) return callers;
      if (!from.debug) continue;
      callers.push({
        owner: from.debug,
        callAddress: instruction.address,
        isTailCall: instruction.flow !== 'call',
      });
    }
  }
  return callers;
}

/** The functions from which direct tail calls in one module lead to a function, with that function. */
export interface TailCallers {
  readonly routines: ReadonlySet<Routine>;
  /** Those at which a chain may also arrive in some other way than by a direct call or a jump among them. */
  readonly open: ReadonlySet<Routine>;
}

const tailCallers = new WeakMap<Routine, TailCallers>();

export function tailCallersOf(last: Routine): TailCallers {
  return memo(tailCallers, last, () => {
    const routines = new Set([last]);
    const open = new Set<Routine>();
    for (const routine of routines) {
      const { module, entry } = routine;
      const hasRoom = routines.size + referencesTo(module, entry).jumps.length <= MAX_TAIL_CALLERS;
      if (hasRoom) for (const { from } of jumpsTo(routine)) routines.add(from);
      if (!hasRoom || mayBeAddressTaken(module, entry)) open.add(routine);
    }
    return { routines, open };
  });
}
