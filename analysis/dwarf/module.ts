import { Binary } from '../elf/binary';
import { findSupplementaryFile, SYSTEM_DEBUG_DIRECTORIES } from '../elf/debug-files';
import { ElfFile } from '../elf/elf-file';
import { CompileUnit } from './compile-unit';
import { At, Tag } from './constants';
import type { DwarfFunction } from './debug-function';
import type { Die } from './die';
import { DwarfFile } from './dwarf-file';
import { type LineHeader, readLineHeader } from './line-header';
import type { FileAddress, Module, SourcePosition } from './model';
import { unitsNaming } from './name-search';
import { nameOf } from './names';
import { OriginIds } from './origin-ids';
import { originalContentsOf } from './original-sections';
import { rangesOf } from './range-lists';
import { RangeMap } from './range-map';
import type { RawUnit } from './raw-unit';
import { SourceFiles } from './source-files';
import { SplitUnits } from './split-units';
import { readUnitRanges } from './unit-ranges';

const MAX_PROBLEMS = 10;

export interface ModuleOptions {
  /** Searched for separate debug files, before the system's. */
  readonly debugDirectories?: readonly string[];
  /** Called with each problem as it is first met. */
  readonly onProblem?: (problem: string) => void;
  /** In a repaired binary, read what other debuggers read, and not what the compiler wrote. */
  readonly showsRepairs?: boolean;
}

/**
 * Throws an error for the user when the file is missing, not ELF or not x86-64. Nothing throws after that: what
 * cannot be read is left out, and listed in `problems`.
 */
export function openModule(path: string, options: ModuleOptions = {}): DwarfModule {
  return new DwarfModule(
    new ElfFile(path),
    [...(options.debugDirectories ?? []), ...SYSTEM_DEBUG_DIRECTORIES],
    options,
  );
}

export class DwarfModule extends Binary implements Module {
  readonly problems: string[] = [];
  readonly sourceFiles = new SourceFiles();
  originIds = new OriginIds((die) => this.declarationOf(die));
  readonly splitUnits: SplitUnits;
  readonly dwarf: DwarfFile | undefined;
  private readonly lineHeaders = new Map<RawUnit, LineHeader | undefined>();
  private readonly compileUnits = new Map<RawUnit, CompileUnit>();
  private unitMap: RangeMap<RawUnit> | undefined;

  constructor(elf: ElfFile, debugDirectories: readonly string[], { onProblem, showsRepairs }: ModuleOptions = {}) {
    super(elf, debugDirectories);
    const report = (problem: string): void => {
      if (this.problems.length >= MAX_PROBLEMS || this.problems.includes(problem)) return;
      this.problems.push(problem);
      onProblem?.(problem);
    };
    const open = (file: ElfFile | undefined): DwarfFile | undefined =>
      file &&
      new DwarfFile({
        report,
        section: (name) =>
          showsRepairs ? file.contentsOf(`.debug_${name}`) : originalContentsOf(file, `.debug_${name}`),
        supplementary: () =>
          file === this.debugFile ? open(findSupplementaryFile(file, debugDirectories)) : undefined,
      });
    this.dwarf = open(this.debugFile);
    this.splitUnits = new SplitUnits(elf, report);
  }

  get hasDebugInfo(): boolean {
    return this.dwarf !== undefined;
  }

  functionAt(address: FileAddress): DwarfFunction | undefined {
    return this.unitAt(address)?.functionAt(address);
  }

  unitAt(address: FileAddress): CompileUnit | undefined {
    const { dwarf } = this;
    if (!dwarf || !this.isCode(address)) return undefined;
    if (!this.unitMap) {
      const listed = dwarf.attempt(() => readUnitRanges(dwarf), undefined);
      this.unitMap = new RangeMap(dwarf.units, (raw) => {
        const ranges = listed?.get(raw.offset) ?? dwarf.attempt(() => rangesOf(raw.root), []);
        return ranges.filter(({ start }) => this.isCode(start));
      });
    }
    const raw = this.unitMap.at(address);
    return raw && this.compileUnitOf(raw);
  }

