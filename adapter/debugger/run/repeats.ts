// gdb takes a thread off a trap by one step, which is one element of a repeated string instruction such as `rep stos`.
// It would meet the trap again for every element.
import { repeatedLengthAt } from '../../../analysis/x86/instruction';
import { liftTrap, setTraps } from '../../gdb/breakpoints';
import type { Halt } from '../../gdb/exec';
import type { Program } from '../program/program';

const OWNER = 'repeat';

/** The address after the instruction at `pc`, if that is repeated. */
export function endOfRepeat({ modules }: Program, pc: bigint): bigint | undefined {
  const code = modules.containing(pc)?.isRuntime ? undefined : modules.codeAt(pc);
  const length = code && repeatedLengthAt(code.loaded.module, code.address);
  return length ? pc + BigInt(length) : undefined;
}

/** `run` must continue one thread alone, so that no other passes while the trap is out. */
export async function acrossRepeat(
  { gdb }: Program,
  pc: bigint,
  end: bigint,
  run: () => Promise<Halt | undefined>,
): Promise<Halt | undefined> {
  await Promise.all([setTraps(gdb, OWNER, [{ address: end }]), liftTrap(gdb, pc, true)]);
  try {
    return await run();
  } finally {
    await Promise.all([liftTrap(gdb, pc, false), setTraps(gdb, OWNER, [])]).catch(() => undefined);
  }
}
