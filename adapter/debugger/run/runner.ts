// Moves the program from point to point, and stops it for breakpoints, signals and pauses on the way.
import type { Point } from '../../../analysis/points/point';
import { keepsForkChild, type Halt, type Motion, type ThreadHalt } from '../../gdb/exec';
import type { Breakpoints } from '../breakpoints/breakpoints';
import type { Probing, StepBounds } from '../probes/probing';
import { enterProcessOf } from '../program/processes';
import type { Program } from '../program/program';
import { describeSignal } from './exceptions';
import type { Execution } from './execution';
import { LiveStop, type Standstill } from './live-stop';
import { Diversion, ForkFollowed, type StopCause } from './outcome';
import { acrossRepeat, endOfRepeat } from './repeats';
import { Snapshot } from './snapshot';

/** Where a thread halted, and how far it has gone through the points at that address. */
interface Place {
  readonly pc: bigint;
  /** The index of the first point not yet visited, or `passed` once the instruction itself is next. */
  next: number | 'passed';
  point: Point | undefined;
}

/** Whether the step in progress ends at this point. */
export type Acceptor = (point: Point) => boolean | Promise<boolean>;

/** Where other parts of the engine learn of what happens to the process. It is halted during each. */
export interface RunHooks {
  /** The process is another one, or has a new image after an exec. Its modules are not yet read. */
  processChanged(isExec: boolean): Promise<void>;
  modulesChanged(): Promise<void>;
  /** It has yet to run the instruction there. */
  threadIsAt(pc: bigint): Promise<void>;
  /** A gdb command is about to run, which any halt for Candor's own needs would cut short. */
  userTakesOver(): Promise<void>;
}

const SYSCALL = [0x0f, 0x05];
const PLAIN_HALTS: readonly ThreadHalt['reason'][] = ['breakpoint-hit', 'end-stepping-range'];

/**
 * One `Runner` call is in progress at a time. Each throws a `Diversion` when the program stops for a reason of its
 * own or ends. Halts that only serve Candor, such as for a new library or a false condition, never leave this class.
 */
export class Runner implements Standstill {
  snapshot: Snapshot;
  private readonly places = new Map<number, Place>();
  /** For each thread, the address whose points it had passed when it last set off. */
  private readonly departures = new Map<number, bigint>();
  private readonly tasks: (() => Promise<void>)[] = [];
  private pausedThread: number | undefined;
  private interruptedAtTrap: number | undefined;
  private mayHaveBeenMoved = false;
  private lastShown: Snapshot | undefined;

  constructor(
    readonly program: Program,
    private readonly execution: Execution,
    private readonly breakpoints: Breakpoints,
    private readonly probing: Probing,
    private readonly hooks: RunHooks,
  ) {
    this.snapshot = new Snapshot(program);
    program.threads.on('exited', (thread) => this.departures.delete(thread));
  }

  pointOf(thread: number): Point | undefined {
    return this.places.get(thread)?.point;
  }

  invalidate(): void {
    this.renewSnapshot();
    this.mayHaveBeenMoved = true;
  }

  readForStop(thread: number): void {
    this.snapshot.readForStop(thread, this.lastShown);
    this.lastShown = this.snapshot;
  }

  handOver(): Promise<void> {
    return this.hooks.userTakesOver();
  }

  /** The thread is about to run its first instruction, so a breakpoint there has yet to fire. */
  startAt(thread: number, pc: bigint): void {
    this.places.set(thread, { pc, next: 0, point: undefined });
  }

  requestPause(thread: number): void {
    this.pausedThread = thread;
    this.probing.stopWaiting();
    this.execution.interrupt();
  }

