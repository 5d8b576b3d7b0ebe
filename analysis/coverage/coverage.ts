// The share of each variable's scope that has a location, over a whole binary.
import { At, Tag } from '../dwarf/constants';
import type { Die } from '../dwarf/die';
import type { DwarfModule } from '../dwarf/module';
import { nameOf, qualifiedNameOf } from '../dwarf/names';
import { isRepaired } from '../dwarf/original-sections';
import { memo } from '../memo';
import { Survey, type SurveyOptions } from '../repair/survey';
import { addTo, type Bucket, type Counts, emptyCounts, type Figures, figuresOf, Histogram } from './figures';
import { coverageIn } from './variable-coverage';

export interface FunctionName {
  readonly name: string;
  readonly file: string | null;
  readonly line: number | null;
}

export interface FunctionCoverage extends FunctionName, Figures {}

export interface Coverage {
  readonly binary: string;
  /** Then the compiler's figures are those of the repaired DWARF, and nothing more is recovered. */
  readonly isRepaired: boolean;
  readonly total: Figures;
  readonly parameters: Figures;
  readonly locals: Figures;
  readonly histogram: readonly Bucket[];
  readonly functions: Survey['functions'];
  /** Each source function's copies and clones count as one, with all that is inlined into them. */
  readonly byFunction: readonly FunctionCoverage[];
  readonly notes: readonly string[];
}

const AT_INLINE = 0x20;

/** gcc puts a lambda there. llvm-dwarfdump does not look inside, and the totals are to be comparable with its own. */
function isWithinAbstractFunction({ parent }: Die): boolean {
  if (!parent) return false;
  const isAbstract = parent.tag === Tag.subprogram && (parent.has(AT_INLINE) || parent.has(At.declaration));
  return isAbstract || isWithinAbstractFunction(parent);
}

/** The module shows its repairs, if it has any. */
export async function coverageOf(module: DwarfModule, options: SurveyOptions): Promise<Coverage> {
  const survey = new Survey(module, options);
  const repaired = isRepaired(module.debugFile!);
  const [total, parameters, locals, histogram] = [emptyCounts(), emptyCounts(), emptyCounts(), new Histogram()];
  const functions = new Map<string, [FunctionName, Counts]>();
  for (const unit of survey.units()) {
    for await (const { debug, corrections } of survey.functionsOf(unit, !repaired)) {
      const nameIn = unit.language === 'c' ? nameOf : qualifiedNameOf;
      const position = module.declarationOf(debug.die);
      const place: FunctionName = {
        name: unit.attempt(() => nameIn(debug.die), undefined) ?? '??',
        file: position ? options.locateSource(position.file.path) : null,
        line: position?.line ?? null,
      };
      const isInTotals = unit.attempt(() => !isWithinAbstractFunction(debug.die), true);
      for (const counts of coverageIn(debug, corrections)) {
        const [, own] = memo(functions, JSON.stringify(place), (): [FunctionName, Counts] => [place, emptyCounts()]);
        addTo(own, counts);
        if (!isInTotals) continue;
        for (const sum of [total, counts.isParameter ? parameters : locals]) addTo(sum, counts);
        histogram.add(counts);
      }
    }
  }
  return {
    binary: module.path,
    isRepaired: repaired,
    total: figuresOf(total),
    parameters: figuresOf(parameters),
    locals: figuresOf(locals),
    histogram: histogram.buckets,
    functions: survey.functions,
    byFunction: [...functions.values()].map(([place, counts]) => ({ ...place, ...figuresOf(counts) })),
    notes: survey.notes,
  };
}
