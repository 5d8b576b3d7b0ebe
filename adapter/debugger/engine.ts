// One debugging session, from launch to end. The DAP session and the command line both drive this.
import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createAnalyzer } from '../../analysis/analyzer';
import type { Analyzer } from '../../analysis/analyzer-interface';
import type { Module } from '../../analysis/dwarf/model';
import type { ValuePool } from '../../analysis/recovery/captures';
import type { Halt } from '../gdb/exec';
import { Gdb } from '../gdb/gdb';
import { BreakpointList } from './breakpoints/breakpoint';
import { Breakpoints } from './breakpoints/breakpoints';
import { Gates } from './breakpoints/gates';
import { Placer } from './breakpoints/placer';
import { Postponement } from './breakpoints/postponement';
import { Debuggee } from './debuggee';
import type { EngineEvents } from './engine-events';
import { messageOf, NotStoppedError, UserError } from './errors';
import { checkLocalFiles } from './launch/checks';
import type { LaunchConfig } from './launch/config';
import { isSetupHarmless } from './launch/setup';
import { Probing } from './probes/probing';
import { isDead } from './program/local-process';
import { ModuleFiles } from './program/module-files';
import { inEachProcess } from './program/processes';
import { Sources } from './program/sources';
import { describeSignal } from './run/exceptions';
import { LiveStop } from './run/live-stop';
import { Diversion, type Outcome, type StopCause } from './run/outcome';
import { Runner } from './run/runner';
import { Step, type StepRequest } from './stepping/step';

interface Connected {
  readonly debuggee: Debuggee;
  readonly runner: Runner;
}

type State =
  | { readonly kind: 'starting' | 'ended' }
  /** The process is halted where it was found, and waits for `run`. */
  | (Connected & { readonly kind: 'ready'; readonly thread: number })
  | (Connected & { readonly kind: 'running'; readonly finished: Promise<void> })
  | (Connected & { readonly kind: 'stopped'; readonly stop: LiveStop; readonly cause: StopCause });

const LONGEST_TRACE = 2000;
const LIFE_CHECK_MS = 500;
const KILLED: Outcome = { reason: 'exited', code: 0, signal: { name: 'SIGKILL', meaning: 'Killed' } };

/** Call `start`, set breakpoints, then call `run`. Apart from `pause` and `end`, make one call at a time. */
export class Engine extends EventEmitter<EngineEvents> {
  readonly sources: Sources;
  readonly analyzer: Analyzer;
  /** Undefined until gdb has started. */
  debuggee: Debuggee | undefined;
  private state: State = { kind: 'starting' };
  private readonly files: ModuleFiles;
  private readonly breakpoints: Breakpoints;
  private readonly postponement: Postponement;
  private probing: Probing | undefined;
  private ending: Promise<void> | undefined;
  private lifeCheck: NodeJS.Timeout | undefined;

  /** Throws for a program that is missing or is of the wrong kind. */
  constructor(
    readonly config: LaunchConfig,
    readonly breakpointList = new BreakpointList(),
  ) {
    super();
    checkLocalFiles(config);
    const notify = (message: string): void => void this.emit('notice', message);
    this.sources = new Sources(config);
    this.files = new ModuleFiles(config.gdb.pipe !== undefined, notify);
    const locateSource = (buildPath: string): string => this.sources.find(buildPath);
    const history: ValuePool['history'] = async (frame, address) =>
      (await this.probing?.pool.history(frame, address)) ?? { state: 'unwatched' };
    const pool = config.recovery === 'full' && config.target.kind !== 'core' ? { history } : undefined;
    this.analyzer = createAnalyzer({ recovery: config.recovery, pool, locateSource, notify });
    this.postponement = new Postponement(isSetupHarmless(config));
    const placer = new Placer(this.analyzer, this.sources, this.postponement, notify);
    const gates = config.probes === 'auto' ? new Gates(this.analyzer) : undefined;
    this.breakpoints = new Breakpoints(breakpointList, placer, gates, {
      changed: (breakpoint) => this.emit('breakpoint', breakpoint),
      log: (message) => this.emit('logpoint', message),
      notify,
    });
  }

  get phase(): State['kind'] {
    return this.state.kind;
  }

  /** Throws unless the program is stopped. */
  get stopped(): { readonly stop: LiveStop; readonly cause: StopCause } {
    if (this.state.kind !== 'stopped') throw new NotStoppedError();
    return this.state;
  }

  /** The executable and libraries that Candor can read. Before the process exists, the executable alone. */
  ownModules(): Module[] {
    const loaded = this.debuggee?.modules.all.flatMap(({ loaded, isRuntime }) =>
      loaded && !isRuntime ? [loaded.module] : [],
    );
    if (loaded?.length) return loaded;
    const executable =
      this.config.program && !this.config.gdb.pipe ? this.files.openLocal(this.config.program) : undefined;
    return executable ? [executable.module] : [];
  }

