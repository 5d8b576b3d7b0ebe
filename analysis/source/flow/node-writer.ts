import { opaque } from '../expression';
import type { Expression } from '../model';
import type { Doubt } from '../preprocessor/expander';
import { JUMP_WORDS, STATEMENT_WORDS, withoutAttributes } from '../syntax/keywords';
import { closerOf, type Token } from '../text/tokens';
import type { Draft, DraftContent, DraftGraph, Span } from './draft';
import { calleesIn, skimmed, type Names } from './unread';

/** Adds nodes to a graph, each with the effects of the other text that the build may have had in its place. */
export class NodeWriter {
  private doubts: Doubt[];

  constructor(
    private readonly graph: DraftGraph,
    doubts: readonly Doubt[],
    body: readonly Token[],
    private readonly names: Names,
    private readonly targetOf: (label: string | undefined) => Draft,
  ) {
    this.doubts = doubts
      .map((doubt) => ({ ...doubt, others: doubt.others.map(withoutAttributes) }))
      .filter(({ chosen, others }) => [withoutAttributes(chosen), ...others].some(hasSubstance));
    if (!this.doubts.every((doubt) => isFlowCovered(doubt) || isEnclosed(doubt, body))) graph.isFlowKnown = false;
  }

  add(kind: Draft['kind'], span: Span, content: DraftContent = {}): Draft {
    const within = this.take((doubt) => doubt.start <= span.end && doubt.end >= span.start);
    if (within.length === 0) return this.graph.add(kind, span, content);
    const expressions = [...within.flatMap((doubt) => this.rivalsOf(doubt)), ...(content.expressions ?? [])];
    const whole = opaque(expressions);
    const isLoose = within.some((doubt) => doubt.isLoose);
    const changes = isLoose ? { expressions: [whole], value: content.value && whole } : { expressions };
    const draft = this.graph.add(kind, span, { ...content, ...changes });
    for (const doubt of within) for (const target of this.jumpsOf(doubt)) this.graph.connect([{ from: draft }], target);
    return draft;
  }

  /** Gives a node to each doubtful macro before this offset that most likely expanded to nothing. */
  addVanished(offset: number): void {
    for (const doubt of this.take(({ end, chosen }) => end < offset && chosen.length === 0)) {
      const expressions = this.rivalsOf(doubt);
      const targets = this.jumpsOf(doubt);
      if (expressions.length + targets.length === 0) continue;
      const draft = this.graph.add('statement', doubt, { expressions });
      draft.isInert = targets.length === 0 && draft.effects.assignments.length === 0;
      for (const target of targets) this.graph.connect([{ from: draft }], target);
    }
  }

  private jumpsOf({ others }: Doubt): Draft[] {
    return others.flatMap((tokens) =>
      tokens.flatMap(({ text }, index) =>
        text === 'return' || text === 'goto'
          ? [this.targetOf(text === 'goto' ? tokens[index + 1]?.text : undefined)]
          : [],
      ),
    );
  }

  private rivalsOf({ chosen, others }: Doubt): Expression[] {
    const accounted = new Set(calleesIn(chosen));
    return others
      .map((other) => skimmed(other, this.names, accounted))
      .filter((rival) => rival.kind === 'opaque' && (rival.parts.length > 0 || rival.hasUnknownEffects));
  }

  private take(test: (doubt: Doubt) => boolean): Doubt[] {
    const taken = this.doubts.filter(test);
    if (taken.length > 0) this.doubts = this.doubts.filter((doubt) => !test(doubt));
    return taken;
  }
}

/** More than specifiers such as `constexpr`. */
function hasSubstance(tokens: readonly Token[]): boolean {
  return tokens.some((token) => token.kind !== 'word' || JUMP_WORDS.has(token.text));
}

/** Whether the edges of the chosen text, with those of the others' returns and gotos, are all that can be. */
function isFlowCovered({ chosen, others }: Doubt): boolean {
  // Without exceptions, these stand for `if (true)` and `if (false)`, which have fewer edges.
  if (/^(try|catch)$/.test(chosen[0]?.text ?? '')) return true;
  const count = (tokens: readonly Token[], word: string): number => tokens.filter(({ text }) => text === word).length;
  // Such text governs the statement after it.
  const isDangling = (tokens: readonly Token[]): boolean =>
    tokens.some(({ text }) => /^(if|else|for|while|switch)$/.test(text)) &&
    (tokens[0]?.text === 'else' ||
      tokens.at(-1)?.text === 'else' ||
      count(tokens, '{') !== count(tokens, '}') ||
      endsInHead(tokens));
  const steering = (tokens: readonly Token[]): string =>
    tokens.flatMap(({ text }) => (STATEMENT_WORDS.has(text) ? [text] : [])).join();
  return others.every((other) => {
    if (steering(other) === steering(chosen)) return true;
    const hasOwnLoop = other.some(({ text }) => /^(for|while|switch)$/.test(text));
    const leaves = !hasOwnLoop && other.some(({ text }) => /^(break|continue|case|default)$/.test(text));
    return !leaves && !isDangling(other) && !isDangling(chosen);
  });
}

/** It lies inside a macro's `do … while (0)`, which is one node however it is read, and which no `break` leaves. */
function isEnclosed({ start, chosen }: Doubt, body: readonly Token[]): boolean {
  const use = body.filter((token) => token.isFromMacro && token.start === start);
  const isWrapper =
    use[0]?.text === 'do' &&
    !use[0].isDoubtful &&
    /^while\(0\w*\)$/.test(
      use
        .slice(-4)
        .map(({ text }) => text)
        .join(''),
    );
  return isWrapper && chosen.length < use.length;
}

/** `if (…)` or `for (…)` with no statement after it. */
function endsInHead(tokens: readonly Token[]): boolean {
  const last = tokens.findLastIndex(({ text }) => /^(if|for|while|switch)$/.test(text));
  const isDoWhile = tokens[last]?.text === 'while' && tokens.some(({ text }) => text === 'do');
  return !isDoWhile && closerOf(tokens, last + 1) === tokens.length - 1;
}
