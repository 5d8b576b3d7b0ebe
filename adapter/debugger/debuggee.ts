// Sets up one debugged program, and takes it down again.
import type { EventEmitter } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { Analyzer } from '../../analysis/analyzer-interface';
import type { Signal } from '../gdb/exec';
import type { Gdb } from '../gdb/gdb';
import { detach, type ProcessDescription } from '../gdb/target';
import type { EngineEvents } from './engine-events';
import { UserError } from './errors';
import type { LaunchConfig } from './launch/config';
import { connect } from './launch/connect';
import { configureGdb, isSetupHarmless } from './launch/setup';
import { openLocalTerminal, openTerminalBesideGdb, type Terminal } from './launch/terminal';
import { DebugFiles } from './program/debug-files';
import { removeAbandonedTraps, type Repair } from './program/local-process';
import type { ModuleFiles } from './program/module-files';
import { Modules } from './program/modules';
import type { Program } from './program/program';
import type { Sources } from './program/sources';
import { Threads } from './program/threads';
import { Execution } from './run/execution';

const PATIENCE_MS = 3_000;

/** Waits for gdb only so long, since ending must work when gdb hangs. */
function withPatience(work: Promise<unknown>): Promise<boolean> {
  return Promise.race([Promise.allSettled([work]).then(() => true), delay(PATIENCE_MS, false, { ref: false })]);
}

export class Debuggee implements Program {
  readonly modules: Modules;
  readonly threads: Threads;
  readonly debugFiles: DebugFiles;
  readonly execution: Execution;
  terminal: Terminal | undefined;
  /** The signal that made the core file. */
  fatalSignal: Signal | undefined;

  constructor(
    readonly gdb: Gdb,
    readonly analyzer: Analyzer,
    readonly sources: Sources,
    files: ModuleFiles,
    private readonly config: LaunchConfig,
    private readonly events: EventEmitter<EngineEvents>,
  ) {
    this.modules = new Modules(gdb, files)
      .on('load', (module) => {
        events.emit('module', module, 'loaded');
        if (module.isOtherBuild && !module.isExecutable) {
          events.emit(
            'notice',
            `"${module.path}" is not the build that the process loaded, so it gets no breakpoints, and its frames may be wrong.`,
          );
        }
      })
      .on('unload', (module) => events.emit('module', module, 'unloaded'));
    this.threads = new Threads(gdb)
      .on('started', (id) => events.emit('thread', id, 'started'))
      .on('exited', (id) => events.emit('thread', id, 'exited'));
    this.debugFiles = new DebugFiles(gdb);
    this.execution = new Execution(gdb);
    // gdb repeats a warning about a value each time that the value is shown.
    const told = new Set<string>();
    gdb.on('stream', ({ kind, text }) => {
      if (kind === 'target') events.emit('log', text);
      else if (kind === 'log' && isWorthTelling(text) && !told.has(text)) {
        told.add(text);
        events.emit('notice', `gdb ${text.trim()}`);
      }
    });
  }

  get isLive(): boolean {
    return this.modules.process?.connection !== 'core';
  }

  /** The process, if it is on this machine and gdb traces it directly. */
  get localPid(): number | undefined {
    const { process } = this.modules;
    return process?.connection === 'native' && !this.config.gdb.pipe ? process.pid : undefined;
  }

  get wasAttached(): boolean {
    return this.config.request === 'attach' || this.modules.process?.wasAttached === true;
  }

  async connect(): Promise<ProcessDescription> {
    const { gdb, config, execution, debugFiles, events } = this;
    const print = (text: string): unknown => text !== '' && events.emit('log', text);
    const openTerminal = async (): Promise<string> => {
      const onOutput = (bytes: Buffer): unknown => events.emit('terminal', bytes);
      this.terminal = config.gdb.pipe ? await openTerminalBesideGdb(gdb, onOutput) : openLocalTerminal(onOutput);
      return this.terminal.path;
    };
    const configured = configureGdb(gdb, config, print);
    if (!isSetupHarmless(config)) await configured;
    [, this.fatalSignal] = await Promise.all([
      configured,
      connect({ gdb, config, execution, debugFiles, openTerminal, print }),
    ]);
    const process = await this.modules.enterProcess();
    if (!process) throw new UserError('The program ended as it started. Its terminal may say why.');
    if (!process.architecture.startsWith('i386:x86-64')) {
      throw new UserError(`The program is for ${process.architecture}. Candor debugs x86-64 programs only.`);
    }
    // A gdbserver interrupts with SIGINT, which the program must then never see.
    if (process.connection !== 'native') await gdb.console('handle SIGINT nopass');
    await this.modules.refresh();
    const executable = this.modules.all.find(({ isExecutable }) => isExecutable);
    if (executable?.isOtherBuild) {
      const origin = this.isLive ? 'the process is running' : 'made the core file';
      throw new UserError(`"${executable.path}" is not the build that ${origin}. Set "program" to that build.`);
    }
    if (executable?.loaded?.module.hasDebugInfo === false) {
      events.emit(
        'notice',
        `"${executable.path}" has no debug information. Compile it with -g to see its source and variables.`,
      );
    }
    events.emit('process', {
      pid: process.pid,
      name: config.program ?? process.program ?? `process ${process.pid}`,
      wasAttached: this.wasAttached,
      isLocal: this.localPid !== undefined,
    });
    return process;
  }

  /** Kills the process, or detaches from it, once it has halted. */
  async release(halted: Promise<void>, kills: boolean): Promise<void> {
    const isInTime = await withPatience(halted.then(() => this.letGo(kills)));
    // The kernel kills a launched program with its gdb. Any other is safer if gdb gets more time to detach.
    if (!isInTime && kills && !this.wasAttached && this.localPid) this.gdb.signal('SIGKILL');
  }

  private async letGo(kills: boolean): Promise<void> {
    if (this.threads.first === undefined || !this.isLive) return;
    if (kills) await this.gdb.console('kill');
    else await detach(this.gdb, this.execution.undelivered === 'SIGSTOP');
  }

  /** gdb is gone without having let go of the process. The kernel kills a launched one. */
  rescue(repairs: readonly Repair[] = []): void {
    const { localPid } = this;
    if (this.wasAttached && localPid !== undefined && this.threads.first !== undefined)
      removeAbandonedTraps(localPid, repairs);
  }

  async close(): Promise<void> {
    await withPatience(this.terminal?.drain() ?? Promise.resolve());
    await this.gdb.close();
    this.rescue();
    this.terminal?.close();
  }
}

function isWorthTelling(text: string): boolean {
  return (
    text.startsWith('warning: ') &&
    !/remote targets can be slow|No such file or directory|Source file is more recent|Temporarily disabling/.test(text)
  );
}
