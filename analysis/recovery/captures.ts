// What the analyses ask of probes, whether a trap or a patch serves them.
import type { DebugFunction, FileAddress, FrameRule } from '../dwarf/model';
import type { MachineFrame } from '../machine';

export type ProbeRead =
  /** A DWARF register number: 8 bytes of a general register or the flags, 16 of an xmm register. */
  | { readonly kind: 'register'; readonly register: number }
  /** The activation's own stack, at an offset from its canonical frame address. */
  | { readonly kind: 'stack'; readonly offset: number; readonly size: number };

/** Saves its reads just before the instruction at `address` runs. With no reads it records only the passing. */
export interface Probe {
  readonly owner: DebugFunction;
  readonly address: FileAddress;
  readonly frameRule: FrameRule;
  readonly reads: readonly ProbeRead[];
}

export interface Capture {
  /** Orders the captures of one thread: later is greater, and none are equal. */
  readonly time: number;
  /** Undefined when the probe was not yet asked for that read. */
  read(wanted: ProbeRead): Uint8Array | undefined;
}

export type CaptureHistory =
  | {
      readonly state: 'watched';
      /**
       * Oldest first: every passing since `completeSince` by this thread with this frame address, which
       * includes earlier activations that had the same one. The instruction that the thread is stopped at
       * has not been passed yet.
       */
      readonly captures: readonly Capture[];
      /** Passings at or before this time may be missing: the probe came later, or they were dropped. */
      readonly completeSince: number;
    }
  /** `withdrawn`: it fired so often that it slowed the program. */
  | { readonly state: 'unwatched' | 'withdrawn' };

export interface ValuePool {
  history(frame: MachineFrame, address: FileAddress): Promise<CaptureHistory>;
}
