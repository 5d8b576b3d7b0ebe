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
    const before = this.previous ?? hash;
    const expanded = (extent: [number, number]): Token[] =>
      new Expander(this.read(...extent), { meaningOf: (name) => this.meaningOf(name) }).rest();
    const rivals = others.map(expanded);
    this.doubts.push({ start: hash.start, end, isLoose: true, chosen: expanded(likeliest), others: rivals });
    this.previous = before;
    for (const token of this.read(...likeliest)) yield { ...token, isDoubtful: true };
  }

  private holdsStatements([start, end]: [number, number]): boolean {
    const tokens = tokenize(this.text.code, start, end).filter((token) => !this.text.isInDirective(token.start));
    let depth = 0;
    if (tokens.some((token) => (depth += bracketStep(token)) < 0) || depth !== 0) return false;
    return tokens[0]?.text !== 'else' && [';', '}', ':'].includes(tokens.at(-1)?.text ?? ';');
  }

  private *marker(text: string, { start }: Token): Generator<Token, void> {
    yield { kind: 'marker', text, start, end: start };
    yield (this.previous = { kind: 'punctuation', text: ';', start, end: start });
  }
}
