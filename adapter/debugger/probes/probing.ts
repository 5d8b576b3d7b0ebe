// Ties probes and compiled conditions to the engine's breakpoints and movements.
import type { DebugFunction, Instance } from '../../../analysis/dwarf/model';
import type { Probe } from '../../../analysis/recovery/captures';
import { GdbUnavailableError } from '../../gdb/errors';
import type { Halt, Motion } from '../../gdb/exec';
import type { Breakpoint } from '../breakpoints/breakpoint';
import type { Breakpoints } from '../breakpoints/breakpoints';
import type { Postponement } from '../breakpoints/postponement';
import { messageOf } from '../errors';
import type { LaunchConfig } from '../launch/config';
import type { Program } from '../program/program';
import type { Snapshot } from '../run/snapshot';
import { Filters, isConditional } from './conditions/filters';
import { Probes } from './probes';
import { shortRun } from './short-run';

/** How many of a stack's frames get probes at a stop, and how many calling frames keep theirs afterwards. */
const FRAMES_PLANNED = 8;
const CALLERS_KEPT = 32;

const NO_STUB = 'its code cannot be patched here';
const NO_PATCHING = '"probes" is "trap"';

/** What is known of the movement that a step is about to make. */
export interface StepBounds {
  /** The step passes by what is inlined into this function, which then needs no probes. */
  readonly home?: Instance;
  /** The activation with this frame address halts at each of these places. */
  readonly ends?: { readonly cfa: bigint | undefined; readonly addresses: readonly bigint[] };
}

export class Probing {
  readonly pool: Probes;
  /** For a pause. Planning goes on meanwhile. */
  stopWaiting = (): void => undefined;
  step: StepBounds = {};
  private readonly filters: Filters;
  /** By return address, the most recently seen last. */
  private readonly callers = new Map<bigint, readonly Probe[]>();
  private readonly stepped = new Map<DebugFunction, readonly Probe[]>();
  private planning: Promise<void> | undefined;
  /** One that is out of date must end before the next begins, or it would leave its filters behind. */
  private latestPlanning: Promise<void> | undefined;
  private steppingThread: number | undefined;
  private isNewRun = true;
  private hasMoved = false;

  constructor(
    private readonly program: Program,
    private readonly breakpoints: Breakpoints,
    private readonly postponement: Postponement,
    private readonly config: Pick<LaunchConfig, 'recovery' | 'probes'>,
    private readonly log: (text: string) => void,
  ) {
    const modules = (): ReturnType<Snapshot['modules']> => program.modules.all.flatMap(({ loaded }) => loaded ?? []);
    this.pool = new Probes(program.gdb, { mode: config.probes, modules });
    this.filters = new Filters(program.analyzer);
  }

  breakpointsChanged(): void {
    this.planning = undefined;
  }

  /** The user lets the program go on from a stop. */
  async resume(snapshot: Snapshot, thread: number, isStep: boolean): Promise<void> {
    this.isNewRun = true;
    this.hasMoved = true;
    this.steppingThread = isStep ? thread : undefined;
    // A function that was merely stopped in runs at full speed again.
    if (!isStep) this.stepped.clear();
    if (!isStep && this.breakpoints.placed.length === 0) this.callers.clear();
    else await this.attempt(() => this.planCallers(snapshot, thread));
  }

  /** Has the probes in place while `go` moves the program. The halt is never inside a stub.
   * Undefined when `stopWaiting` was called before the probes were planned, so that the program has not moved. */
  async around(snapshot: Snapshot, thread: number, motion: Motion, go: () => Promise<Halt>): Promise<Halt | undefined> {
    if (!this.hasMoved && motion === 'continue' && (await this.isAboutToLoad(snapshot, thread))) {
      // The loader halts before any of the program runs, so planning can overlap with gdb's reading of libraries.
      setImmediate(() => void this.planBreakpoints());
      return go();
    }
    if (this.program.threads.oneOfEachProcess().size > 1) {
      // gdb would put each trap into every process.
      await this.release();
      return go();
    }
    const isPlanned = await new Promise<boolean>((resolve) => {
      this.stopWaiting = (): void => resolve(false);
      void this.planBreakpoints().then(() => resolve(true));
    });
    if (!isPlanned) return undefined;
    this.postponement.admitNoMore();
    this.postponement.updateTraps(this.program);
    // gdb sets the traps meanwhile.
    this.program.gdb.flush();
    await this.attempt(() => this.planStep(snapshot));
    await this.attempt(() => this.arm(snapshot, thread, motion));
    const halt = await go().catch(async (error: unknown) => {
      await this.pool.disarm().catch(() => undefined);
      throw error;
    });
    if (halt.kind === 'exited' || !this.pool.hasPatches) return halt;
    const { pc, isHit, hasPassed, skipped } = await this.pool.lastHalt();
    this.filters.addHits(skipped);
    const moved = { ...halt, pc: BigInt(pc), hasPassed: hasPassed ?? undefined };
    return isHit ? { ...moved, reason: 'breakpoint-hit', signal: undefined } : moved;
  }

  /** Takes everything out of the halted program, as before a detach. */
  async release(): Promise<void> {
    this.callers.clear();
    this.stepped.clear();
    await this.attempt(() => this.pool.release());
  }

