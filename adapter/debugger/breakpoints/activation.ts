// Ties watched stack memory to the call that owns it, since later calls reuse that memory.
import { STACK_POINTER, type GdbFrame, type Snapshot } from '../run/snapshot';

export interface Activation {
  readonly thread: number;
  readonly cfa: bigint;
  /** Tells it from another call whose frame lies in the same place. */
  readonly returnAddress: bigint;
}

const RED_ZONE = 128n;
const DEEPEST_SEARCH = 1000;

/** Undefined for memory that is not on this thread's stack. */
export async function activationHolding(
  snapshot: Snapshot,
  thread: number,
  address: bigint,
): Promise<Activation | undefined> {
  const top = await snapshot.top(thread);
  if (address < ((await top.integerRegister(STACK_POINTER)) ?? 0n) - RED_ZONE) return undefined;
  for (let frame: GdbFrame | undefined = top; frame && frame.index < DEEPEST_SEARCH; frame = await frame.caller()) {
    const caller = await frame.caller();
    if (caller && frame.cfa !== undefined && address < frame.cfa)
      return { thread, cfa: frame.cfa, returnAddress: caller.pc };
  }
  return undefined;
}

export async function isAlive({ thread, cfa, returnAddress }: Activation, snapshot: Snapshot): Promise<boolean> {
  if (!snapshot.program.threads.has(thread)) return false;
  for (let frame = await snapshot.frame(thread, 0); frame; frame = await frame.caller()) {
    if (frame.cfa === cfa) return (await frame.caller())?.pc === returnAddress;
  }
  return false;
}
