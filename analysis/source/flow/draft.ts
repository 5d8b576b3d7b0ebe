import type { Expression, FlowEdge, FlowNode } from '../model';
import { Effects } from './effects';
import type { Typing } from './typing';
import type { LocalVariable } from './variables';

/** Offsets of the first and last byte. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface DraftEdge {
  readonly to: Draft;
  readonly when: FlowEdge['when'];
  readonly isExceptional?: boolean;
}

/** A node as written, before those that share a macro use are merged. */
export interface Draft extends Span {
  readonly kind: FlowNode['kind'];
  readonly expressions: readonly Expression[];
  readonly value: Expression | undefined;
  readonly declares: readonly LocalVariable[];
  readonly effects: Effects;
  readonly edges: DraftEdge[];
  /** Other text that compilers attribute to it. */
  readonly aliases: Span[];
  isInert: boolean;
}

/** An edge whose target has not been read yet. */
export interface LooseEnd {
  readonly from: Draft;
  readonly when?: FlowEdge['when'];
}

export interface DraftContent {
  readonly expressions?: readonly Expression[];
  readonly value?: Expression | undefined;
  readonly declares?: readonly LocalVariable[];
}

/** A flow graph under construction. Each new node continues from `ends`. */
export class DraftGraph {
  readonly drafts: Draft[] = [];
  ends: LooseEnd[] = [];
  isFlowKnown = true;

  constructor(private readonly typing: Typing) {}

  add(kind: Draft['kind'], { start, end }: Span, { expressions = [], value, declares = [] }: DraftContent = {}): Draft {
    const effects = new Effects(this.typing);
    for (const expression of expressions) effects.add(expression, true);
    const isInert = kind === 'statement' && expressions.every(isWithoutCode);
    const draft: Draft = { kind, start, end, expressions, value, declares, effects, edges: [], aliases: [], isInert };
    this.drafts.push(draft);
    this.connect(this.ends, draft);
    this.ends = effects.isFinal ? [] : [{ from: draft }];
    return draft;
  }

  connect(ends: readonly LooseEnd[], to: Draft): void {
    for (const { from, when } of ends) from.edges.push({ to, when });
  }

  takeEnds(): LooseEnd[] {
    return this.ends.splice(0);
  }

  /** A place to jump to. It has no text, and is bypassed in the finished graph. */
  junction(): Draft {
    const effects = new Effects(this.typing);
    return {
      kind: 'jump',
      start: -1,
      end: -1,
      expressions: [],
      value: undefined,
      declares: [],
      effects,
      edges: [],
      aliases: [],
      isInert: true,
    };
  }

  /** Continues from the junction, into which the current ends fall. */
  place(junction: Draft): void {
    this.connect(this.ends, junction);
    this.ends = [{ from: junction }];
  }

  jumpTo(junction: Draft): void {
    this.connect(this.takeEnds(), junction);
  }
}

export function isJunction(draft: Draft): boolean {
  return draft.start < 0;
}

function isWithoutCode(expression: Expression): boolean {
  if (expression.kind === 'cast') return expression.typeName === 'void' && isWithoutCode(expression.operand);
  return expression.kind === 'literal' || expression.kind === 'sizeof' || expression.kind === 'variable';
}
