import { checkNesting, checkTokenCount } from '../limits';
import { closerOf, textOf, tokenize, type Token } from '../text/tokens';
import type { Macro, Meaning } from './macros';

/** A stretch of the file for which the build may have seen other text. */
export interface Doubt {
  readonly start: number;
  readonly end: number;
  readonly chosen: readonly Token[];
  readonly others: readonly (readonly Token[])[];
  /** The other text may also change how the text around it is read. */
  readonly isLoose: boolean;
}

export interface ExpansionContext {
  meaningOf(name: Token): Meaning;
  /** Absent when the other readings of a doubtful macro are of no interest. */
  readonly doubts?: Doubt[];
}

interface Use {
  readonly name: Token;
  readonly end: number;
  /** The tokens between the parentheses. */
  readonly inside: readonly Token[];
}

/** Expands macros in a stream of tokens. All that a use yields has the use's own position. */
export class Expander {
  /** Tokens to be read again, last first. */
  private readonly pending: Token[] = [];

  constructor(
    private readonly source: Iterator<Token, void>,
    private readonly context: ExpansionContext,
    private readonly depth = 0,
    private readonly work = { tokens: 0 },
  ) {
    checkNesting(depth);
  }

  next(): Token | undefined {
    for (;;) {
      const token = this.take();
      if (token?.kind !== 'word' || isHidden(token)) return token;
      const meaning = this.context.meaningOf(token);
      const macro = meaning.likely ?? meaning.others[0];
      if (!macro) return token;
      const use = macro.parameters ? this.takeArguments(token) : { name: token, end: token.end, inside: [] };
      if (!use) return token;
      const result = meaning.likely
        ? this.substitute(macro, use, !meaning.isTrusted)
        : unexpanded(use, macro.parameters !== undefined);
      if (meaning.others.length > 0) this.recordDoubt(use, result, meaning.others);
      // Nested macros produce a token several times over before it is final.
      checkTokenCount((this.work.tokens += result.length) / 4);
      for (const produced of result.reverse()) this.pending.push(produced);
    }
  }

  rest(): Token[] {
    const tokens: Token[] = [];
    for (let token = this.next(); token; token = this.next()) checkTokenCount(tokens.push(token));
    return tokens;
  }

  private take(): Token | undefined {
    return this.pending.pop() ?? this.source.next().value ?? undefined;
  }

  private takeArguments(name: Token): Use | undefined {
    const open = this.take();
    if (open?.text !== '(') {
      if (open) this.pending.push(open);
      return undefined;
    }
    const inside: Token[] = [];
    for (let depth = 1, token = this.take(); token; token = this.take()) {
      depth += token.text === '(' ? 1 : token.text === ')' ? -1 : 0;
      if (depth === 0) return { name, end: Math.max(token.end, name.end), inside };
      checkTokenCount(inside.push(token));
    }
    this.pending.push(...inside.reverse(), open);
    return undefined;
  }

  private recordDoubt(use: Use, chosen: readonly Token[], others: readonly Macro[]): void {
    if (!this.context.doubts) return;
    const quiet = { meaningOf: (name: Token): Meaning => this.context.meaningOf(name) };
    this.context.doubts.push({
      start: use.name.start,
      end: use.end,
      isLoose: chosen.length === 0,
      chosen: this.expandAll(chosen, quiet),
      others: others.map((other) => this.expandAll(this.substitute(other, use, true), quiet)),
    });
  }

  private expandAll(tokens: readonly Token[], context = this.context): Token[] {
    return new Expander(tokens.values(), context, this.depth + 1, this.work).rest();
  }

  private substitute(macro: Macro, use: Use, isDoubtful: boolean): Token[] {
    const values = splitArguments(macro, use.inside);
    const expanded: Token[][] = [];
    const variadic = macro.isVariadic ? values.at(-1) : undefined;
    const body = resolveOptionals(macro.body, Boolean(variadic?.length));
    const doubtful = isDoubtful || use.name.isDoubtful;
    const result: Token[] = [];
    let isLeftEmpty = false;
    body.forEach((token, index) => {
      const slot = macro.parameters?.indexOf(token.text) ?? -1;
      const value = values[slot];
      const before = body[index - 1]?.text;
      if (token.text === '##' || (token.text === '#' && macro.parameters)) return;
      let piece: Token[];
      if (!value) piece = [doubtful ? { ...token, isDoubtful: true } : token];
      else if (before === '#') piece = [{ ...token, kind: 'string', text: quote(value), isDoubtful: true }];
      else if (before === '##' || body[index + 1]?.text === '##') piece = [...value];
      else piece = expanded[slot] ??= this.expandAll(value);

      const left = before === '##' && !isLeftEmpty ? result.at(-1) : undefined;
      isLeftEmpty = piece.length === 0 && !left;
      if (left?.text === ',' && value && value === variadic) {
        if (piece.length === 0) result.pop();
      } else if (left && piece[0]) {
        result.pop();
        const isEither = doubtful || left.isDoubtful || piece[0].isDoubtful;
        const pasted = tokenize(left.text + piece[0].text).map((part) => ({ ...part, isDoubtful: isEither }));
        piece = [...pasted, ...piece.slice(1)];
      }
      for (const part of piece) checkTokenCount(result.push(part));
    });
    const hidden = { name: use.name.text, outer: use.name.hidden };
    return result.map((token) => ({
      kind: token.kind,
      text: token.text,
      start: use.name.start,
      end: use.end,
      isFromMacro: true,
      isDoubtful: isDoubtful || token.isDoubtful,
      hidden: isHidden(token) ? { name: token.text, outer: hidden } : hidden,
    }));
  }
}

function isHidden({ kind, text, hidden }: Token): boolean {
  for (let chain = kind === 'word' ? hidden : undefined; chain; chain = chain.outer)
    if (chain.name === text) return true;
  return false;
}

/** A use of a name that is a macro only under flags that are unlikely. */
function unexpanded({ name, end, inside }: Use, hasArguments: boolean): Token[] {
  const kept = { ...name, isDoubtful: true, hidden: { name: name.text, outer: undefined } };
  if (!hasArguments) return [kept];
  const bracket = { ...name, kind: 'punctuation' } as const;
  return [kept, { ...bracket, text: '(' }, ...inside, { ...bracket, text: ')', end }];
}

/** Only parentheses protect a comma from the preprocessor. */
function splitArguments(macro: Macro, inside: readonly Token[]): Token[][] {
  const values: Token[][] = (macro.parameters ?? []).map(() => []);
  let [slot, depth] = [0, 0];
  for (const token of inside) {
    depth += token.text === '(' ? 1 : token.text === ')' ? -1 : 0;
    if (token.text === ',' && depth === 0 && slot < values.length - 1) slot++;
    else values[slot]?.push(token);
  }
  return values;
}

function resolveOptionals(body: readonly Token[], hasVariadic: boolean): readonly Token[] {
  const index = body.findIndex((token) => token.text === '__VA_OPT__');
  if (index < 0) return body;
  const close = closerOf(body, index + 1);
  const kept = hasVariadic ? body.slice(index + 2, close) : [];
  return [...body.slice(0, index), ...kept, ...resolveOptionals(body.slice(close + 1), hasVariadic)];
}

/** The spacing is not the compiler's, so the result is doubtful. */
function quote(tokens: readonly Token[]): string {
  return JSON.stringify(textOf(tokens));
}
