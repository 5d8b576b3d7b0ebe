import type { LocationContext } from '../dwarf/read-location';
import type { MachineFrame } from '../machine';
import type { ValuePool } from '../recovery/captures';
import { activationOf } from './activation';
import type { SourceFrame } from './source-frame';

/**
 * For reading locations in a machine frame; undefined outside every module. While the frame is calling, only the
 * registers that survive the call answer. The pool's probes can settle which tail calls led to the frame.
 */
export function frameContext(frame: MachineFrame, pool?: ValuePool): LocationContext | undefined {
  return activationOf(frame, pool)?.context();
}

/** Like `frameContext`, but also right for a tail-call frame, where only constants and entry values answer. */
export function sourceFrameContext(frame: SourceFrame, pool?: ValuePool): LocationContext | undefined {
  return frame.tailCall?.context ?? frameContext(frame.machineFrame, pool);
}
