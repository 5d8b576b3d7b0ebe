// Writes the statements of a macro that has `if`s but no loop as one expression, so that it can be worked out.
import type { Expression } from '../model';
import type { Draft } from './draft';

/** What follows a test is written once for each of its arms, so this bounds the copies too. */
const MAX_DRAFTS_WRITTEN = 48;
const NOTHING: Expression = { kind: 'literal', text: '0' };

export function asOneExpression(group: readonly Draft[]): Expression | undefined {
  let budget = MAX_DRAFTS_WRITTEN;
  const from = (draft: Draft | undefined): Expression | undefined => {
    if (!draft || !group.includes(draft)) return NOTHING;
    if (budget-- <= 0 || draft.edges.some(({ isExceptional, to }) => isExceptional && group.includes(to)))
      return undefined;
    const edges = draft.edges.filter(({ isExceptional }) => !isExceptional);
    const test = edges.length > 1 ? draft.value : undefined;
    const [yes, no] = [true, false].map((holds) => edges.find(({ when }) => when === holds));
    if (edges.length > 1 && (!test || !yes || !no || edges.length > 2 || draft.expressions.at(-1) !== test))
      return undefined;
    const [first, second] = test ? [from(yes?.to), from(no?.to)] : [from(edges[0]?.to), NOTHING];
    if (!first || !second) return undefined;
    return (test ? draft.expressions.slice(0, -1) : draft.expressions).reduceRight<Expression>(
      (right, left) => ({ kind: 'binary', operator: ',', left, right }),
      test ? { kind: 'choice', test, yes: first, no: second } : first,
    );
  };
  const isEntered = (draft: Draft): boolean => group.some(({ edges }) => edges.some(({ to }) => to === draft));
  return group.slice(1).every(isEntered) ? from(group[0]) : undefined;
}