  async start(): Promise<void> {
    try {
      const trace = (direction: string, line: string): unknown =>
        this.emit('log', `${direction} gdb: ${line.slice(0, LONGEST_TRACE)}\n`);
      const { gdb, ready } = Gdb.spawn({
        ...this.config.gdb,
        trace: this.config.logging.engineLogging ? trace : undefined,
      });
      const debuggee = (this.debuggee = new Debuggee(gdb, this.analyzer, this.sources, this.files, this.config, this));
      // Nothing waits for gdb, so that it starts the program while Candor reads debug information.
      const connected = debuggee.connect();
      connected.catch(() => undefined);
      await ready;
      const { thread } = await connected;
      if (this.ending) throw new UserError('Debugging has ended.');
      const log = (text: string): void => void this.emit('log', text);
      const probing = (this.probing = new Probing(debuggee, this.breakpoints, this.postponement, this.config, log));
      const runner = new Runner(debuggee, debuggee.execution, this.breakpoints, probing, {
        processChanged: async (isExec) => {
          this.postponement.endAll();
          if (isExec) await this.breakpoints.endDataBreakpoints();
        },
        modulesChanged: () => this.installBreakpoints(debuggee),
        threadIsAt: async (pc) => (this.postponement.enter(pc) ? this.installBreakpoints(debuggee) : undefined),
        userTakesOver: async () => (this.postponement.endAll() ? this.installBreakpoints(debuggee) : undefined),
      });
      this.state = { kind: 'ready', debuggee, runner, thread };
      this.listen({ debuggee, runner });
    } catch (error) {
      await this.end();
      throw error;
    }
  }

  /** Call after changing `breakpointList`. Resolves when each breakpoint has its status. */
  async applyBreakpoints(): Promise<void> {
    const { state } = this;
    if (this.config.noDebug) this.breakpoints.refuseAll('The program is running without debugging.');
    else if (state.kind === 'starting') await this.breakpoints.preview(this.ownModules()[0]);
    else if (state.kind === 'running') await state.runner.whenHalted(() => this.installBreakpoints(state.debuggee));
    else if ('debuggee' in state) await this.installBreakpoints(state.debuggee);
  }

  /** Lets the program go for the first time. */
  run(): void {
    if (this.state.kind !== 'ready') return;
    const { debuggee, runner, thread } = this.state;
    const { firstStop, noDebug } = this.config;
    this.drive(this.state, thread, async () => {
      const signal = debuggee.fatalSignal;
      if (signal) return { reason: 'exception', thread, exception: await describeSignal(debuggee.gdb, thread, signal) };
      if (!debuggee.isLive) return { reason: 'pause', thread };
      this.breakpoints.stopAtEntry(firstStop === 'main');
      await this.installBreakpoints(debuggee);
      if (!noDebug && firstStop && !this.breakpoints.willStopAtEntry) return { reason: 'entry', thread };
      if (!debuggee.wasAttached) runner.startAt(thread, (await runner.snapshot.top(thread)).pc);
      return runner.continue(thread);
    });
  }

  /** Continues, or with `step` steps. Returns at once; an event follows. */
  resume(thread: number, step?: StepRequest): void {
    if (this.state.kind !== 'stopped') throw new NotStoppedError();
    const { debuggee, runner, stop } = this.state;
    if (!debuggee.isLive) throw new UserError('A core file cannot run.');
    if (step) stop.assertThread(thread);
    // Whichever thread is named, all continue; the one that stopped has points left to visit.
    this.drive(this.state, thread, async () => {
      // With several processes, gdb drops every trap when it reads a debug file.
      if (debuggee.threads.oneOfEachProcess().size > 1) await this.installBreakpoints(debuggee);
      await this.probing?.resume(runner.snapshot, step ? thread : stop.thread, step !== undefined);
      return step ? new Step(runner, thread, step).perform() : runner.continue(stop.thread);
    });
  }

  pause(thread: number): void {
    if (this.state.kind === 'running') this.state.runner.requestPause(thread);
    else if (this.state.kind !== 'stopped') throw new NotStoppedError('The program is not running.');
  }

  /** Reads the debug files that the launch put off. Returns whether gdb now knows more. */
  async loadAllDebugFiles(): Promise<boolean> {
    if (this.state.kind !== 'stopped') return false;
    const { debuggee, runner } = this.state;
    const knowsMore = await debuggee.debugFiles.need(debuggee.modules.all);
    if (knowsMore) await runner.snapshot.renumber();
    return knowsMore;
  }

