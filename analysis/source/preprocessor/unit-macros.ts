// Follows a unit's directives from its first line to its last. An `#if` that unknown flags could change is settled
// by the line table where it can be; otherwise every possible arm is followed and their macros are merged.
import { resolve } from 'node:path';
import type { LineRow, SourceFile, Unit } from '../../dwarf/model';
import { countLeading } from '../../elf/search';
import { memo } from '../../memo';
import { LimitError, MAX_INCLUDE_DEPTH, MAX_INCLUSIONS } from '../limits';
import { isSystemPath, type SourceFiles } from '../text/files';
import type { Directive, SourceText } from '../text/source-text';
import { textOf, tokenize } from '../text/tokens';
import { optionValues, type BuildFlags } from './build-flags';
import { evaluateCondition, isDefined, type ConditionContext, type Outcome } from './condition';
import { armExtent, bareDefinitionsIn, conditionalsOf, type Conditional } from './conditionals';
import { Expander } from './expander';
import { IncludePath } from './includes';
import { certainly, eitherMeaning, Macro, MacroHistory, UNDEFINED, UNSEEN, type Meaning } from './macros';
import { meaningOfUnseen, predefinedMacros } from './predefined';

/** Stands in a list of arms for the case that none is taken. */
export const NO_ARM = -1;

const newSet = (): Set<number> => new Set();

/** One reading of a file. */
export interface Inclusion {
  /** For each directive that was reached, the time at which the text after it begins. */
  readonly times: Map<number, number>;
  readonly startTime: number;
  /** It happens only under flags that are not known to have been given. */
  readonly isUnlikely: boolean;
  /** The arms that may have been compiled, the likeliest first. */
  readonly arms: Map<Conditional, readonly number[]>;
}

export class UnitMacros {
  /** All that the unit has read, each once. */
  readonly texts: SourceText[] = [];
  private readonly inclusions = new Map<SourceText, Inclusion[]>();
  private readonly history: MacroHistory;
  private readonly includePath: IncludePath;
  private readonly listed: ReadonlyMap<string, SourceFile>;
  private readonly linesWithCode = new Map<string, number[]>();
  private readonly readOnce = new Set<SourceText>();
  private readonly pushed = new Map<string, Meaning[]>();
  private readonly stack: { text: SourceText; isStale: boolean }[] = [];
  /** Inside an undecided arm: the meanings that names had before it changed them. */
  private undo: Map<string, Meaning> | undefined;
  private unlikelyDepth = 0;
  private isAllSeen: boolean;
  private time = 0;
  private inclusionCount = 0;

  constructor(
    private readonly unit: Unit,
    flags: BuildFlags,
    private readonly files: SourceFiles,
  ) {
    const predefined = predefinedMacros(unit, flags);
    this.history = new MacroHistory((name) => predefined.get(name) ?? UNSEEN);
    this.includePath = new IncludePath(unit, flags, files);
    this.listed = new Map(unit.files.map((file) => [file.path, file]));
    this.isAllSeen = flags.isComplete;
    this.collectLines();
    for (const path of [...optionValues(flags.words, '-include'), unit.path]) {
      const text = files.read(resolve(flags.directory, path));
      if (text) this.include(text);
      else this.isAllSeen = false;
    }
  }

  /** A file that no `#include` was seen to reach is read after all the others. */
  inclusionsOf(text: SourceText): readonly Inclusion[] {
    if (!this.inclusions.has(text)) {
      this.isAllSeen = false;
      this.include(text);
    }
    const all = (this.inclusions.get(text) ?? []).toSorted((a, b) => Number(a.isUnlikely) - Number(b.isUnlikely));
    // An unlikely reading of a system header has skipped that header's own includes.
    return isSystemPath(text.path) ? all.filter(({ isUnlikely }) => isUnlikely === all[0]?.isUnlikely) : all;
  }

  meaningAt(name: string, time: number): Meaning {
    return this.history.at(name, time);
  }

  private collectLines(): void {
    const lines = new Map<SourceFile, Set<number>>();
    let previous: LineRow | undefined;
    this.unit.rows.forEach((row) => {
      const { file, line } = row;
      if (line !== previous?.line || file !== previous.file) memo(lines, file, newSet).add(line);
      previous = row;
    });
    for (const [file, set] of lines)
      this.linesWithCode.set(
        file.path,
        [...set].sort((a, b) => a - b),
      );
  }

  private include(text: SourceText): void {
    if (this.readOnce.has(text) || this.stack.length >= MAX_INCLUDE_DEPTH) return;
    if (++this.inclusionCount > MAX_INCLUSIONS) throw new LimitError(`its unit has over ${MAX_INCLUSIONS} #includes`);
    const inclusion: Inclusion = {
      times: new Map(),
      startTime: this.time,
      isUnlikely: this.unlikelyDepth > 0,
      arms: new Map(),
    };
    if (memo(this.inclusions, text, (): Inclusion[] => []).push(inclusion) === 1) this.texts.push(text);
    const file = this.listed.get(text.path) ?? { path: text.path };
    const isStale = this.files.hasChanged(file, this.unit.module);
    if (isStale && !isSystemPath(text.path)) this.files.readVerified(file, this.unit.module);
    this.stack.push({ text, isStale });
    this.follow(text, inclusion, 0, text.directives.length);
    this.stack.pop();
  }

