// Decides which functions get probes, and remembers where they were asked for.
import type { DebugFunction, FileAddress, Instance } from '../dwarf/model';
import { type Caller, callersOf } from '../frames/callers';
import { tailPathProbes } from '../frames/tail-probes';
import { memo, memoPair } from '../memo';
import { momentsAt, momentsOfPoint } from '../points/moments';
import type { FunctionModel, FunctionModels } from '../points/function-model';
import type { Postpone } from '../points/point';
import { isPlaced, type PlacedPoint, placeOf } from '../points/point-table';
import { planStepFrom } from '../points/step-plan';
import type { Probe } from './captures';
import { ProbePlan } from './probe-plan';

const MAX_CALLER_DEPTH = 3;
const MAX_CALLER_FUNCTIONS = 24;
const MAX_POINTS_AHEAD = 16;
const MAX_CALL_SITES = 96;

export class Planner {
  readonly #probed = new WeakMap<FunctionModel, Set<number>>();
  readonly #atPoints = new WeakMap<PlacedPoint, readonly Probe[]>();
  readonly #successors = new WeakMap<PlacedPoint, Map<Instance | undefined, readonly PlacedPoint[]>>();
  readonly #atCalls = new WeakMap<FunctionModel, Map<number, readonly Probe[]>>();
  readonly #atJumps = new WeakMap<DebugFunction, readonly Probe[]>();
  readonly #callers = new WeakMap<DebugFunction, readonly Caller[]>();

  constructor(private readonly models: FunctionModels) {}

  probedIn(model: FunctionModel): Set<number> {
    return memo(this.#probed, model, () => new Set<number>());
  }

  forPoint(point: PlacedPoint): readonly Probe[] {
    const { model } = point;
    if (!model.debug.isOptimized) return [];
    return memo(this.#atPoints, point, () =>
      this.#planned(model, (plan) => plan.cover(momentsOfPoint(point), placeOf(point).index, 'stopped')),
    );
  }

  /** For the statements that steps from this instruction will come to first. */
  forSteps(model: FunctionModel, address: FileAddress, home: Instance | undefined): Probe[] {
    const after = (from: PlacedPoint | undefined): PlacedPoint[] =>
      planStepFrom(model, from?.address ?? address, from, home)?.points.filter(isPlaced) ?? [];
    const ahead = new Set(after(undefined));
    for (const point of ahead) {
      if (ahead.size >= MAX_POINTS_AHEAD) break;
      for (const next of memoPair(this.#successors, point, home, () => after(point))) ahead.add(next);
    }
    return [...ahead].slice(0, MAX_POINTS_AHEAD).flatMap((point) => this.forPoint(point));
  }

  /** For the function while it is in the call, or has left by the jump, at this instruction. */
  forCall(model: FunctionModel, index: number): readonly Probe[] {
    const state = model.code.instructions[index]!.flow === 'call' ? 'calling' : 'gone';
    return memoPair(this.#atCalls, model, index, () =>
      this.#planned(model, (plan) => plan.cover(momentsAt(model, index), index, state)),
    );
  }

  /** Nearest callers first, within a budget. */
  async forCallersOf(functions: readonly DebugFunction[], postpone?: Postpone): Promise<Probe[]> {
    const depths = new Map(functions.map((debug) => [debug, 0]));
    const probes: Probe[] = [];
    let sites = 0;
    for (const [debug, depth] of depths) {
      probes.push(...memo(this.#atJumps, debug, () => tailPathProbes(debug)));
      for (const { owner, callAddress } of depth < MAX_CALLER_DEPTH
        ? memo(this.#callers, debug, () => callersOf(debug))
        : []) {
        if (
          !owner.isOptimized ||
          (!depths.has(owner) && depths.size >= MAX_CALLER_FUNCTIONS + functions.length) ||
          ++sites > MAX_CALL_SITES
        )
          continue;
        if (!depths.has(owner)) depths.set(owner, depth + 1);
        if (owner.root.name !== 'main' && postpone?.(owner)) continue;
        const model = await this.models.of(owner);
        const index = model.code.indexAt(callAddress);
        if (index !== undefined) probes.push(...this.forCall(model, index));
      }
    }
    return probes;
  }

  #planned(model: FunctionModel, fill: (plan: ProbePlan) => void): Probe[] {
    const plan = new ProbePlan(model);
    fill(plan);
    for (const index of plan.sites.indexes) this.probedIn(model).add(index);
    return plan.sites.probes;
  }
}
