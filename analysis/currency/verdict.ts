// What Candor knows of a value at a stop. Variables, hover, Watch, conditions and the CLI all show this.

export type Value =
  /** The object is in the program's memory, so gdb can read it from there, however large. */
  | { readonly kind: 'memory'; readonly address: bigint }
  | { readonly kind: 'bytes'; readonly bytes: Uint8Array }
  /** A pointer or reference that was optimized away, though what it points to is known. */
  | { readonly kind: 'implicit-pointer'; readonly target: Verdict; readonly byteOffset: number };

export type RecoveryMethod =
  'entry-value' | 'followed' | 'recomputed' | 'argument' | 'captured' | 'rolled-ahead' | 'loop-relation';

/** One step of the reasoning, in a plain sentence. */
export interface Evidence {
  readonly text: string;
  readonly line?: number;
  readonly address?: bigint;
}

interface Explained {
  readonly evidence: readonly Evidence[];
}

export type WholeVerdict = Explained &
  (
    | { readonly state: 'current'; readonly value: Value }
    | { readonly state: 'recovered'; readonly value: Value; readonly method: RecoveryMethod; readonly reason?: string }
    | { readonly state: 'noncurrent' | 'suspect'; readonly value: Value; readonly reason: string }
    | { readonly state: 'nonresident'; readonly reason: string }
    | { readonly state: 'uninitialized' }
  );

export interface PieceVerdict {
  readonly bitOffset: number;
  readonly bitSize: number;
  readonly verdict: WholeVerdict;
}

/** An aggregate whose parts differ. `pieces` covers all of it; `bytes` is zero where a piece has no value. */
export interface PiecedVerdict extends Explained {
  readonly state: 'pieces';
  readonly bytes: Uint8Array;
  readonly pieces: readonly PieceVerdict[];
}

export type Verdict = WholeVerdict | PiecedVerdict;

/** Memory that differs, or may differ, from what the source says because a store or call was moved. */
export interface Disturbance {
  /** Undefined when the address could not be recovered: any memory may then be affected. */
  readonly range: { readonly address: bigint; readonly size: number } | undefined;
  readonly state: 'noncurrent' | 'suspect';
  readonly reason: string;
  /** The code never did the store, so that even the compiler's own locations must not rest on this memory. */
  readonly isMissing?: boolean;
  /** What the source says that the range holds, when that is known. */
  readonly expected?: { readonly bytes: Uint8Array; readonly method: RecoveryMethod };
}

export function touchesRange({ range }: Disturbance, address: bigint, size: number): boolean {
  return !range || (range.address < address + BigInt(size) && address < range.address + BigInt(range.size));
}
