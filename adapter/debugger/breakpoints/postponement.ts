// Puts off the analysis of a function until it is first called, since many that could lead to a breakpoint never are.
// Nothing is missed: a function may wait only if none of the program had run when a trap went on its entry.
import type { DebugFunction } from '../../../analysis/dwarf/model';
import { setTraps } from '../../gdb/breakpoints';
import { runtimeAddress } from '../program/modules';
import type { Program } from '../program/program';

/** Each entry costs a halt, in which all probes go out and in again. */
const MAX_ENTRIES = 32;
const MAX_WAITING = 256;

export class Postponement {
  private readonly waiting = new Set<DebugFunction>();
  private trapped = new Map<bigint, DebugFunction>();
  private hasChanged = false;
  private entries = 0;

  /** `isUnrun`: the program has yet to be started. */
  constructor(private isUnrun: boolean) {}

  /** Whether the function may wait. Whoever gets a yes must ask again after `enter` or `endAll` has returned true. */
  readonly postpone = (debug: DebugFunction): boolean => {
    if (this.isUnrun && this.waiting.size < MAX_WAITING && !this.waiting.has(debug)) {
      this.waiting.add(debug);
      this.hasChanged = true;
    }
    return this.waiting.has(debug);
  };

  has(debug: DebugFunction): boolean {
    return this.waiting.has(debug);
  }

  /** Call before any of the program's own code can run. */
  admitNoMore(): void {
    this.isUnrun = false;
  }

  /** A thread is at this address. Returns whether that ends a wait. */
  enter(pc: bigint): boolean {
    const debug = this.trapped.get(pc);
    if (!debug || !this.waiting.delete(debug)) return false;
    this.admitNoMore();
    this.hasChanged = true;
    if (++this.entries === MAX_ENTRIES) this.waiting.clear();
    return true;
  }

  /** Returns whether any was waiting. */
  endAll(): boolean {
    const wasAnyWaiting = this.waiting.size > 0;
    this.admitNoMore();
    this.waiting.clear();
    this.hasChanged ||= wasAnyWaiting;
    return wasAnyWaiting;
  }

  /** The process must be halted. gdb obeys in order, so nothing need wait for this. */
  updateTraps({ gdb, modules }: Program): void {
    if (!this.hasChanged) return;
    this.hasChanged = false;
    const byModule = new Map(modules.all.map(({ loaded }) => [loaded?.module, loaded]));
    this.trapped = new Map();
    for (const debug of this.waiting) {
      const loaded = byModule.get(debug.unit.module);
      if (loaded) this.trapped.set(runtimeAddress(loaded, debug.entry), debug);
      // What was found in its file cannot be used before it is loaded either.
      else this.waiting.delete(debug);
    }
    const traps = [...this.trapped.keys()].map((address) => ({ address }));
    setTraps(gdb, 'entries', traps).catch(() => undefined);
  }
}
