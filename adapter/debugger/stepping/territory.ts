import type { StackEntry } from '../../../analysis/frames/source-frame';
import type { ProgramModule } from '../program/modules';
import type { Program } from '../program/program';
import { expandFrame } from '../run/call-stack';
import { GdbFrame } from '../run/snapshot';

const DEEPEST_SEARCH = 64;

/** The code that a step may stop in: what the editor can show, and not the C run time unless the step began there. */
export class Territory {
  /** The step began in code with no source to show. */
  beganOutside = false;
  private needsSource = true;
  private home: ProgramModule | undefined;

  constructor(private readonly program: Program) {}

  async survey(top: GdbFrame, entry: StackEntry | undefined): Promise<void> {
    this.home = this.program.modules.containing(top.pc);
    this.beganOutside = !this.hasEntry(entry);
    if (!this.beganOutside) return;
    for (let frame: GdbFrame | undefined = top; frame && frame.index < DEEPEST_SEARCH; frame = await frame.caller()) {
      if ((await expandFrame(frame, undefined)).some((outer) => this.hasEntry(outer))) return;
    }
    // No source is at hand at all, so line numbers will have to do.
    this.needsSource = false;
  }

  /** Cheap: reads no debug information. */
  mayHave(pc: bigint): boolean {
    const module = this.program.modules.containing(pc);
    return !module?.isRuntime || module === this.home || (this.beganOutside && !this.needsSource);
  }

  hasFile(buildPath: string): boolean {
    return !this.needsSource || this.program.sources.exists(buildPath);
  }

  hasEntry(entry: StackEntry | undefined): boolean {
    if (!entry || entry.kind === 'gap') return false;
    if (entry.kind === 'foreign') {
      const path = entry.machineFrame instanceof GdbFrame ? entry.machineFrame.description.path : undefined;
      return path !== undefined && this.hasFile(path);
    }
    // Code without source that is inlined into code with it is stepped through as part of its caller.
    const positions = [entry.position, entry.scope.instance.owner.root.declaration];
    return positions.some((position) => position && this.hasFile(position.file.path));
  }
}
