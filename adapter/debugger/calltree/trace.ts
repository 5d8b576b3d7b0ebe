// Records the call trees of builds.
import { readFileSync } from 'node:fs';
import { type AddressBook, TreeBuilder } from '../../../analysis/calltree/builder';
import { CallPlan, publicName } from '../../../analysis/calltree/plan';
import { Forest } from '../../../analysis/calltree/tree';
import { type DwarfModule, openModule } from '../../../analysis/dwarf/module';
import { memo } from '../../../analysis/memo';
import { FunctionModel, FunctionModels } from '../../../analysis/points/function-model';
import { SourceLibrary } from '../../../analysis/source/library';
import { functionsOf } from '../../../analysis/tracing/own-code';
import type { Build, MappedModule } from '../tracing/build';
import { forEachSupervised, type Supervision } from '../tracing/supervision';
import { calledFunctions } from '../tracing/survey';
import { TracedProgram } from '../tracing/traced-program';
import type { Run, Tracer } from '../tracing/tracer';

/** For one run: about 500 MB, or a million distinct subtrees. */
const MAX_WEIGHT = 20_000_000;
const INLINED_CALLS_WORTH_A_SURVEY = 1000;

export class CallTracer {
  readonly forest = new Forest();
  readonly notices = new Set<string>();
  /** Some function's calls cannot be seen. */
  hasGaps = false;
  private readonly models: FunctionModels;
  private readonly planned = new Map<Build, Promise<{ plan: CallPlan; program: TracedProgram }>>();

  constructor(
    readonly tracer: Tracer,
    readonly supervision: Supervision,
  ) {
    const notify = (): void =>
      void this.notices.add(
        'Without its source as it was built, the number of inlined calls in some code is an estimate.',
      );
    this.models = new FunctionModels(new SourceLibrary({ locateSource: (path) => path, notify }));
  }

  async trace(build: Build, activity: string, isEnough: (elapsed: number) => boolean): Promise<Run<TreeBuilder>> {
    const { supervision, forest } = this;
    const called = this.planned.has(build) ? undefined : await this.survey(build);
    const weightBefore = forest.weight;
    supervision.progress(activity);
    return this.tracer.run({
      build,
      prepare: async (mapped, pid) => {
        const { plan, program } = await memo(this.planned, build, () => this.plan(build, mapped, called));
        return { program, sink: new TreeBuilder(plan, addressBookOf(pid, mapped)) };
      },
      mustStop: (elapsed) => {
        supervision.progress(`${activity}: ${Math.floor(elapsed / 1000)} s`);
        return supervision.mustStop || forest.weight - weightBefore > MAX_WEIGHT || isEnough(elapsed);
      },
    });
  }

  /** Reading the source of every inlined call is the slow part, so a large program first shows which functions run. */
  private async survey(build: Build): Promise<ReadonlySet<unknown> | undefined> {
    const inlined = functionsOf(build.executable).reduce((sum, { instances }) => sum + instances.length - 1, 0);
    if (inlined < INLINED_CALLS_WORTH_A_SURVEY) return undefined;
    const called = await calledFunctions(
      this.tracer,
      build,
      this.supervision,
      (elapsed) => 8 * elapsed > this.supervision.timeLeft,
    );
    return called && new Set(called);
  }

  private async plan(
    build: Build,
    mapped: readonly MappedModule[],
    called: ReadonlySet<unknown> | undefined,
  ): Promise<{ plan: CallPlan; program: TracedProgram }> {
    const [plan, modules] = [new CallPlan(this.forest), mapped.map(({ module }) => module)];
    await forEachSupervised(
      modules.flatMap(functionsOf),
      this.supervision,
      `Analyzing ${build.path}`,
      async (debug) => {
        const isAnalyzed = (debug.isOptimized || debug.instances.length > 1) && (called?.has(debug) ?? true);
        plan.addFunction(
          isAnalyzed ? await this.models.of(debug) : new FunctionModel(debug, this.models.sources),
          isAnalyzed,
        );
      },
    );
    const program = new TracedProgram(modules, plan);
    const refused = program.refused.map(({ root }) => root.qualifiedName);
    this.hasGaps ||= refused.length > 0;
    if (refused.length > 0)
      this.notices.add(`The calls made by these functions could not be traced: ${refused.slice(0, 5).join(', ')}.`);
    return { plan, program };
  }
}

function addressBookOf(pid: number, mapped: readonly MappedModule[]): AddressBook {
  const rows = [...readFileSync(`/proc/${pid}/maps`, 'utf8').matchAll(/^(\w+)-(\w+) \S+ \w+ \S+ \d+ +(\/.*)$/gm)];
  const modules = new Map<string, DwarfModule | undefined>();
  const biases = new Map(mapped.map(({ module, bias }) => [module as unknown, bias]));
  return {
    biasOf: (module) => biases.get(module)!,
    nameAt(address): string | undefined {
      const own = mapped.find(({ module, bias }) => module.elf.segmentAt(address - bias));
      if (own)
        return (
          own.module.importAt(address - own.bias) ??
          (own.module.functionAt(address - own.bias) ? undefined : own.module.symbolAt(address - own.bias)?.name)
        );
      const path = rows.find(([, start, end]) => parseInt(start!, 16) <= address && address < parseInt(end!, 16))?.[3];
      const module = path === undefined ? undefined : memo(modules, path, () => openModule(path));
      const offset = address - parseInt(rows.find((row) => row[3] === path)?.[1] ?? '0', 16);
      return module ? publicName(module, offset) : '??';
    },
  };
}
