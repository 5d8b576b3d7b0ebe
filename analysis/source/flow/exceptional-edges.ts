import { calleeName } from '../expression';
import { isJunction, type Draft, type DraftGraph } from './draft';

/**
 * Adds the edges of throws and of `longjmp`. A node may be left before its assignments are made, so the nodes
 * that lead to it get the edge too.
 */
export function addExceptionalEdges(
  graph: DraftGraph,
  guarded: readonly { readonly body: readonly Draft[]; readonly handlers: Draft }[],
): void {
  const isSetjmp = ({ effects }: Draft): boolean =>
    effects.calls.some(({ callee }) => /^_*(builtin_|sig)?setjmp$|^(vfork|getcontext)$/.test(calleeName(callee) ?? ''));
  const resumed = graph.drafts.filter(isSetjmp).map((handlers) => ({ body: graph.drafts, handlers }));
  for (const { body, handlers } of [...guarded, ...resumed]) {
    const throwing = new Set(body.filter(({ effects }) => effects.calls.length > 0 || effects.hasUnknownEffects));
    const isInterrupted = (draft: Draft): boolean => throwing.has(draft) && draft.effects.assignments.length > 0;
    for (const draft of graph.drafts) {
      if (draft.kind === 'exit') continue;
      if (throwing.has(draft) || realTargets(draft).some(isInterrupted)) {
        draft.edges.push({ to: handlers, when: undefined, isExceptional: true });
      }
    }
  }
}

function realTargets(draft: Draft, seen = new Set<Draft>()): Draft[] {
  return draft.edges.flatMap(({ to, isExceptional }) => {
    if (isExceptional || seen.has(to)) return [];
    return isJunction(to) ? realTargets(to, seen.add(to)) : [to];
  });
}
