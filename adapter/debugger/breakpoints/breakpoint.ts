import type { Access } from '../../gdb/breakpoints';
import type { Activation } from './activation';

export interface Trigger {
  readonly condition?: string;
  readonly hitCondition?: string;
  /** Logged instead of stopping. Expressions go in braces. */
  readonly logMessage?: string;
}

export interface WatchedMemory {
  readonly address: bigint;
  readonly size: number;
  readonly name: string;
  /** Set for a local: the watch ends when this activation does. */
  readonly activation?: Activation;
}

export type BreakpointRequest = Trigger &
  (
    | { readonly kind: 'line'; readonly path: string; readonly line: number; readonly column?: number }
    | { readonly kind: 'function'; readonly name: string }
    /** Stops once, at the start of `main`. */
    | { readonly kind: 'entry' }
    | { readonly kind: 'instruction'; readonly address: bigint }
    | { readonly kind: 'data'; readonly memory: WatchedMemory; readonly access: Access }
    /** `types` is a regular expression. */
    | { readonly kind: 'exception'; readonly event: 'throw' | 'catch'; readonly types?: string }
    /** The client asked for something that makes no sense. */
    | { readonly kind: 'invalid'; readonly problem: string }
  );

export interface BreakpointStatus {
  readonly isVerified: boolean;
  readonly line?: number;
  /** As the editor counts. */
  readonly column?: number;
  readonly message?: string;
}

export interface Breakpoint {
  readonly id: number;
  readonly request: BreakpointRequest;
  status: BreakpointStatus;
  hits: number;
}

/** What the user has asked for. It outlives a restart. */
export class BreakpointList {
  private readonly groups = new Map<string, Breakpoint[]>();
  private lastId = 0;

  get all(): Breakpoint[] {
    return [...this.groups.values()].flat();
  }

  /** A group is one file's breakpoints, or all those of another kind. Unchanged ones keep their id and hit count. */
  replace(group: string, requests: readonly BreakpointRequest[]): Breakpoint[] {
    const old = new Map(this.groups.get(group)?.map((breakpoint) => [keyOf(breakpoint.request), breakpoint]));
    const breakpoints = requests.map((request) => {
      const kept = old.get(keyOf(request));
      old.delete(keyOf(request));
      return kept ?? { id: ++this.lastId, request, status: { isVerified: false }, hits: 0 };
    });
    if (breakpoints.length > 0) this.groups.set(group, breakpoints);
    else this.groups.delete(group);
    return breakpoints;
  }

  /** For a new process: hits are counted afresh. Drops and returns the data breakpoints, whose addresses are stale. */
  restart(): Breakpoint[] {
    for (const breakpoint of this.all) breakpoint.hits = 0;
    const dropped = this.groups.get('data') ?? [];
    this.groups.delete('data');
    return dropped;
  }
}

function keyOf(request: BreakpointRequest): string {
  return JSON.stringify(request, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
}