  private follow(text: SourceText, inclusion: Inclusion, from: number, to: number): void {
    const conditionals = conditionalsOf(text);
    for (let index = from; index < to; index++) {
      const directive = text.directives[index];
      const conditional = conditionals.get(index);
      if (conditional) {
        this.followConditional(text, inclusion, conditional);
        index = conditional.at(-1) ?? to;
      } else if (directive) {
        this.obey(directive, text);
      }
      inclusion.times.set(index, this.time);
    }
  }

  private followConditional(text: SourceText, inclusion: Inclusion, conditional: Conditional): void {
    const arms = this.possibleArms(text, conditional);
    inclusion.arms.set(conditional, arms);
    const followArm = (arm: number): void => {
      if (arm === NO_ARM) return;
      inclusion.times.set(arm, this.time);
      this.follow(text, inclusion, arm + 1, conditional[conditional.indexOf(arm) + 1] ?? 0);
    };
    if (arms.length === 1) return arms.forEach(followArm);

    const outerUndo = this.undo;
    const results = arms.map((arm, rank) => {
      const undo = (this.undo = new Map<string, Meaning>());
      this.unlikelyDepth += rank;
      followArm(arm);
      this.unlikelyDepth -= rank;
      const result = new Map([...undo.keys()].map((name) => [name, this.meaningAt(name, this.time)]));
      for (const [name, meaning] of undo) this.history.set(name, ++this.time, meaning);
      return result;
    });
    this.undo = outerUndo;
    const tested = new Set(text.directives[arms[0] ?? -1]?.rest.match(/\w+/g));
    for (const name of new Set(results.flatMap((result) => [...result.keys()]))) {
      const before = this.meaningAt(name, this.time);
      const [likeliest] = results;
      // If the only arm that defines a name were left out, code that uses the name would not have compiled.
      const isSole = before === UNSEEN && arms.length === 2 && arms[1] === NO_ARM && !tested.has(name);
      const merged = results.map((result) => result.get(name) ?? before).reduce(eitherMeaning);
      this.set(name, isSole ? { ...merged, isTrusted: likeliest?.get(name)?.isTrusted ?? false } : merged);
    }
  }

  private possibleArms(text: SourceText, conditional: Conditional): number[] {
    const possible: number[] = [];
    let likely: number | undefined;
    let isExhausted = false;
    for (const arm of conditional.slice(0, -1)) {
      const { value, isCertain } = this.test(text, arm);
      if (value || !isCertain) possible.push(arm);
      if (value) likely ??= arm;
      if ((isExhausted = value !== 0n && isCertain)) break;
    }
    if (!isExhausted) possible.push(NO_ARM);
    if (possible.length > 1 && this.awaitsDefinition(text, conditional)) return [likely ?? NO_ARM];
    // Rows may come from another reading of the file, so they overrule a certain answer only in the main file.
    if (possible.length > 1 || text.path === this.unit.path) {
      const proven = conditional.slice(0, -1).filter((arm) => this.hasCode(text, conditional, arm));
      if (proven.length === 1 && this.inclusionsOf(text).length === 1) {
        for (const arm of conditional) if (arm <= (proven[0] ?? 0)) this.learn(text.directives[arm], arm === proven[0]);
        return proven;
      }
    }
    const first = likely ?? NO_ARM;
    return [first, ...possible.filter((arm) => arm !== first)];
  }

