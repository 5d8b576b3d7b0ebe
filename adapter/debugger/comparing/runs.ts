// Plans the taps of each build once, and records its runs.
import { join } from 'node:path';
import { Catalog } from '../../../analysis/comparison/catalog';
import { scribbleFor } from '../../../analysis/comparison/planning/plain-code';
import { Plan } from '../../../analysis/comparison/planning/plan';
import { tapAllocations, tapFunction } from '../../../analysis/comparison/planning/planner';
import { Recording } from '../../../analysis/comparison/values/recording';
import { Spool } from '../../../analysis/comparison/values/series';
import type { Instance, Module } from '../../../analysis/dwarf/model';
import { memo } from '../../../analysis/memo';
import { FunctionModels } from '../../../analysis/points/function-model';
import { SourceLibrary } from '../../../analysis/source/library';
import { functionsOf, identityOf } from '../../../analysis/tracing/own-code';
import type { Scribble, Substitution } from '../../../analysis/tracing/taps';
import { machineFunctionOf } from '../../../analysis/x86/machine-function';
import type { Build } from '../tracing/build';
import { forEachSupervised, type Supervision } from '../tracing/supervision';
import { calledFunctions } from '../tracing/survey';
import { TracedProgram } from '../tracing/traced-program';
import type { Run, Tracer } from '../tracing/tracer';

const FUNCTIONS_WORTH_A_SURVEY = 400;
/** For the values of one run. */
export const MAX_SPOOL_BYTES = 4 * 2 ** 30;
/** Makes glibc fill each new block with a pattern, which it does not do for those from its per-thread cache. */
const FILLED_HEAP = { MALLOC_PERTURB_: '90', GLIBC_TUNABLES: 'glibc.malloc.tcache_count=0' };

export interface Selection {
  /** How many executions of each statement are checked. */
  readonly limit: number;
  /** Whether flags narrow it, so that the rest of the program need not even be read. */
  readonly isNarrow: boolean;
  includes(instance: Instance): boolean;
}

export interface RunOptions {
  readonly activity: string;
  readonly isScribbled?: boolean;
  readonly isGuessing?: boolean;
  /** The substitutions begin at this passing of them. */
  readonly experiment?: { readonly substitutions: readonly Substitution[]; readonly from: number };
  /** Ends the run early. */
  isEnough?(elapsed: number, recording: Recording): boolean;
}

interface Planned {
  readonly plan: Plan;
  readonly program: TracedProgram;
}

export class Runs {
  readonly catalog = new Catalog();
  readonly models: FunctionModels;
  readonly notices = new Set<string>();
  private readonly planned = new Map<Build, Promise<Planned>>();
  /** The functions that the reference calls, by identity, once that is known. The others need no analysis. */
  private called: ReadonlySet<string> | undefined;
  private readonly spools: Spool[] = [];

  constructor(
    readonly tracer: Tracer,
    readonly selection: Selection,
    readonly supervision: Supervision,
  ) {
    const notify = (message: string): void => void this.notices.add(message);
    this.models = new FunctionModels(new SourceLibrary({ locateSource: (path) => path, notify }));
  }

  /** A large program first runs with a tap at each function's entry, which is far cheaper than analyzing them all. */
  async survey(build: Build, isEnough: (elapsed: number) => boolean): Promise<void> {
    if (this.selection.isNarrow || functionsOf(build.executable).length < FUNCTIONS_WORTH_A_SURVEY) return;
    const called = await calledFunctions(this.tracer, build, this.supervision, isEnough);
    this.called = called && new Set(called.flatMap(({ instances }) => instances.map(identityOf)));
  }

  narrowTo({ threads }: Recording): void {
    const run = this.catalog.statements.filter((statement) => threads.some((thread) => thread.totalOf(statement) > 0));
    this.called = new Set(run.map(({ owner }) => owner));
  }

  record(build: Build, options: RunOptions): Promise<Run<Recording>> {
    const { supervision, selection } = this;
    const { experiment } = options;
    supervision.progress(options.activity);
    return this.tracer.run({
      build,
      limit: selection.limit + 1,
      environment: options.isScribbled ? FILLED_HEAP : {},
      haltAt: experiment?.from,
      isExperiment: experiment !== undefined,
      prepare: async (mapped) => {
        const modules = mapped.map(({ module }) => module);
        const { plan, program } = await (options.isGuessing
          ? this.plan(new Plan(new Map()), build, modules)
          : memo(this.planned, build, () => this.plan(new Plan(), build, modules)));
        const spool = new Spool(join(this.tracer.folder, `${this.spools.length}.values`));
        this.spools.push(spool);
        const sink = new Recording(this.catalog, plan, spool, selection.limit, mapped);
        const additions = options.isScribbled ? { scribbles: scribblesFor(plan) } : experiment;
        return { program: additions ? new TracedProgram(modules, { taps: plan.taps, ...additions }) : program, sink };
      },
      mustStop: (elapsed, recording) => {
        supervision.progress(`${options.activity}: ${Math.floor(elapsed / 1000)} s`);
        const isFull = recording.spool.size > MAX_SPOOL_BYTES;
        return supervision.mustStop || isFull || (options.isEnough?.(elapsed, recording) ?? false);
      },
    });
  }

  async refusedIn(build: Build): Promise<string[]> {
    const { plan, program } = (await this.planned.get(build)) ?? {};
    const instances = [...(plan?.unread ?? []), ...(program?.refused ?? []).map(({ root }) => root)];
    return instances.filter((instance) => this.selection.includes(instance)).map(({ qualifiedName }) => qualifiedName);
  }

  close(): void {
    for (const spool of this.spools) spool.close();
  }

  private async plan(plan: Plan, build: Build, modules: readonly Module[]): Promise<Planned> {
    await forEachSupervised(
      modules.flatMap(functionsOf),
      this.supervision,
      `Analyzing ${build.path}`,
      async (debug) => {
        const instances = debug.instances.filter(
          (each) => this.selection.includes(each) && (this.called?.has(identityOf(each)) ?? true),
        );
        // The standard library's headers are not checked, but they allocate what the program's pointers point to.
        if (instances.length === 0 && (this.selection.isNarrow || this.selection.includes(debug.root))) return;
        if (instances.length > 0) await this.models.sources.prepare(debug.unit);
        const model = await this.models.of(debug);
        tapAllocations(plan, this.catalog, model);
        if (instances.length > 0) tapFunction(plan, this.catalog, model, instances);
      },
    );
    return { plan, program: new TracedProgram(modules, plan) };
  }
}

function scribblesFor({ taps }: Plan): Scribble[] {
  const plain = [...new Set(taps.map(({ owner }) => owner))].filter(({ isOptimized }) => !isOptimized);
  return plain.flatMap((debug) => scribbleFor(machineFunctionOf(debug)) ?? []);
}
