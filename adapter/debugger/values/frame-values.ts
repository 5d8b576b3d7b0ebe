import type { Verdict } from '../../../analysis/currency/verdict';
import type { Variable } from '../../../analysis/dwarf/model';
import type { SourceFrame } from '../../../analysis/frames/source-frame';
import type { MachineFrame } from '../../../analysis/machine';
import { memo } from '../../../analysis/memo';
import { GdbValues, type GdbVariable, type ViewOptions } from '../../gdb/values';
import { toUnsigned } from '../../../analysis/dwarf/bytes';
import { threadPointerOffset } from '../../../analysis/dwarf/thread-locals';
import { THREAD_POINTER_REGISTER } from '../../../analysis/machine';
import { NotStoppedError } from '../errors';
import type { Stop, StopFrame } from '../stop';
import { datumOf, wholeDatum, type Datum } from './datum';
import { doubtIfEdited } from './edits';
import { MemoryCheck } from './memory-check';
import { because, CURRENT, Unavailable } from './standing';
import { isThreadLocal, variableQuery } from './variable-query';

/** A variable as Candor knows it or, in a frame whose debug information Candor does not read, as gdb does. */
export type FrameVariable = Variable | GdbVariable;

interface StopState {
  readonly epoch: number;
  readonly frames: Map<number, FrameValues>;
}

/** How many of the newest frames are asked for the stores that they moved, besides the frame that is looked at. */
const NEWEST_FRAMES = 16;
const UNCHECKED = because('suspect', "unchecked: this is gdb's view of code that may be optimized");

const stopStates = new WeakMap<Stop, StopState>();
let lastEpoch = 0;

/** The variables of one frame. It lasts until the program moves or is changed. */
export class FrameValues {
  readonly gdb: GdbValues;
  readonly source: SourceFrame | undefined;
  readonly machineFrame: MachineFrame | undefined;
  private readonly verdicts = new Map<Variable, Promise<Verdict>>();
  private listed: Promise<readonly FrameVariable[]> | undefined;
  private check: Promise<MemoryCheck> | undefined;

  static of(stop: Stop, frame: StopFrame): FrameValues {
    const { epoch, frames } = memo(stopStates, stop, (): StopState => ({ epoch: ++lastEpoch, frames: new Map() }));
    if (frames.get(frame.id)?.frame.entry !== frame.entry) frames.delete(frame.id);
    return memo(frames, frame.id, () => new FrameValues(stop, frame, epoch));
  }

  /** Without an id, the newest frame of the thread that stopped. */
  static async at(stop: Stop, frameId?: number): Promise<FrameValues> {
    const frame = frameId === undefined ? (await stop.frames(stop.thread, 0, 1))[0] : await stop.frame(frameId);
    if (!frame) throw new NotStoppedError('The program has no stack.');
    return FrameValues.of(stop, frame);
  }

  /** Drops all that was read, after something that may have written to the program. The probes see writes themselves. */
  static forget(stop: Stop): void {
    stopStates.get(stop)?.frames.clear();
    stop.invalidate();
  }

  private constructor(
    readonly stop: Stop,
    readonly frame: StopFrame,
    epoch: number,
  ) {
    const { entry, thread, level } = frame;
    this.source = 'scope' in entry ? entry : undefined;
    this.machineFrame = 'machineFrame' in entry ? entry.machineFrame : undefined;
    this.gdb = new GdbValues(stop.gdb, epoch, { thread, level }, () => {
      if (stop.hasEnded) throw new NotStoppedError();
    });
  }

  /** This same object, unless the program was changed since it was made. */
  refreshed(): Promise<FrameValues> {
    return FrameValues.at(this.stop, this.frame.id);
  }

  /** Parameters, then locals from the outermost scope inwards. */
  variables(): Promise<readonly FrameVariable[]> {
    if (this.source) return (this.listed ??= this.stop.analyzer.variables(this.source));
    return (this.listed ??= this.machineFrame ? this.gdb.variables() : Promise.resolve([]));
  }

  globals(): readonly Variable[] {
    return this.source?.scope.instance.owner.unit.globals ?? [];
  }

  verdict(variable: Variable): Promise<Verdict> {
    return memo(this.verdicts, variable, async () => {
      const source = this.sourceFrame();
      return doubtIfEdited(this.stop, source, await this.stop.analyzer.verdict(source, variable));
    });
  }

  async entryVerdict(parameter: Variable): Promise<Verdict> {
    // Following the reference would show the object as it is now.
    if (parameter.type.kind === 'reference') {
      return { state: 'nonresident', reason: 'what it referred to at the call was not kept', evidence: [] };
    }
    return this.stop.analyzer.entryValue(this.sourceFrame(), parameter);
  }

  async datum(variable: FrameVariable, preview?: ViewOptions): Promise<Datum> {
    if (!isAnalyzed(variable)) {
      if (!variable.value) throw new Unavailable(because('nonresident', 'optimized out'));
      return wholeDatum(variable.value, variable.isTrusted ? CURRENT : UNCHECKED);
    }
    if (isThreadLocal(variable)) return this.threadLocalDatum(variable);
    return {
      ...(await this.typed(variable, await this.verdict(variable), preview)),
      origin: { variable, bitOffset: 0 },
    };
  }

  private async threadLocalDatum(variable: Variable): Promise<Datum> {
    const frame = this.sourceFrame();
    const offset = variable.location.kind === 'fixed' ? threadPointerOffset(variable.location.expression) : 'ask-gdb';
    if (offset === 'ask-gdb') return wholeDatum(await this.gdb.threadLocal(variableQuery(frame, variable)));
    const pointer = toUnsigned((await frame.machineFrame.register(THREAD_POINTER_REGISTER)) ?? new Uint8Array());
    if (offset === 'unknown' || pointer === 0n)
      throw new Unavailable(because('nonresident', 'its place in the thread is unknown'));
    return this.typed(variable, {
      state: 'current',
      value: { kind: 'memory', address: pointer + BigInt(offset) },
      evidence: [],
    });
  }

  /** A verdict's value, in the variable's type. */
  typed(variable: Variable, verdict: Verdict, preview?: ViewOptions): Promise<Datum> {
    return datumOf(
      this.gdb.previewing('value' in verdict || verdict.state === 'pieces' ? preview : undefined),
      variableQuery(this.sourceFrame(), variable),
      verdict,
    );
  }

  memory(): Promise<MemoryCheck> {
    return (this.check ??= this.findDisturbances());
  }

  /** A store that a callee moved disturbs the memory that its callers see, too. */
  private async findDisturbances(): Promise<MemoryCheck> {
    const { stop, frame } = this;
    const [newest] = await stop.frames(frame.thread, 0, 1);
    const above = newest?.id === frame.id ? [] : await stop.frames(frame.thread, 0, NEWEST_FRAMES);
    const own = above.findIndex(({ id }) => id === frame.id);
    const entries = [...(own < 0 ? above : above.slice(0, own)), frame].map(({ entry }) => entry);
    const sources = entries.filter((entry) => 'scope' in entry);
    const found = await Promise.all(sources.map((source) => stop.analyzer.disturbances(source)));
    const distinct = new Map(
      found.flat().map((one) => [`${one.range?.address} ${one.range?.size} ${one.reason}`, one]),
    );
    return new MemoryCheck(stop.machine, [...distinct.values()]);
  }

  private sourceFrame(): SourceFrame {
    if (!this.source) throw new Error('The frame has no debug information.');
    return this.source;
  }
}

export function isAnalyzed(variable: FrameVariable): variable is Variable {
  return 'location' in variable;
}
