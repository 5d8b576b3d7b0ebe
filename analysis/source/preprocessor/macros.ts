import { splitAtCommas, tokenize, type Token } from '../text/tokens';

/** One `#define`. Most are never used, so the text is split on demand. */
export class Macro {
  private parts: { parameters: string[] | undefined; isVariadic: boolean; body: Token[] } | undefined;

  /** `text` is what follows the name. */
  constructor(readonly text: string) {}

  get parameters(): readonly string[] | undefined {
    return this.split().parameters;
  }

  get isVariadic(): boolean {
    return this.split().isVariadic;
  }

  get body(): readonly Token[] {
    return this.split().body;
  }

  private split(): NonNullable<Macro['parts']> {
    if (this.parts) return this.parts;
    const tokens = tokenize(this.text);
    if (!this.text.startsWith('(')) return (this.parts = { parameters: undefined, isVariadic: false, body: tokens });
    const close = tokens.findIndex((token) => token.text === ')');
    const parameters = splitAtCommas(tokens.slice(1, close)).map(([name]) =>
      name?.kind === 'word' ? name.text : '__VA_ARGS__',
    );
    return (this.parts = { parameters, isVariadic: tokens[close - 1]?.text === '...', body: tokens.slice(close + 1) });
  }
}

/** What a name means at some place, when not all of the build's flags are known. */
export interface Meaning {
  /** Its definition in a build with no flags but the known ones. */
  readonly likely: Macro | undefined;
  /** The definitions that other flags could select. */
  readonly others: readonly Macro[];
  readonly isDefinednessKnown: boolean;
  /** Wherever the name is used as a value, `likely` is what it stands for. */
  readonly isTrusted: boolean;
}

export const UNDEFINED: Meaning = { likely: undefined, others: [], isDefinednessKnown: true, isTrusted: true };
export const UNSEEN: Meaning = { ...UNDEFINED, isDefinednessKnown: false };

export function certainly(macro: Macro | undefined): Meaning {
  return { likely: macro, others: UNDEFINED.others, isDefinednessKnown: true, isTrusted: true };
}

/** The meaning after one of two courses, of which the first is the likelier. */
export function eitherMeaning(first: Meaning, second: Meaning): Meaning {
  if (first === second) return first;
  const isSame = first.likely?.text.trim() === second.likely?.text.trim();
  const others = new Set([...first.others, ...second.others]);
  if (!isSame && second.likely) others.add(second.likely);
  return {
    likely: first.likely,
    others: [...others],
    isDefinednessKnown: first.isDefinednessKnown && second.isDefinednessKnown && !first.likely === !second.likely,
    isTrusted: first.isTrusted && second.isTrusted && isSame,
  };
}

/** Every meaning that each name has had, by the count of directives passed in the unit. */
export class MacroHistory {
  private readonly changes = new Map<string, { time: number; meaning: Meaning }[]>();

  constructor(private readonly initial: (name: string) => Meaning) {}

  set(name: string, time: number, meaning: Meaning): void {
    const changes = this.changes.get(name);
    if (changes) changes.push({ time, meaning });
    else this.changes.set(name, [{ time, meaning }]);
  }

  at(name: string, time: number): Meaning {
    const changes = this.changes.get(name);
    for (let index = (changes?.length ?? 0) - 1; index >= 0; index--) {
      if (changes![index]!.time <= time) return changes![index]!.meaning;
    }
    return this.initial(name);
  }
}