  private async isAboutToLoad(snapshot: Snapshot, thread: number): Promise<boolean> {
    const { modules } = this.program;
    const isLoading = modules.process?.wasAttached === false && modules.all.length === 2;
    return isLoading && modules.containing((await snapshot.top(thread)).pc)?.isRuntime === true;
  }

  private planBreakpoints(): Promise<void> {
    const earlier = this.latestPlanning;
    return (this.latestPlanning = this.planning ??=
      this.attempt(async () => {
        await earlier;
        await this.filters.update(this.breakpoints.byTrap);
        if (this.config.recovery !== 'full') return;
        const points = [...new Set(this.breakpoints.placed.map(({ point }) => point))];
        const waiting = { postponed: this.breakpoints.postponed, postpone: this.postponement.postpone };
        this.pool.want('breakpoints', await this.program.analyzer.probesForPoints(points, waiting));
      }));
  }

  private async planCallers(snapshot: Snapshot, thread: number): Promise<void> {
    if (this.config.recovery !== 'full') return;
    for (let index = 1; index < FRAMES_PLANNED; index++) {
      const frame = await snapshot.frame(thread, index);
      if (!frame) break;
      if (!this.ownCodeAt(frame.pc - 1n)) continue;
      const probes = await this.program.analyzer.probesForFrame(frame);
      this.callers.delete(frame.pc);
      this.callers.set(frame.pc, probes);
    }
    for (const pc of [...this.callers.keys()].slice(0, -CALLERS_KEPT)) this.callers.delete(pc);
  }

  /** A step halts at the entry of each function that it goes into, so that function has its probes from the start. */
  private async planStep(snapshot: Snapshot): Promise<void> {
    const thread = this.steppingThread;
    if (thread === undefined || this.config.recovery !== 'full' || !this.program.threads.has(thread)) return;
    const frame = await snapshot.top(thread);
    const owner = this.ownCodeAt(frame.pc);
    if (!owner) return;
    const probes = await this.program.analyzer.probesForFrame(frame, this.step.home);
    this.stepped.delete(owner);
    this.stepped.set(owner, probes);
    for (const older of [...this.stepped.keys()].slice(0, -FRAMES_PLANNED)) this.stepped.delete(older);
  }

  private async arm(snapshot: Snapshot, thread: number, motion: Motion): Promise<void> {
    const { isNewRun, filters } = this;
    const { modules } = this.program;
    const isAtStart = !this.hasMoved && modules.process?.connection === 'native' && !modules.process.wasAttached;
    this.isNewRun = false;
    this.hasMoved = true;
    this.pool.want('frames', [...this.callers.values(), ...this.stepped.values()].flat());
    const { finished } = await this.pool.beginArming({
      thread,
      motion: motion === 'line-into' ? 'line' : motion,
      isNewRun,
      isAtStart,
      filters: [...filters.all.values()],
      allowances: filters.allowances(),
      within:
        motion === 'continue' && thread === this.steppingThread ? await this.wayOfStep(snapshot, thread) : undefined,
    });
    // A step's own traps, or a thread that is about to take a signal, displace a stub only for a moment.
    const isLasting = motion === 'continue' && this.steppingThread === undefined;
    void this.attempt(async () => {
      await finished;
      if (isLasting) this.breakpoints.noteSlow(this.slowBreakpoints());
    });
  }

  private async wayOfStep(snapshot: Snapshot, thread: number): Promise<Set<number> | undefined> {
    const { ends } = this.step;
    if (!ends || this.config.recovery !== 'full' || this.program.threads.count > 1) return undefined;
    const { pc, cfa } = await snapshot.top(thread);
    const owner = cfa !== undefined && cfa === ends.cfa ? this.ownCodeAt(pc) : undefined;
    const bias = this.program.modules.codeAt(pc)?.loaded.bias;
    if (!owner || bias === undefined) return undefined;
    const way = shortRun(owner, Number(pc - bias), new Set(ends.addresses.map((end) => Number(end - bias))));
    return way && new Set(Array.from(way, (address) => address + Number(bias)));
  }

  private slowBreakpoints(): Map<Breakpoint, string> {
    const reasons = new Map(this.filters.reasons);
    for (const [address, sites] of this.breakpoints.byTrap) {
      if (!this.filters.all.has(Number(address)) || this.pool.counts.filtered.includes(Number(address))) continue;
      for (const { breakpoint } of sites.filter((site) => isConditional(site.breakpoint)))
        reasons.set(breakpoint, this.config.probes === 'trap' ? NO_PATCHING : NO_STUB);
    }
    return reasons;
  }

  private ownCodeAt(address: bigint): DebugFunction | undefined {
    const { modules } = this.program;
    const code = modules.containing(address)?.isRuntime ? undefined : modules.codeAt(address);
    const owner = code?.loaded.module.functionAt(code.address);
    return owner?.isOptimized ? owner : undefined;
  }

  /** Probes that fail cost some values their recovery, and never keep the program from moving. */
  private async attempt(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof GdbUnavailableError)) this.log(`Probes are missing: ${messageOf(error)}\n`);
    }
  }
}
