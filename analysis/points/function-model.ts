// Everything static that is known of one machine function, built part by part as stops need it.
import type { DebugFunction, Instance } from '../dwarf/model';
import { memo } from '../memo';
import type { SourceLibrary } from '../source/library';
import type { SourceFunction } from '../source/model';
import { type MachineFunction, machineFunctionOf } from '../x86/machine-function';
import { MachineValues } from '../x86/values';
import { Attribution } from './attribution';
import { inferredAnchors } from './inference/anchors';
import { type FunctionCode, InstanceCode } from './instance-code';
import { markerAnchors } from './marker-anchors';
import { hasMarkers, Markers } from './markers';
import { Timeline } from './timeline';

/** Past this many blocks times statements, a function is left to its DWARF, and its values are called unchecked. */
const MAX_TIMELINE_WORK = 50_000_000;

export class FunctionModel implements FunctionCode {
  readonly markers: Markers | undefined;
  readonly #timelines = new Map<Instance, Timeline | undefined>();
  #values: MachineValues | undefined;
  #attribution: Attribution | undefined;

  constructor(
    readonly debug: DebugFunction,
    private readonly sources: SourceLibrary,
  ) {
    this.markers = hasMarkers(debug) ? new Markers(debug, (instance) => this.lastLineOf(instance)) : undefined;
  }

  get code(): MachineFunction {
    return machineFunctionOf(this.debug);
  }

  get values(): MachineValues {
    return (this.#values ??= new MachineValues(this.code));
  }

  get attribution(): Attribution {
    return (this.#attribution ??= new Attribution(this.code));
  }

  sourceOf(instance: Instance): SourceFunction | undefined {
    return this.sources.functionOf(instance);
  }

  lastLineOf(instance: Instance): number | undefined {
    return this.sources.lastLineOf(instance);
  }

  /** Why a function whose source is at hand cannot be checked against it. */
  obstacleIn(instance: Instance): string | undefined {
    const source = this.sourceOf(instance);
    if (!source) return undefined;
    if (!source.isFlowKnown) return 'some of its source text was not understood';
    if (!this.code.isComplete) return 'its code has jumps whose targets are unknown';
    const isTooLarge = source.nodes.length * this.code.blocks.length > MAX_TIMELINE_WORK;
    return isTooLarge ? 'the function is too large to analyze in time' : undefined;
  }

  /** Undefined at -O0, which needs none, and where the flow of the source or of the code is not known. */
  timelineOf(instance: Instance): Timeline | undefined {
    return memo(this.#timelines, instance, () => {
      const source = this.debug.isOptimized ? this.sourceOf(instance) : undefined;
      if (!source || this.obstacleIn(instance)) return undefined;
      const part = new InstanceCode(this, instance, source);
      const anchors = inferredAnchors(part, this.markers && markerAnchors(part, this.markers));
      return new Timeline(part, anchors, this.markers !== undefined);
    });
  }
}

export class FunctionModels {
  readonly #models = new WeakMap<DebugFunction, FunctionModel>();

  constructor(readonly sources: SourceLibrary) {}

  async of(debug: DebugFunction): Promise<FunctionModel> {
    if (debug.isOptimized) await this.sources.prepare(debug.unit);
    return memo(this.#models, debug, () => new FunctionModel(debug, this.sources));
  }
}
