// The value pool: keeps the wanted probes in the running program, and answers for what they have seen.
import type { DebugFunction, FileAddress } from '../../../analysis/dwarf/model';
import type { LoadedModule, MachineFrame } from '../../../analysis/machine';
import { memo } from '../../../analysis/memo';
import type { Capture, CaptureHistory, Probe, ProbeRead, ValuePool } from '../../../analysis/recovery/captures';
import type { Gdb } from '../../gdb/gdb';
import type { Repair } from '../program/local-process';
import type { Filter } from './conditions/filter';
import { ARENA, offsetOf, sizeOf, type Layout } from './layout';
import { NO_PATCHES, Patcher, type PatchedMotion, type PatchPlan, type Site } from './patcher';
import { isRepeated, isRipRelative } from './runs';

export interface ProbesOptions {
  readonly modules: () => readonly LoadedModule[];
  /** `trap` never changes the program's code. */
  readonly mode: 'auto' | 'trap';
}

export interface Resumption {
  readonly thread: number;
  /** `line` is gdb's own stepping by lines, which cannot be done through stubs. */
  readonly motion: PatchedMotion | 'line';
  /** False when going on from a stop that the user never saw. The budget for traps is renewed only otherwise. */
  readonly isNewRun: boolean;
  /** None of the program's own code has run yet, so that histories are complete since time 0. */
  readonly isAtStart?: boolean;
  /** Each stands in for the breakpoints' trap at its address, if a stub can go there. */
  readonly filters?: readonly Filter[];
  /** For each of the filters' counters, how many hits to let by. */
  readonly allowances?: readonly number[];
  /** The thread can come to no other run-time address before it halts. */
  readonly within?: ReadonlySet<number>;
}

export interface ProbeCounts {
  readonly watched: number;
  readonly patched: number;
  /** The run-time addresses of the filters in use. */
  readonly filtered: readonly number[];
  /** Only the probes on the thread's way are in place. */
  readonly isShort: boolean;
}

/** Corrects gdb's report of a halt, which may have been inside a stub. */
export interface HaltReport {
  readonly pc: number;
  /** The signal came from a bad pointer in a condition, and has been discarded. */
  readonly isHit: boolean;
  /** Where there is a filter: whether it has already let the thread by. */
  readonly hasPassed: boolean | null;
  /** For each counter, the hits that it let by. */
  readonly skipped: readonly number[];
}

type RawHistory =
  | { state: 'watched'; completeSince: number; passings: [time: number, layout: number, values: string][] }
  | { state: 'unwatched' | 'withdrawn' };

const NOP = 0x90;
/** With more probes than this on the way, their traps would cost more than the stubs. */
const MAX_TRAPS_INSTEAD = 8;
const UNWATCHED: CaptureHistory = { state: 'unwatched' };

export class Probes implements ValuePool {
  /** As of the last `arm`. */
  counts: ProbeCounts = { watched: 0, patched: 0, filtered: [], isShort: false };
  private plan: PatchPlan = NO_PATCHES;
  private readonly wanted = new Map<unknown, readonly Probe[]>();
  /** By run-time address. */
  private sites = new Map<number, Site>();
  private readonly layouts: Layout[] = [];
  private readonly layoutsByContent = new WeakMap<DebugFunction, Map<string, Layout>>();
  private fetched = new WeakMap<MachineFrame, Map<DebugFunction, Promise<Map<number, CaptureHistory>>>>();
  /** The layouts that gdb has been sent, each with the store that it had then. */
  private readonly sentStores = new WeakMap<Layout, Layout['store'] | 'none'>();
  /** gdb once found that a thread or a signal handler could run during a short run, and had to trap every probe. */
  private hasHadCompany = false;
  private readonly patcher: Patcher | undefined;

  constructor(
    private readonly gdb: Gdb,
    private readonly options: ProbesOptions,
  ) {
    this.patcher = options.mode === 'auto' ? new Patcher(gdb) : undefined;
  }

  get hasPatches(): boolean {
    return this.plan.stubs.length > 0;
  }

  /** What takes the patches out of a program whose gdb has died. */
  repairs(): Repair[] {
    const { stubs, arena } = this.plan;
    const code = stubs.flatMap(({ start, original, pads }) => [
      { address: start, bytes: Buffer.from(original, 'hex') },
      ...pads.map(([, pad]) => ({ address: pad, bytes: Uint8Array.of(NOP) })),
    ]);
    return arena === undefined ? code : [{ address: arena + ARENA.isLiveField, bytes: Uint8Array.of(0) }, ...code];
  }

  /** Replaces the probes wanted under this key, from the next `arm` on. One that stays wanted keeps its history. */
  want(key: unknown, probes: readonly Probe[]): void {
    this.wanted.set(key, probes);
  }

  clear(key: unknown): void {
    this.wanted.delete(key);
  }

  /**
   * Call last of all before the program moves, when every trap is in place. Patches go again by themselves when it
   * stops, and a thread that was in a stub is then back in its own code. A run without this call loses all history.
   */
  async arm(resumption: Resumption): Promise<void> {
    await (
      await this.beginArming(resumption)
    ).finished;
  }

