import { isAbsolute } from 'node:path';
import { flatten } from '../lists';
import { memo } from '../memo';
import { At, Tag } from './constants';
import { DwarfFunction } from './debug-function';
import { Die } from './die';
import { reachableRows, readSequences } from './line-program';
import type { DataType, FileAddress, LineRow, SourceFile, Unit } from './model';
import type { DwarfModule } from './module';
import { linkageNameOf, nameOf, qualifiedNameOf } from './names';
import { rangesOf } from './range-lists';
import { RangeMap } from './range-map';
import type { RawUnit } from './raw-unit';
import { TypeReader } from './types';
import { UnitNames } from './unit-names';
import { DwarfVariable } from './variable';

const C_LANGUAGES = new Set([0x01, 0x02, 0x0c, 0x1d, 0x2c, 0x3e]);
const CPP_LANGUAGES = new Set([0x04, 0x19, 0x1a, 0x21, 0x2a, 0x2b, 0x3a]);

function compilerOf(producer: string): Unit['compiler'] {
  if (/^GNU (?!AS)/.test(producer)) return 'gcc';
  return producer.includes('clang version') ? 'clang' : 'other';
}

function languageOf(code = 0): Unit['language'] {
  if (C_LANGUAGES.has(code)) return 'c';
  return CPP_LANGUAGES.has(code) ? 'c++' : 'other';
}

export class CompileUnit implements Unit {
  private knownContents: RawUnit | undefined;
  private knownRows: LineRow[] | undefined;
  private described: DwarfFunction[] | undefined;
  private linkedFunctions: DwarfFunction[] | undefined;
  private functionMap: RangeMap<DwarfFunction> | undefined;
  private knownGlobals: DwarfVariable[] | undefined;
  private knownTypes: TypeReader | undefined;
  private knownNames: UnitNames | undefined;
  private knownPath: string | undefined;
  private knownFiles: readonly SourceFile[] | undefined;
  private readonly ownNames = new Map<SourceFile, SourceFile>();
  private knownCompiler: Unit['compiler'] | undefined;
  private knownLanguage: Unit['language'] | undefined;
  private knownProducer: string | undefined;

  /** `raw` is in the binary's own debug information, and may be only a skeleton. */
  constructor(
    readonly module: DwarfModule,
    readonly raw: RawUnit,
  ) {}

  get path(): string {
    return (this.knownPath ??= this.module.sourceFiles.get(this.directory, this.rootString(At.name)).path);
  }

  get directory(): string {
    return this.rootString(At.compDir);
  }

  get producer(): string {
    return (this.knownProducer ??= this.rootString(At.producer));
  }

  get compiler(): Unit['compiler'] {
    return (this.knownCompiler ??= compilerOf(this.producer));
  }

  get language(): Unit['language'] {
    return (this.knownLanguage ??= languageOf(this.attempt(() => this.contents.root.number(At.language), undefined)));
  }

  get files(): readonly SourceFile[] {
    return (this.knownFiles ??= [...new Set(this.module.lineHeaderOf(this.raw)?.files)].filter(
      (file) => file !== undefined,
    ));
  }

  get rows(): readonly LineRow[] {
    return (this.knownRows ??= this.readRows());
  }

  get functions(): readonly DwarfFunction[] {
    // Every unit that used an inline function describes the one copy that the linker kept.
    return (this.linkedFunctions ??= this.describedFunctions.filter(
      (fn) => (this.module.unitAt(fn.entry) ?? this) === this,
    ));
  }

  get globals(): readonly DwarfVariable[] {
    return (this.knownGlobals ??= [...this.withImports([this.contents])].flatMap((unit) =>
      this.attempt(() => this.globalsIn(unit.root), []),
    ));
  }

  get types(): TypeReader {
    return (this.knownTypes ??= new TypeReader(this.language === 'c'));
  }

  functionsWithName(matches: (name: string) => boolean): readonly DwarfFunction[] {
    const answers = new Map<Die, boolean>();
    const isMatch = (die: Die): boolean =>
      memo(answers, die, () => [nameOf(die), linkageNameOf(die)].some((name) => name !== undefined && matches(name)));
    const hasMatch = (die: Die): boolean => {
      const { unit } = die;
      // These entries are not kept, so that a search of a whole module costs little memory.
      const inlines = (offset: number): boolean => {
        const copy = new Die(unit, offset);
        const origin = copy.reference(At.abstractOrigin) ?? copy;
        return answers.get(origin) ?? isMatch(origin);
      };
      return isMatch(die) || unit.tree.descendantOffsetsOf(die, (tag) => tag === Tag.inlinedSubroutine).some(inlines);
    };
    return this.functions.filter(({ die }) => this.attempt(() => hasMatch(die), true));
  }

