// A plan of taps, made into images for the modules of one build.
import type { DebugFunction, Module } from '../../../analysis/dwarf/model';
import type { TapPlan } from '../../../analysis/tracing/taps';
import { Image } from './image';

export class TracedProgram {
  readonly images: readonly Image[];
  readonly tapCount: number;

  constructor(modules: readonly Module[], plan: TapPlan) {
    this.images = modules.map((module, position) => new Image(module, position, plan));
    this.tapCount = plan.taps.reduce((count, { id }) => Math.max(count, id + 1), 1);
  }

  get refused(): DebugFunction[] {
    return this.images.flatMap(({ refused }) => refused);
  }
}
