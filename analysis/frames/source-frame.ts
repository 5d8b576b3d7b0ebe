import type { FileAddress, Scope, SourcePosition } from '../dwarf/model';
import type { LocationContext } from '../dwarf/read-location';
import type { LoadedModule, MachineFrame } from '../machine';
import type { Point } from '../points/point';

/** An activation of a source function that has debug information. */
export interface SourceFrame {
  readonly kind: 'physical' | 'inlined' | 'tail-call';
  /** For a tail call, whose own frame is gone, the frame that took its place. */
  readonly machineFrame: MachineFrame;
  readonly loaded: LoadedModule;
  /** The instruction about to run, or the last byte of the call or jump that is in progress. */
  readonly address: FileAddress;
  /** Set in every frame of an inline chain that is stopped before a statement. */
  readonly point: Point | undefined;
  /** The innermost scope that belongs to this frame's own instance. */
  readonly scope: Scope;
  readonly position: SourcePosition | undefined;
  /** The function that the source called, when the compiler folded it into this identical one. */
  readonly foldedName?: string;
  /** Which of the iterations that run together it stands for, from 0, if not the one that is shown. */
  readonly iteration?: number;
  /** Set for a tail-call frame. */
  readonly tailCall?: {
    readonly context: LocationContext;
    /** False when `address` is only one of the jumps by which the function may have left: no variable is then known. */
    readonly isAddressCertain: boolean;
  };
}

export type StackEntry =
  | SourceFrame
  /** No debug information that Candor reads: gdb's description stands. */
  | { readonly kind: 'foreign'; readonly machineFrame: MachineFrame }
  /** Frames are known to be missing here. */
  | { readonly kind: 'gap'; readonly label: string };