  /** Runs `task` at the next halt, and brings that about. */
  whenHalted(task: () => Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      this.tasks.push(() => task().then(resolve, reject));
      this.execution.interrupt();
    });
  }

  /** Call when the movement is over, however it ended. No task can come in between the last one and `conclude`. */
  async settle(conclude: () => void): Promise<void> {
    while (this.tasks.length > 0) await this.runTasks();
    this.pausedThread = undefined;
    conclude();
  }

  async continue(thread: number): Promise<never> {
    for (;;) {
      await this.move('continue', thread).catch((error: unknown) => {
        if (!(error instanceof ForkFollowed)) throw error;
        thread = error.thread;
      });
    }
  }

  /** Goes through the thread's remaining points at its address, without running. True if it stopped at one. */
  async visit(thread: number, accepts?: Acceptor): Promise<boolean> {
    await this.forgetMovedThreads();
    const place = this.places.get(thread);
    if (!place || place.next === 'passed') return false;
    const points = accepts || this.breakpoints.hasPointAt(place.pc) ? await this.pointsAt(place.pc) : [];
    for (const point of points.slice(place.next)) {
      place.next++;
      const breakpoints = this.breakpoints.at(place.pc, point);
      const isGoal = (await accepts?.(point)) ?? false;
      if ((breakpoints.length === 0 && !isGoal) || !(await this.isReached(point, thread, !isGoal))) continue;
      place.point = point;
      if (breakpoints.length > 0) await this.judge(thread, (stop) => this.breakpoints.judge(breakpoints, stop));
      if (isGoal) return true;
    }
    place.next = 'passed';
    place.point = undefined;
    const onInstruction = this.breakpoints.at(place.pc, undefined);
    if (onInstruction.length > 0) await this.judge(thread, (stop) => this.breakpoints.judge(onInstruction, stop));
    return false;
  }

  /** Runs until `thread` halts somewhere new, whose points are then still to be visited. */
  async move(motion: Motion, thread: number, step: StepBounds = {}): Promise<ThreadHalt> {
    this.probing.step = step;
    // One instruction cannot wait for another thread, unless it is a system call.
    const isAlone = motion === 'instruction' && !(await this.isAtSystemCall(thread));
    for (;;) {
      for (const parked of new Set([thread, ...this.places.keys()])) await this.visit(parked);
      await this.refreshModules();
      while (this.tasks.length > 0) await this.runTasks();
      const { threads } = this.program;
      const runnable = threads.has(thread) ? thread : (threads.first ?? thread);
      if (this.pausedThread !== undefined) {
        throw new Diversion({ reason: 'pause', thread: threads.has(this.pausedThread) ? this.pausedThread : runnable });
      }
      const onward = runnable === thread ? motion : 'continue';
      // gdb steps a thread off a trap that it was interrupted at only if that thread is the one resumed.
      const trapped = onward === 'continue' && !isAlone ? this.interruptedAtTrap : undefined;
      const resumed = trapped !== undefined && threads.has(trapped) ? trapped : runnable;
      // gdb steps over a trap under the thread that it is told to resume.
      if (!this.places.has(resumed)) await this.hooks.threadIsAt((await this.snapshot.top(resumed)).pc);
      this.breakpoints.openGates(this.program, new Map(Array.from(this.places, ([id, { pc }]) => [id, pc])));
      const reported = await this.setOff(onward, resumed, isAlone);
      if (!reported) continue;
      const halt = await this.arrive(reported);
      if (halt?.reason === 'fork' && (await keepsForkChild(this.program.gdb)))
        await this.passFork(halt.thread, runnable);
      // gdb gives up its own line step at any halt, so the caller must hear of each.
      if (halt && (motion.startsWith('line') || (halt.thread === thread && this.places.get(thread)?.next === 0)))
        return halt;
    }
  }

  /** Takes over a movement that a command of the user's began. It ends at the first halt that the user would want. */
  async adopt(halted: Promise<Halt>, thread: number): Promise<never> {
    this.depart();
    const halt = await this.arrive(this.lookAround(await halted));
    if (halt && !['breakpoint-hit', 'solib-event', 'exec', 'fork', 'interrupted'].includes(halt.reason ?? '')) {
      await this.visit(halt.thread);
      throw new Diversion({ reason: 'step', thread: halt.thread });
    }
    return this.continue(thread);
  }

  async refreshModules(): Promise<void> {
    const { modules } = this.program;
    if (modules.isStale && (await modules.refresh())) await this.hooks.modulesChanged();
  }

  async pointsAt(pc: bigint): Promise<readonly Point[]> {
    const code = this.program.modules.codeAt(pc);
    return code ? this.program.analyzer.pointsAt(code.loaded.module, code.address).catch(() => []) : [];
  }

  private setOff(motion: Motion, thread: number, isAlone: boolean): Promise<Halt | undefined> {
    const pc = motion.startsWith('line') ? undefined : this.places.get(thread)?.pc;
    const end = pc === undefined ? undefined : endOfRepeat(this.program, pc);
    return pc === undefined || end === undefined
      ? this.go(motion, thread, isAlone)
      : acrossRepeat(this.program, pc, end, () => this.go('continue', thread, true));
  }

  private go(motion: Motion, thread: number, isAlone: boolean): Promise<Halt | undefined> {
    return this.probing.around(this.snapshot, thread, motion, async () => {
      this.depart();
      const halted = this.execution.move(motion, thread, isAlone);
      // These may have been asked for while the probes went in.
      if (this.pausedThread !== undefined || this.tasks.length > 0) this.execution.interrupt();
      return this.lookAround(await halted);
    });
  }

  /** Takes a new snapshot, and asks for what nearly every halt needs along with the probes' report. */
  private lookAround(halt: Halt): Halt {
    this.renewSnapshot();
    const { threads, modules } = this.program;
    const isPlain = halt.kind === 'thread' && PLAIN_HALTS.includes(halt.reason) && !modules.isStale;
    if (isPlain && threads.inferiorOf(halt.thread) === modules.process?.inferior) this.snapshot.readAhead(halt.thread);
    return halt;
  }

  private depart(): void {
    for (const [thread, { pc }] of this.places) this.departures.set(thread, pc);
    this.places.clear();
    this.interruptedAtTrap = undefined;
    this.snapshot.expire();
  }

  /** Undefined when one process has ended and another goes on. */
  private async arrive(halt: Halt): Promise<ThreadHalt | undefined> {
    const { threads, modules } = this.program;
    const thread = halt.kind === 'thread' && threads.has(halt.thread) ? halt.thread : threads.first;
    if (thread === undefined) throw new Diversion(halt.kind === 'exited' ? { ...halt, reason: 'exited' } : GONE);
    const isExec = halt.kind === 'thread' && halt.reason === 'exec';
    if (isExec || halt.kind === 'exited' || threads.inferiorOf(thread) !== modules.process?.inferior)
      await this.enterProcess(thread, isExec);
    await this.refreshModules();
    if (halt.kind === 'exited') {
      // The survivor may have reached a trap meanwhile, and gdb would step it over that.
      const { pc } = await this.snapshot.top(thread);
      if (this.breakpoints.hasPointAt(pc) && this.departures.get(thread) !== pc) this.startAt(thread, pc);
      return undefined;
    }

    await this.hooks.threadIsAt(halt.pc);
    // A signal can come before the thread has run the instruction that it set off from.
    const isWhereItWas =
      halt.reason !== 'breakpoint-hit' &&
      halt.reason !== 'end-stepping-range' &&
      this.departures.get(thread) === halt.pc;
    this.departures.delete(thread);
    this.places.set(thread, { pc: halt.pc, next: (halt.hasPassed ?? isWhereItWas) ? 'passed' : 0, point: undefined });
    if (halt.reason === 'interrupted' && this.breakpoints.hasPointAt(halt.pc)) this.interruptedAtTrap = thread;
    if (halt.signal) {
      const exception = await describeSignal(this.program.gdb, thread, halt.signal);
      throw new Diversion({ reason: 'exception', thread, exception });
    }
    if (halt.breakpoint !== undefined && halt.breakpoint > 0 && !isExec && halt.reason !== 'fork') {
      await this.judge(thread, (stop) => this.breakpoints.judgeNumbered(halt, stop));
    }
    return halt;
  }

  private async enterProcess(thread: number, isExec: boolean): Promise<void> {
    await this.hooks.processChanged(isExec);
    if (isExec) this.program.modules.forgetAll();
    await enterProcessOf(this.program, thread);
    await this.hooks.modulesChanged();
  }

  /** gdb takes up the child only on resuming. One instruction lets it, and traps can be set before the child runs on. */
  private async passFork(parent: number, moving: number): Promise<void> {
    this.depart();
    const halt = await this.arrive(this.lookAround(await this.execution.move('instruction', parent, true)));
    await this.hooks.modulesChanged();
    if (halt && halt.thread !== parent && parent === moving) throw new ForkFollowed(halt.thread);
  }

  private async judge(thread: number, decide: (stop: LiveStop) => Promise<StopCause | undefined>): Promise<void> {
    const stop = new LiveStop(this.program, this, thread);
    const cause = await decide(stop).finally(() => stop.end());
    if (cause) throw new Diversion(cause);
  }

  /** If the guard cannot be judged, a stop too many is better than one too few. */
  private async isReached(point: Point, thread: number, inAnyIteration: boolean): Promise<boolean> {
    return (
      !point.isGuarded ||
      this.program.analyzer.isReached(point, await this.snapshot.top(thread), inAnyIteration).catch(() => true)
    );
  }

  private async isAtSystemCall(thread: number): Promise<boolean> {
    const bytes = await this.snapshot.readMemory((await this.snapshot.top(thread)).pc, SYSCALL.length);
    return SYSCALL.every((byte, index) => bytes?.[index] === byte);
  }

  private async forgetMovedThreads(): Promise<void> {
    if (!this.mayHaveBeenMoved) return;
    this.mayHaveBeenMoved = false;
    for (const [thread, { pc }] of this.places) {
      if ((await this.snapshot.top(thread)).pc !== pc) this.places.delete(thread);
    }
  }

  private async runTasks(): Promise<void> {
    for (let task = this.tasks.shift(); task; task = this.tasks.shift()) await task();
  }

  private renewSnapshot(): void {
    this.snapshot.expire();
    this.snapshot = new Snapshot(this.program);
  }
}

const GONE = { reason: 'exited', code: 0, signal: undefined } as const;
