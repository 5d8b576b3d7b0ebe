import { opaque } from '../expression';
import type { Expression } from '../model';
import type { Doubt } from '../preprocessor/expander';
import { JUMP_WORDS, STATEMENT_WORDS, withoutAttributes } from '../syntax/keywords';
import type { Token } from '../text/tokens';
import type { Draft, DraftContent, DraftGraph, Span } from './draft';
import { calleesIn, skimmed, type Names } from './unread';

/** Adds nodes to a graph, each with the effects of the other text that the build may have had in its place. */
export class NodeWriter {
  private doubts: Doubt[];

  constructor(
    private readonly graph: DraftGraph,
    doubts: readonly Doubt[],
    private readonly names: Names,
  ) {
    this.doubts = doubts
      .map((doubt) => ({ ...doubt, others: doubt.others.map(withoutAttributes) }))
      .filter(({ chosen, others }) => [withoutAttributes(chosen), ...others].some(hasSubstance));
    for (const { chosen, others, isLoose } of this.doubts) {
      const steering = (tokens: readonly Token[]): string =>
        tokens
          .flatMap(({ text }) => (JUMP_WORDS.has(text) || (isLoose && isDangling(tokens, text)) ? [text] : []))
          .join();
      if (others.some((other) => steering(other) !== steering(chosen))) graph.isFlowKnown = false;
    }
  }

  add(kind: Draft['kind'], span: Span, content: DraftContent = {}): Draft {
    const within = this.take((doubt) => doubt.start <= span.end && doubt.end >= span.start);
    if (within.length === 0) return this.graph.add(kind, span, content);
    const rivals = within.flatMap((doubt) => this.rivalsOf(doubt));
    const { expressions = [], value } = content;
    if (!within.some((doubt) => doubt.isLoose)) {
      return this.graph.add(kind, span, { ...content, expressions: [...rivals, ...expressions] });
    }
    const whole = opaque([...rivals, ...expressions]);
    return this.graph.add(kind, span, { ...content, expressions: [whole], value: value && whole });
  }

  /** Gives a node to each doubtful macro before this offset that most likely expanded to nothing. */
  addVanished(offset: number): void {
    for (const doubt of this.take(({ end, chosen }) => end < offset && chosen.length === 0)) {
      const expressions = this.rivalsOf(doubt);
      if (expressions.length > 0) this.graph.add('statement', doubt, { expressions }).isInert = true;
    }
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

/** A keyword that governs text after the doubtful part. */
function isDangling(tokens: readonly Token[], text: string): boolean {
  const depth =
    tokens.filter((token) => token.text === '{').length - tokens.filter((token) => token.text === '}').length;
  return (
    STATEMENT_WORDS.has(text) &&
    text !== 'do' &&
    (depth !== 0 ||
      (tokens[0]?.text !== 'do' && !/^[;}]$/.test(tokens.at(-1)?.text ?? '')) ||
      tokens[0]?.text === 'else')
  );
}
