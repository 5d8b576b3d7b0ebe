// A plan of taps, made into images for the modules of one build.
import type { DebugFunction, Module } from '../../../analysis/dwarf/model';
import { inlineChain, positionAt } from '../../../analysis/frames/inline-chain';
import type { TapPlan } from '../../../analysis/tracing/taps';
import type { MappedModule } from './build';
import { Image } from './image';

export interface StackFrame {
  readonly name: string;
  readonly file: string | null;
  readonly line: number | null;
}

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

/** Newest first, with inlined calls, and without the frames of code that has no debug information. */
export function describeStack(addresses: readonly number[], mapped: readonly MappedModule[]): StackFrame[] {
  return addresses.flatMap((pc, depth) =>
    mapped.flatMap(({ module, bias }) => {
      const address = pc - bias - (depth > 0 ? 1 : 0);
      const debug = module.functionAt(address);
      return (debug ? inlineChain(debug.scopeAt(address), positionAt(debug, address)) : []).map(
        ({ scope, position }) => ({
          name: scope.instance.qualifiedName,
          file: position?.file.path ?? null,
          line: position?.line ?? null,
        }),
      );
    }),
  );
}