  /** A header is often read once for its declarations, and again after a `#define` that asks for its code. */
  private awaitsDefinition(text: SourceText, [first]: Conditional): boolean {
    const { name, rest } = text.directives[first!]!;
    const tested = /^if(?:def | defined\W*)(\w+)[\s)]*$/.exec(`${name} ${rest.trim()}`)?.[1];
    if (!tested || this.meaningAt(tested, this.time) !== UNSEEN) return false;
    return this.stack.some((open) => open.text !== text && bareDefinitionsIn(open.text).has(tested));
  }

  /** The outcome of `#ifdef X` tells whether the command line defined X. */
  private learn(directive: Directive | undefined, wasTaken: boolean): void {
    const [, negation, name] =
      /^(?:el)?if(?:(n)?def (\w+))$/.exec(`${directive?.name} ${directive?.rest.trim()}`) ?? [];
    if (!name || this.meaningAt(name, this.time) !== UNSEEN) return;
    this.set(
      name,
      wasTaken === Boolean(negation) ? UNDEFINED : { ...certainly(new Macro(` ${name}`)), isTrusted: false },
    );
  }

  private hasCode(text: SourceText, conditional: Conditional, arm: number): boolean {
    const lines = this.linesWithCode.get(text.path);
    if (!lines || this.stack.at(-1)?.isStale) return false;
    const [first = 0, last = 0] = armExtent(text, conditional, arm).map((offset) => text.positionOf(offset).line);
    return (lines[countLeading(lines, (line) => line <= first)] ?? Infinity) < last;
  }

  private test(text: SourceText, arm: number): Outcome {
    const { name, rest } = text.directives[arm] ?? { name: 'else', rest: '' };
    if (name === 'else') return { value: 1n, isCertain: true };
    const context = this.contextIn(text);
    const guard = /^\s*(?:!\s*defined\W*)?(\w+)[\s)]*$/.exec(rest)?.[1];
    if (guard && (name === 'ifndef' || rest.includes('!')) && isIncludeGuard(text, arm, guard)) {
      return { value: BigInt(!context.meaningOf(guard).likely), isCertain: true };
    }
    if (!name.endsWith('def')) return evaluateCondition(rest, context);
    const { value, isCertain } = isDefined(rest.trim(), context);
    return { value: name.endsWith('ndef') ? 1n - value : value, isCertain };
  }

  private contextIn(text: SourceText): ConditionContext {
    return {
      meaningOf: (name): Meaning => {
        const meaning = this.meaningAt(name, this.time);
        return meaning === UNSEEN ? meaningOfUnseen(name, this.isAllSeen, isSystemPath(text.path)) : meaning;
      },
      hasInclude: (operand) => this.includePath.find(operand, text) !== undefined,
    };
  }

  private obey({ name, rest }: Directive, text: SourceText): void {
    if (name === 'define' || name === 'undef') {
      const head = /^[\s\\]*([\w$]+)/.exec(rest);
      const macroName = head?.[1] ?? '';
      const macro = name === 'define' ? new Macro(rest.slice(head?.[0].length)) : undefined;
      const meaning = macro ? certainly(macro) : UNDEFINED;
      if (!this.stack.at(-1)?.isStale) this.set(macroName, meaning);
      // The old text of a changed macro may have done anything, as an unseen one may. System headers change little.
      else if (macro?.parameters && !isSystemPath(text.path)) this.set(macroName, { ...UNSEEN, isTrusted: false });
      else this.set(macroName, { ...meaning, isDefinednessKnown: false, isTrusted: false });
    } else if (name === 'include' || name === 'include_next' || name === 'import') {
      this.obeyInclude(rest, text, name === 'include_next');
    } else if (name === 'pragma') {
      const [, verb, macroName = ''] = /^\s*(once|push_macro|pop_macro)\W*(\w*)/.exec(rest) ?? [];
      const saved = this.pushed.get(macroName) ?? [];
      if (verb === 'once' && this.unlikelyDepth === 0) this.readOnce.add(text);
      if (verb === 'push_macro') this.pushed.set(macroName, [...saved, this.meaningAt(macroName, this.time)]);
      if (verb === 'pop_macro' && saved.length > 0) this.set(macroName, saved.pop() ?? UNSEEN);
    }
  }

  private obeyInclude(rest: string, from: SourceText, isNext: boolean): void {
    const meaningOf = ({ text }: { text: string }): Meaning => this.meaningAt(text, this.time);
    const operand =
      /^\s*("[^"]*"|<[^>]*>)/.exec(rest)?.[1] ?? textOf(new Expander(tokenize(rest).values(), { meaningOf }).rest());
    // The system's optional headers are many, and are read only when the unit shows that they were used.
    const isOptional = this.unlikelyDepth > 0 && isSystemPath(from.path);
    if (isOptional && !this.unit.files.some((file) => file.path.endsWith(`/${operand.slice(1, -1)}`))) return;
    const text = this.includePath.find(operand, from, isNext);
    if (!text) this.isAllSeen = false;
    else if (this.stack.filter((open) => open.text === text).length < 2) this.include(text);
  }

  private set(name: string, meaning: Meaning): void {
    if (this.undo && !this.undo.has(name)) this.undo.set(name, this.meaningAt(name, this.time));
    this.history.set(name, ++this.time, meaning);
  }
}

/** `#ifndef X` and `#define X` around other text, as opposed to a default that -D may override. */
function isIncludeGuard(text: SourceText, arm: number, name: string): boolean {
  const next = text.directives[arm + 1];
  const conditional = conditionalsOf(text).get(arm);
  if (next?.name !== 'define' || conditional?.length !== 2) return false;
  const [defined, value = '1', ...more] = next.rest.trim().split(/\s+/);
  if (defined !== name || value !== '1' || more.length > 0) return false;
  const isFileWide = arm === 0 && conditional[1] === text.directives.length - 1 && text.path.includes('.h');
  return /_H(PP|XX|H)?(_|$)|INCLUDE/i.test(name) || name.startsWith('_') || (isFileWide && !/\s1\s*$/.test(next.rest));
}