  /** A prefix map that the compiler was given, and the link-time optimizer was not, leaves a file with two paths. */
  ownNameFor(file: SourceFile): SourceFile {
    return memo(this.ownNames, file, () => {
      if (isAbsolute(file.path) || this.files.includes(file)) return file;
      const ending = `/${file.path.replace(/^(\.\.\/)+/, '')}`;
      const [only, rival] = this.files.filter(({ path }) => path.endsWith(ending));
      return only && !rival ? only : file;
    });
  }

  typeNamed(name: string): DataType | undefined {
    return this.attempt(() => this.names.type(name), undefined);
  }

  enumeratorNamed(name: string): ReturnType<Unit['enumeratorNamed']> {
    return this.attempt(() => this.names.enumerator(name), undefined);
  }

  functionAt(address: FileAddress): DwarfFunction | undefined {
    return (this.functionMap ??= new RangeMap(this.describedFunctions, (fn) => fn.ranges)).at(address);
  }

  /** The variable of a function or the global that this very entry describes. */
  variableOf(die: Die): DwarfVariable | undefined {
    let owner = die.parent;
    while (owner && owner.tag !== Tag.subprogram) owner = owner.parent;
    return owner
      ? this.describedFunctions.find((fn) => fn.die === owner)?.variableOf(die)
      : this.globals.find((global) => global.die === die);
  }

  attempt<T>(work: () => T, fallback: T): T {
    return this.raw.file.attempt(work, fallback);
  }

  private get contents(): RawUnit {
    return (this.knownContents ??= this.attempt(() => this.module.splitUnits.find(this.raw), undefined) ?? this.raw);
  }

  private get describedFunctions(): readonly DwarfFunction[] {
    if (!this.described) {
      const dies = this.attempt(() => this.functionsWithCode(), []);
      this.described = dies.flatMap((die) => {
        const ranges = this.attempt(() => rangesOf(die), []).filter((range) => this.module.isCodeRange(range));
        return ranges.length > 0 ? [new DwarfFunction(this, die, ranges)] : [];
      });
    }
    return this.described;
  }

  /** The many entries that only declare a function are not kept. */
  private functionsWithCode(): Die[] {
    const hasCode = (die: Die): boolean => die.has(At.lowPc) || die.has(At.ranges);
    // Link-time optimization leaves units that hold nothing but origins.
    if (!hasCode(this.raw.root)) return [];
    const { contents } = this;
    return contents.tree
      .descendantOffsetsOf(contents.root, (tag) => tag === Tag.subprogram)
      .filter((offset) => hasCode(new Die(contents, offset)))
      .map((offset) => contents.dieAt(offset));
  }

  private get names(): UnitNames {
    if (!this.knownNames) {
      // After link-time optimization, types stay in the units that the functions came from.
      const origins = this.describedFunctions.map(({ die }) => this.attempt(() => die.origin.unit, die.unit));
      this.knownNames = new UnitNames(this.withImports([this.contents, ...origins]), this.types, this.language !== 'c');
    }
    return this.knownNames;
  }

  private rootString(name: number): string {
    return this.attempt(() => this.raw.root.string(name) ?? this.contents.root.string(name), undefined) ?? '';
  }

  private readRows(): LineRow[] {
    const header = this.module.lineHeaderOf(this.raw);
    const sequences: LineRow[][] = [];
    const starts = new Set<number>();
    this.attempt(() => {
      for (const sequence of header ? readSequences(header) : []) {
        const start = sequence.rows[0]?.address ?? 0;
        // A linker that folds identical functions leaves several sequences for the one copy.
        if (this.module.isCode(start) && !starts.has(start)) sequences.push(reachableRows(sequence));
        if (sequence.end > start) starts.add(start);
      }
    }, undefined);
    const rows = flatten(sequences.sort((a, b) => (a[0]?.address ?? 0) - (b[0]?.address ?? 0)));
    const isSorted = rows.every((row, index) => index === 0 || rows[index - 1]!.address <= row.address);
    return isSorted ? rows : rows.sort((a, b) => a.address - b.address);
  }

  /** With the partial units into which dwz moved what units share. */
  private withImports(units: readonly RawUnit[]): Set<RawUnit> {
    const found = new Set(units);
    for (const unit of found) {
      for (const child of this.attempt(() => unit.root.children, [])) {
        const imported = child.tag === Tag.importedUnit && this.attempt(() => child.reference(At.import), undefined);
        if (imported) found.add(imported.unit);
      }
    }
    return found;
  }

  private globalsIn(container: Die): DwarfVariable[] {
    return container.children.flatMap((die) => {
      if (die.tag === Tag.namespace) return this.globalsIn(die);
      if (die.tag !== Tag.variable || (die.flag(At.declaration) && !die.has(At.constValue))) return [];
      return this.attempt(() => {
        if (!die.holderOf(At.name)) return [];
        return [new DwarfVariable(this, die, undefined, this.language === 'c' ? undefined : qualifiedNameOf(die))];
      }, []);
    });
  }
}
