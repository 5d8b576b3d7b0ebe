// One pass over a module's units, which keeps only one of them in memory.
import type { CompileUnit } from '../dwarf/compile-unit';
import type { DwarfFunction } from '../dwarf/debug-function';
import type { DwarfModule } from '../dwarf/module';
import { type FunctionModel, FunctionModels } from '../points/function-model';
import { SourceLibrary } from '../source/library';
import { type Corrections, correctionsOf } from './function-corrections';

export interface SurveyOptions {
  /** Where a source file that the build knew by this path is now. */
  readonly locateSource: (buildPath: string) => string;
  /** `done` is from 0 to 1. */
  readonly onProgress: (done: number, unit: string) => void;
}

export interface Surveyed {
  readonly debug: DwarfFunction;
  readonly model: FunctionModel;
  readonly corrections: Corrections;
}

const MAX_NOTES = 5;

export class Survey {
  /** Of the optimized functions, how many there are and how many were checked against their source. */
  readonly functions = { optimized: 0, analyzed: 0 };
  readonly #notes = new Set<string>();
  readonly #sources: SourceLibrary;

  /** Throws an error for the user when there is no DWARF to look at. */
  constructor(
    readonly module: DwarfModule,
    private readonly options: SurveyOptions,
  ) {
    const { path, elf } = module;
    if (elf.kind !== 'executable' && elf.kind !== 'shared') {
      const what = { relocatable: 'an object file', core: 'a core file', other: 'of an unknown kind' }[elf.kind];
      throw new Error(`${path} is ${what}. Give a linked program or a shared library.`);
    }
    if (!module.hasDebugInfo)
      throw new Error(`${path} has no debug information. Build it with -g, or install its debug file.`);
    if ([...module.units()].length === 0)
      throw new Error(`The debug information of ${path} cannot be read: ${module.problems[0] ?? 'it has no units'}.`);
    const notify = (note: string): void => void this.#notes.add(note);
    this.#sources = new SourceLibrary({ locateSource: options.locateSource, notify });
  }

  /** Why some of the code was not analyzed. */
  get notes(): string[] {
    const problems = this.module.problems.map((problem) => `Some debug information was left out: ${problem}.`);
    const all = [...problems, ...this.#notes];
    return all.length > MAX_NOTES
      ? [...all.slice(0, MAX_NOTES), `There are ${all.length - MAX_NOTES} more such notes.`]
      : all;
  }

  /** A unit, and all that came from it, must be let go of before the next is asked for. */
  *units(): Iterable<CompileUnit> {
    for (const unit of this.module.units()) {
      yield unit;
      this.module.release();
    }
  }

  async *functionsOf(unit: CompileUnit, isAnalyzed = true): AsyncIterable<Surveyed> {
    const { functions, raw } = unit;
    for (const [position, debug] of functions.entries()) {
      const offset = raw.offset + ((raw.end - raw.offset) * position) / functions.length;
      this.options.onProgress(offset / raw.data.length, unit.path);
      // Not kept with the others, so that a large unit needs the analysis of only one function at a time.
      const model = await new FunctionModels(this.#sources).of(debug);
      const corrections = debug.isOptimized && isAnalyzed ? await this.#correctionsOf(model) : new Map<never, never>();
      yield { debug, model, corrections };
    }
  }

  async #correctionsOf(model: FunctionModel): Promise<Corrections> {
    const { root } = model.debug;
    this.functions.optimized++;
    try {
      const corrections = await correctionsOf(model);
      if (model.timelineOf(root)) this.functions.analyzed++;
      const obstacle = model.obstacleIn(root);
      if (obstacle) this.#notes.add(`${root.qualifiedName} was not analyzed, because ${obstacle}.`);
      return corrections;
    } catch (error) {
      // A failed analysis costs this function its corrections, never the run.
      this.#notes.add(`${root.qualifiedName} was not analyzed, because the analysis failed (${String(error)}).`);
      return new Map();
    }
  }
}
