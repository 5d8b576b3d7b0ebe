import type { Gdb } from '../../gdb/gdb';
import { deferDebugFiles, loadDebugFile } from '../../gdb/target';
import type { ProgramModule } from './modules';

/** Keeps gdb from reading libraries' separate debug files during a launch, and has it read each when it is needed. */
export class DebugFiles {
  private state: 'eager' | 'deferring' | 'deferred' = 'eager';
  private readonly tried = new WeakSet<ProgramModule>();

  constructor(private readonly gdb: Gdb) {}

  async defer(): Promise<void> {
    this.state = 'deferring';
    await deferDebugFiles(this.gdb, true);
  }

  async stopDeferring(): Promise<void> {
    if (this.state !== 'deferring') return;
    this.state = 'deferred';
    await deferDebugFiles(this.gdb, false);
  }

  /** Returns whether gdb now knows more, which can change how it numbers frames. */
  async need(modules: readonly ProgramModule[]): Promise<boolean> {
    const untried = this.state === 'eager' ? [] : modules.filter((module) => !this.tried.has(module));
    if (untried.length === 0) return false;
    for (const module of untried) this.tried.add(module);
    const loads = [
      this.stopDeferring(),
      ...untried.map(({ path }) => loadDebugFile(this.gdb, path).catch(() => false)),
    ];
    return (await Promise.all(loads)).includes(true);
  }
}
