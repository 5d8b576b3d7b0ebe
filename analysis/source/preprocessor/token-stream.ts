import type { SourceText } from '../text/source-text';
import { bracketStep, tokenAt, tokenize, type Token } from '../text/tokens';
import { armExtent, conditionalsOf, type Conditional } from './conditionals';
import { Expander, type Doubt } from './expander';
import { eitherMeaning, UNSEEN, type Meaning } from './macros';
import { NO_ARM, type Inclusion, type UnitMacros } from './unit-macros';

/** Statements that stand for an undecided `#if` whose arms are whole statements. */
export const ARM_MARKERS = { open: '#if', next: '#else', close: '#endif' } as const;
/** A word that stands for text that could not be read, and may do anything. */
export const UNREAD_TEXT = '#include';

/** The preprocessed tokens of a file from some offset on, read as far as they are asked for. */
export class TokenStream {
  readonly tokens: Token[] = [];
  readonly doubts: Doubt[] = [];
  private readonly inclusions: readonly Inclusion[];
  private readonly expander: Expander;
  private previous: Token | undefined;

  constructor(
    readonly text: SourceText,
    offset: number,
    private readonly macros: UnitMacros,
  ) {
    const all = macros.inclusionsOf(text);
    const before = text.directivesBefore(offset) - 1;
    const reaching = all.filter((inclusion) => before < 0 || inclusion.times.has(before));
    this.inclusions = reaching.length > 0 ? reaching : all.slice(-1);
    const context = { meaningOf: (name: Token): Meaning => this.meaningOf(name), doubts: this.doubts };
    this.expander = new Expander(this.read(offset, text.code.length), context);
  }

  at(index: number): Token | undefined {
    while (this.tokens.length <= index) {
      const token = this.expander.next();
      if (!token) return undefined;
      this.tokens.push(token);
    }
    return this.tokens[index];
  }

  private meaningOf(name: Token): Meaning {
    const before = this.text.directivesBefore(name.start) - 1;
    const meanings = this.inclusions.map(({ times, startTime }) => {
      let index = before;
      while (index >= 0 && !times.has(index)) index--;
      return this.macros.meaningAt(name.text, times.get(index) ?? startTime);
    });
    return meanings.length > 0 ? meanings.reduce(eitherMeaning) : UNSEEN;
  }

  private *read(start: number, end: number): Generator<Token, void> {
    const { code, directives } = this.text;
    let index = this.text.directivesBefore(start);
    for (let token = tokenAt(code, start); token && token.start < end;) {
      const directive = directives[index];
      if (!directive || token.start < directive.start) {
        yield (this.previous = token);
        token = tokenAt(code, token.end + 1);
        continue;
      }
      const conditional = conditionalsOf(this.text).get(index);
      if (conditional?.[0] === index) yield* this.readConditional(conditional, token);
      else if (directive.name === 'include') yield* this.marker(UNREAD_TEXT, token);
      index = conditional?.at(-1) ?? index;
      token = tokenAt(code, directives[index++]?.end ?? code.length);
    }
  }

  private *readConditional(conditional: Conditional, hash: Token): Generator<Token, void> {
    const known = new Set(this.inclusions.flatMap((inclusion) => inclusion.arms.get(conditional) ?? []));
    const arms = known.size > 0 ? [...known] : [...conditional.slice(0, -1), NO_ARM];
    const extents = arms.map((arm): [number, number] =>
      arm === NO_ARM ? [0, 0] : armExtent(this.text, conditional, arm),
    );
    const [likeliest = [0, 0], ...others] = extents;
    if (others.length === 0) return yield* this.read(...likeliest);

    const end = this.text.directives[conditional.at(-1) ?? -1]?.end ?? this.text.code.length;
    const isBetweenStatements =
      [';', '{', '}', ':'].includes(this.previous?.text ?? '') && tokenAt(this.text.code, end)?.text !== 'else';
    if (isBetweenStatements && extents.every((extent) => this.holdsStatements(extent))) {
      for (const [rank, extent] of extents.sort(([a], [b]) => a - b).entries()) {
        yield* this.marker(rank === 0 ? ARM_MARKERS.open : ARM_MARKERS.next, hash);
        yield* this.read(...extent);
      }
      return yield* this.marker(ARM_MARKERS.close, hash);
    }
    const [optional, ...more] = extents.filter(([start, stop]) => start < stop);
    if (optional && more.length === 0 && this.isOptionalTest(optional)) {
      for (const token of this.read(...optional)) yield { ...token, isDoubtful: true };
      return;
    }
    const before = this.previous ?? hash;
    const expanded = (extent: [number, number]): Token[] =>
      new Expander(this.read(...extent), { meaningOf: (name) => this.meaningOf(name) }).rest();
    const rivals = others.map(expanded);
    this.doubts.push({ start: hash.start, end, isLoose: true, chosen: expanded(likeliest), others: rivals });
    this.previous = before;
    for (const token of this.read(...likeliest)) yield { ...token, isDoubtful: true };
  }

  private holdsStatements(extent: [number, number]): boolean {
    const words = this.outermost(extent);
    if (!words || words.length === 0) return words !== undefined;
    // A braced initializer also ends in a brace.
    const hasStatement = words.at(-1) === ':' || this.text.code.slice(...extent).includes(';');
    return hasStatement && words[0] !== 'else' && [';', '}', ':'].includes(words.at(-1) ?? '');
  }

  /** `if (…) … else` before a statement, or `else if (…) …` after one. Leaving it out is like failing its test. */
  private isOptionalTest(extent: [number, number]): boolean {
    return /^(if (constexpr )?\( \)( .* else)?|else if \( \) (\{ \}|((?!else|;).)*;))$/.test(
      this.outermost(extent)?.join(' ') ?? '',
    );
  }

  /** The tokens that no bracket encloses; undefined if brackets are left open. */
  private outermost([start, end]: [number, number]): string[] | undefined {
    const words: string[] = [];
    let depth = 0;
    for (const token of tokenize(this.text.code, start, end)) {
      if (this.text.isInDirective(token.start)) continue;
      const step = bracketStep(token);
      if ((depth += step) < 0) return undefined;
      if (depth === Math.max(step, 0)) words.push(token.text);
    }
    return depth === 0 ? words : undefined;
  }

  private *marker(text: string, { start }: Token): Generator<Token, void> {
    yield { kind: 'marker', text, start, end: start };
    yield (this.previous = { kind: 'punctuation', text: ';', start, end: start });
  }
}