  /** Resolves before gdb has answered, so that the command to move can follow at once. */
  async beginArming(resumption: Resumption): Promise<{ finished: Promise<void> }> {
    const { thread, motion, isNewRun, isAtStart = false, filters = [], allowances = [] } = resumption;
    const earlier = this.sites;
    const sites = [...(this.sites = this.mergedSites()).values()];
    const dropped = [...earlier.keys()].filter((address) => !this.sites.has(address));
    this.fetched = new WeakMap();
    if (sites.length + dropped.length + filters.length === 0 && !this.hasPatches)
      return { finished: Promise.resolve() };
    const only = this.probesOnTheWay(resumption.within);
    const mayPatch = motion !== 'line' && !only;
    const plan = (mayPatch ? await this.patcher?.plan(sites, filters, thread, motion) : undefined) ?? NO_PATCHES;
    const layouts = sites.map(({ layout }) => layout);
    const newLayouts = layouts.filter((layout) => this.sentStores.get(layout) !== (layout.store ?? 'none'));
    const request = {
      newLayouts,
      layouts: layouts.map(({ id }) => id),
      dropped,
      newStubs: plan.newStubs,
      stubs: plan.stubs.map(({ at }) => at),
      allowances,
      only: only ?? null,
      motion,
      isNewRun,
      isAtStart,
    };
    this.plan = plan;
    const finished = this.gdb.ask<ProbeCounts>('probes_arm', request, { thread }).then((counts) => {
      this.counts = counts;
      this.hasHadCompany ||= only !== undefined && !counts.isShort;
      for (const layout of newLayouts) this.sentStores.set(layout, layout.store ?? 'none');
    });
    return { finished };
  }

  /** Needed only after a run with patches. */
  lastHalt(): Promise<HaltReport> {
    return this.gdb.ask('probes_last_halt');
  }

  /** Call when gdb refused to move the program after `arm`. */
  async disarm(): Promise<void> {
    await this.gdb.python('probes_disarm');
  }

  /** Disowns every capture so far. Assignments made through gdb do this by themselves. */
  async forget(): Promise<void> {
    this.fetched = new WeakMap();
    await this.gdb.python('probes_forget');
  }

  /** Takes every trap and mapping out of the stopped program, as before detaching. */
  async release(): Promise<void> {
    this.sites = new Map();
    this.plan = NO_PATCHES;
    await this.gdb.python('probes_release');
  }

  async history(frame: MachineFrame, address: FileAddress): Promise<CaptureHistory> {
    const loaded = frame.machine.moduleAt(frame.pc - (frame.isCalling ? 1n : 0n));
    const site = loaded && this.sites.get(address + Number(loaded.bias));
    if (site?.owner.unit.module !== loaded?.module || !site || frame.cfa === undefined) return UNWATCHED;
    const byOwner = memo(this.fetched, frame, () => new Map<DebugFunction, Promise<Map<number, CaptureHistory>>>());
    const histories = await memo(byOwner, site.owner, () => this.fetch(frame, site.owner));
    return histories.get(site.layout.address) ?? UNWATCHED;
  }

  /** Undefined when all the others must be in place too. */
  private probesOnTheWay(within: ReadonlySet<number> | undefined): number[] | undefined {
    const probed = within && !this.hasHadCompany ? [...within].filter((address) => this.sites.has(address)) : undefined;
    return probed && probed.length <= MAX_TRAPS_INSTEAD ? probed : undefined;
  }

  private async fetch(frame: MachineFrame, owner: DebugFunction): Promise<Map<number, CaptureHistory>> {
    const addresses = [...this.sites].filter(([, site]) => site.owner === owner).map(([address]) => address);
    const histories = await this.gdb.ask<RawHistory[]>('probes_histories', {
      thread: frame.thread,
      cfa: Number(frame.cfa),
      addresses,
      pc: frame.isCalling ? null : Number(frame.pc),
    });
    return new Map(histories.map((raw, index) => [addresses[index]!, this.decode(raw)]));
  }

  private decode(raw: RawHistory): CaptureHistory {
    if (raw.state !== 'watched') return raw;
    const captures = raw.passings.map(([time, layout, values]): Capture => {
      const read = (wanted: ProbeRead): Uint8Array | undefined => {
        const offset = offsetOf(wanted, this.layouts[layout]!.reads);
        if (offset === undefined) return undefined;
        return new Uint8Array(Buffer.from(values.slice(2 * offset, 2 * (offset + sizeOf(wanted))), 'hex'));
      };
      return { time, read };
    });
    return { state: 'watched', captures, completeSince: raw.completeSince };
  }

  /** An address keeps the reads that it has had, so that its layout seldom changes. */
  private mergedSites(): Map<number, Site> {
    const biases = new Map(this.options.modules().map(({ module, bias }) => [module, Number(bias)]));
    const sites = new Map<number, Site>();
    const merged = new Map<number, { probe: Probe; reads: readonly ProbeRead[] }>();
    for (const probe of [...this.wanted.values()].flat()) {
      const bias = biases.get(probe.owner.unit.module);
      if (bias === undefined) continue;
      const earlier = this.sites.get(probe.address + bias);
      const kept = earlier?.owner === probe.owner ? earlier.layout.reads : [];
      const site = memo(merged, probe.address + bias, () => ({ probe, reads: kept }));
      for (const read of probe.reads) if (offsetOf(read, site.reads) === undefined) site.reads = [...site.reads, read];
    }
    merged.forEach(({ probe, reads }, address) => {
      const earlier = this.sites.get(address);
      const layout = earlier?.layout.reads === reads ? earlier.layout : this.layoutFor(probe, address, reads);
      sites.set(address, { owner: probe.owner, address: probe.address, layout });
    });
    return sites;
  }

  private layoutFor(
    { owner, frameRule, address: inFile }: Probe,
    address: number,
    reads: readonly ProbeRead[],
  ): Layout {
    const known = memo(this.layoutsByContent, owner, () => new Map<string, Layout>());
    return memo(known, JSON.stringify([address, reads]), () => {
      const layout = {
        id: this.layouts.length,
        address,
        frameRule,
        reads,
        repeats: isRepeated(owner, inFile),
        isRipRelative: isRipRelative(owner, inFile),
      };
      this.layouts.push(layout);
      return layout;
    });
  }
}
