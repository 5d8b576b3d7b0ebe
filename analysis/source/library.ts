import type { Instance, Unit } from '../dwarf/model';
import { breathe } from '../interruption';
import { memo } from '../memo';
import { Declarations } from './declarations';
import { FunctionReading } from './flow/function-reading';
import { LimitError } from './limits';
import { fileOf, findDefinition } from './locate';
import type { SourceFunction } from './model';
import { BuildFlagFinder } from './preprocessor/build-flags';
import { UnitMacros } from './preprocessor/unit-macros';
import { lastTokenOf, type Definition } from './syntax/definition';
import { loadGrammar, type Grammar } from './syntax/grammar';
import { SourceFiles, type SourceOptions } from './text/files';

interface UnitContext {
  readonly macros: UnitMacros;
  readonly declarations: Declarations;
}

interface UnitSource {
  readonly grammar: Grammar;
  /** By origin, so that the copies of a function share one model. */
  readonly functions: Map<number, SourceFunction | undefined>;
  readonly definitions: Map<number, Definition | undefined>;
}

/** The source functions of a session's modules, each modelled when it is first asked for. */
export class SourceLibrary {
  private readonly files: SourceFiles;
  private readonly flags: BuildFlagFinder;
  private readonly units = new WeakMap<Unit, UnitSource>();
  private readonly contexts = new WeakMap<Unit, UnitContext | Error>();

  constructor(options: SourceOptions) {
    this.files = new SourceFiles(options);
    this.flags = new BuildFlagFinder(options.locateSource);
  }

  /** Loads the grammar of the unit's language, and meanwhile reads the unit's headers. */
  async prepare(unit: Unit): Promise<void> {
    // Every function's analysis begins here.
    await breathe();
    if (unit.language === 'other' || this.units.has(unit)) return;
    const loading = loadGrammar(unit.language);
    if (this.files.read(unit.path)) this.contextOf(unit);
    const grammar = await loading;
    memo(this.units, unit, () => ({ grammar, functions: new Map(), definitions: new Map() }));
  }

  /** Undefined before `prepare`, without trustworthy source, and for a function that the compiler made. */
  functionOf(instance: Instance): SourceFunction | undefined {
    const source = this.units.get(instance.owner.unit);
    return (
      source &&
      this.once(source.functions, instance, () => {
        const definition = this.definitionOf(instance, source);
        const context = definition && this.usableContextOf(instance.owner.unit);
        return context && new FunctionReading(instance, definition, context.declarations).read(source.grammar);
      })
    );
  }

  /** Where its text ends, which takes no parsing to tell. */
  lastLineOf(instance: Instance): number | undefined {
    const source = this.units.get(instance.owner.unit);
    const definition = source && this.definitionOf(instance, source);
    return definition?.stream.text.positionOf(lastTokenOf(definition).end).line;
  }

  private definitionOf(instance: Instance, { definitions }: UnitSource): Definition | undefined {
    return this.once(definitions, instance, () => {
      const { unit } = instance.owner;
      const file = fileOf(instance);
      const text = file && this.files.readVerified(file, unit.module);
      return text && findDefinition(instance, text, this.usableContextOf(unit).macros);
    });
  }

  private once<Result>(
    byOrigin: Map<number, Result | undefined>,
    instance: Instance,
    read: () => Result | undefined,
  ): Result | undefined {
    if (byOrigin.has(instance.originId)) return byOrigin.get(instance.originId);
    let result: Result | undefined;
    try {
      result = read();
    } catch (error) {
      const cause = error instanceof LimitError ? error.message : `its text could not be read (${String(error)})`;
      this.files.tellOnce(`The source of ${instance.name} is not analyzed, because ${cause}.`);
    }
    // Another copy of a lambda may have the rows by which to find it.
    if (result || instance.declaration) byOrigin.set(instance.originId, result);
    return result;
  }

  private usableContextOf(unit: Unit): UnitContext {
    const context = this.contextOf(unit);
    if (context instanceof Error) throw context;
    return context;
  }

  private contextOf(unit: Unit): UnitContext | Error {
    return memo(this.contexts, unit, () => {
      try {
        const macros = new UnitMacros(unit, this.flags.flagsOf(unit), this.files);
        return { macros, declarations: new Declarations(unit, macros) };
      } catch (error) {
        return error instanceof Error ? error : new Error(String(error));
      }
    });
  }
}
