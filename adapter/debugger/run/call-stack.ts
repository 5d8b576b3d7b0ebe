import type { StackEntry } from '../../../analysis/frames/source-frame';
import type { Point } from '../../../analysis/points/point';
import type { GdbFrame, Snapshot } from './snapshot';

export interface StackRow {
  readonly entry: StackEntry;
  readonly machineFrame: GdbFrame;
  readonly level: number;
}

/** Debug information that cannot be read costs a frame its detail, never the stack. */
export async function expandFrame(frame: GdbFrame, point: Point | undefined): Promise<readonly StackEntry[]> {
  const foreign = [{ kind: 'foreign', machineFrame: frame }] as const;
  if (frame.description.isSynthetic) return foreign;
  return frame.machine.program.analyzer.expand(frame, point).catch(() => foreign);
}

/** One thread's source-level stack, made as far as it is asked for. Like gdb's, it ends at `main`. */
export class CallStack {
  private readonly rows: StackRow[] = [];
  private machineFrameCount = 0;
  private isComplete = false;
  private growth: Promise<void> | undefined;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly thread: number,
    private readonly point: Point | undefined,
  ) {}

  async slice(start: number, end: number): Promise<StackRow[]> {
    while (this.rows.length < end && !this.isComplete) {
      await (this.growth ??= this.grow(end).finally(() => (this.growth = undefined)));
    }
    return this.rows.slice(start, end);
  }

  private async grow(end: number): Promise<void> {
    const more = end - this.rows.length - 1;
    const frame = await this.snapshot.frame(this.thread, this.machineFrameCount, more);
    // The analyses will ask for the caller alone.
    if (more > 0) await this.snapshot.frame(this.thread, this.machineFrameCount + 1, more);
    if (!frame) {
      this.isComplete = true;
      return;
    }
    const { modules, debugFiles } = this.snapshot.program;
    const module = modules.containing(frame.pc);
    // No level at or beyond this frame has been given out yet, so renumbering spoils none.
    if (module && (await debugFiles.need([module]))) await this.snapshot.renumber();
    const point = frame.index === 0 && this.isAtPoint(frame) ? this.point : undefined;
    const entries = await expandFrame(frame, point);
    this.rows.push(...entries.map((entry) => ({ entry, machineFrame: frame, level: levelOf(entry, frame) })));
    this.machineFrameCount++;
    const oldest = entries.at(-1);
    const name = oldest?.kind === 'tail-call' ? oldest.scope.instance.name : frame.description.name;
    this.isComplete = name === 'main' && (await this.isCalledByRuntime(frame));
  }

  /** The user may have changed the pc since the stop. */
  private isAtPoint(frame: GdbFrame): boolean {
    return this.snapshot.program.modules.codeAt(frame.pc)?.address === this.point?.address;
  }

  /** In C, `main` can call itself. */
  private async isCalledByRuntime(main: GdbFrame): Promise<boolean> {
    const caller = await main.caller();
    if (!caller || /^_*(libc_)?start/.test(caller.description.name ?? '')) return true;
    return this.snapshot.program.modules.containing(caller.pc)?.isRuntime ?? true;
  }
}

function levelOf(entry: StackEntry, { description }: GdbFrame): number {
  if (entry.kind !== 'inlined') return description.level;
  const { name, qualifiedName } = entry.scope.instance;
  const same = description.inlined.find((frame) => frame.name === qualifiedName || frame.name === name);
  return (same ?? description).level;
}