  /** Unless told, kills a launched program and leaves an attached one running. Never rejects. */
  end(kills?: boolean): Promise<void> {
    return (this.ending ??= this.shutDown(kills, undefined));
  }

  private async installBreakpoints(debuggee: Debuggee): Promise<void> {
    if (debuggee.threads.oneOfEachProcess().size > 1) this.postponement.endAll();
    if (!debuggee.isLive) this.breakpoints.refuseAll('A core file cannot run.');
    else if (!this.config.noDebug && !this.ending && debuggee.threads.first !== undefined) {
      await inEachProcess(debuggee, () => this.breakpoints.install(debuggee));
      this.postponement.updateTraps(debuggee);
    }
    this.probing?.breakpointsChanged();
  }

  private listen(connected: Connected): void {
    const { debuggee, runner } = connected;
    debuggee.gdb.on('exit', (error) => {
      if (!error) return;
      debuggee.rescue(this.probing?.pool.repairs());
      this.ending ??= this.shutDown(undefined, error);
    });
    debuggee.execution.on('unasked', (halted) => {
      if (this.state.kind !== 'stopped') return;
      const { thread } = this.state.stop;
      this.drive(connected, thread, () => runner.adopt(halted, thread));
      this.emit('continued', thread);
    });
    debuggee.execution.on('stray', (halt: Halt) => {
      if (this.state.kind !== 'stopped') return;
      if (halt.kind === 'exited') this.conclude(connected, { ...halt, reason: 'exited' });
      else runner.invalidate();
    });
    // gdb does not notice that a stopped process has been killed.
    this.lifeCheck = setInterval(() => {
      if (this.state.kind === 'stopped' && debuggee.localPid !== undefined && isDead(debuggee.localPid))
        this.conclude(connected, KILLED);
    }, LIFE_CHECK_MS).unref();
  }

  private drive({ debuggee, runner }: Connected, thread: number, movement: () => Promise<Outcome>): void {
    if (this.state.kind === 'stopped') this.state.stop.end();
    const work = async (): Promise<void> => {
      // The caller's reply must precede the stop, even one that needs no running.
      await nextTurn();
      const outcome = await movement().catch((error: unknown) => this.outcomeOf(error, runner, thread));
      if (outcome.reason !== 'exited') await debuggee.debugFiles.stopDeferring().catch(() => undefined);
      await debuggee.terminal?.drain();
      await runner.settle(() => this.conclude({ debuggee, runner }, outcome));
    };
    this.state = { kind: 'running', debuggee, runner, finished: work() };
  }

  /** A movement that fails leaves the program stopped where it is, if it is still there. */
  private async outcomeOf(error: unknown, runner: Runner, thread: number): Promise<Outcome> {
    if (error instanceof Diversion) return error.outcome;
    runner.invalidate();
    const { threads, gdb } = runner.program;
    const survivor = threads.has(thread) ? thread : (threads.first ?? thread);
    try {
      await gdb.console('maintenance flush register-cache');
      await runner.snapshot.top(survivor);
    } catch {
      return KILLED;
    }
    const text = `The program cannot go on: ${messageOf(error)}`;
    this.emit('notice', text);
    return { reason: 'pause', thread: survivor, text };
  }

  private conclude({ debuggee, runner }: Connected, outcome: Outcome): void {
    if (this.ending) return;
    if (outcome.reason === 'exited') {
      this.emit('exited', outcome);
      void this.end(true);
      return;
    }
    this.postponement.admitNoMore();
    const stop = new LiveStop(
      debuggee,
      runner,
      outcome.thread,
      outcome.reason === 'step' ? outcome.returned : undefined,
    );
    runner.readForStop(outcome.thread);
    this.state = { kind: 'stopped', debuggee, runner, stop, cause: outcome };
    this.emit('stopped', outcome);
  }

  private async shutDown(kills: boolean | undefined, error: Error | undefined): Promise<void> {
    const { state, debuggee } = this;
    this.state = { kind: 'ended' };
    clearInterval(this.lifeCheck);
    if (state.kind === 'stopped') state.stop.end();
    // Lets `ending` be set, and a movement that is concluding finish.
    await Promise.resolve();
    if (debuggee && state.kind !== 'starting') {
      if (state.kind === 'running') state.runner.requestPause(0);
      const halted = state.kind === 'running' ? state.finished : Promise.resolve();
      const isKilled = kills ?? !debuggee.wasAttached;
      await debuggee.release(isKilled ? halted : halted.then(() => this.probing?.release()), isKilled);
    }
    await debuggee?.close();
    this.files.removeCopies();
    this.emit('ended', error);
  }
}