  unitsWithFile(matches: (path: string) => boolean): readonly CompileUnit[] {
    const answers = new Map<string, boolean>();
    const isMatch = (path: string): boolean => {
      if (!answers.has(path)) answers.set(path, matches(path));
      return answers.get(path) === true;
    };
    return [...this.units()].filter(({ raw }) =>
      this.lineHeaderOf(raw)?.files.some((file) => file && isMatch(file.path)),
    );
  }

  unitsWithFunction(identifier: string): readonly CompileUnit[] {
    const { dwarf } = this;
    const all = [...this.units()];
    const isSearchable =
      /^[\w$~]+$/.test(identifier) &&
      !this.debugFile?.section('.gnu_debugaltlink') &&
      !this.debugFile?.section('.debug_sup');
    const found =
      isSearchable && all.length > 1 ? dwarf?.attempt(() => unitsNaming(dwarf, identifier), undefined) : undefined;
    const isSkeleton = ({ root }: RawUnit): boolean => root.has(At.dwoName) || root.has(At.gnuDwoName);
    return found ? all.filter(({ raw }) => found.has(raw) || isSkeleton(raw)) : all;
  }

  *units(): Iterable<CompileUnit> {
    for (const raw of this.dwarf?.units ?? []) {
      const tag = raw.file.attempt(() => raw.root.tag, undefined);
      if (tag === Tag.compileUnit || tag === Tag.skeletonUnit) yield this.compileUnitOf(raw);
    }
  }

  /** Lets go of all entries read so far, for a pass over every unit. Objects from before must not be used again. */
  release(): void {
    this.compileUnits.clear();
    this.lineHeaders.clear();
    this.originIds = new OriginIds((die) => this.declarationOf(die));
    for (const raw of this.dwarf?.units ?? []) raw.release();
  }

  lineHeaderOf({ linked }: RawUnit): LineHeader | undefined {
    if (!this.lineHeaders.has(linked)) {
      this.lineHeaders.set(
        linked,
        linked.file.attempt(() => readLineHeader(linked, this.sourceFiles), undefined),
      );
    }
    return this.lineHeaders.get(linked);
  }

  declarationOf(die: Die): SourcePosition | undefined {
    return die.unit.file.attempt(() => {
      const { lineage } = die;
      // gcc gives a position to a lambda's class, and none to its body.
      const isLambda = !lineage.some((each) => each.has(At.declLine)) && nameOf(die)?.startsWith('operator()');
      const closure = isLambda ? lineage.at(-1)?.parent : undefined;
      return this.positionOf(closure ? [closure] : lineage, At.declFile, At.declLine, At.declColumn);
    }, undefined);
  }

  /** Each attribute comes from the first of the entries that has it, and a file number from that entry's unit. */
  positionOf(
    dies: readonly Die[],
    fileAttribute: number,
    lineAttribute: number,
    columnAttribute: number,
  ): SourcePosition | undefined {
    const withFile = dies.find((die) => die.has(fileAttribute));
    const withLine = dies.find((die) => die.has(lineAttribute));
    const withColumn = dies.find((die) => die.has(columnAttribute));
    return withFile?.unit.file.attempt(() => {
      const file = this.lineHeaderOf(withFile.unit)?.files[withFile.number(fileAttribute) ?? -1];
      const line = withLine?.number(lineAttribute);
      return file && line !== undefined ? { file, line, column: withColumn?.number(columnAttribute) ?? 0 } : undefined;
    }, undefined);
  }

  private compileUnitOf(raw: RawUnit): CompileUnit {
    const unit = this.compileUnits.get(raw) ?? new CompileUnit(this, raw);
    this.compileUnits.set(raw, unit);
    return unit;
  }
}
