// Makes the model's nodes from drafts: junctions are bypassed, and drafts whose text overlaps become one node.
import { opaque, UNKNOWN_VALUE } from '../expression';
import type { FlowEdge, FlowNode } from '../model';
import type { SourceText } from '../text/source-text';
import { asOneExpression } from './macro-expression';
import { isJunction, type Draft, type DraftEdge, type Span } from './draft';

export interface NodeSpan extends Span {
  readonly node: FlowNode;
  /** Outside the node's own range. */
  readonly isAlias: boolean;
}

type OpenNode = FlowNode & { readonly successors: FlowEdge[]; readonly predecessors: FlowEdge[] };

export function finishGraph(drafts: readonly Draft[], text: SourceText): { nodes: FlowNode[]; spans: NodeSpan[] } {
  for (const draft of drafts) draft.edges.splice(0, Infinity, ...draft.edges.flatMap((edge) => bypass(edge, draft)));
  const groups = groupByOverlap(drafts);
  const entries = new Map<Draft, number>();
  for (const { to } of drafts.flatMap(({ edges }) => edges)) entries.set(to, (entries.get(to) ?? 0) + 1);
  const nodeOf = new Map<Draft, OpenNode>();
  const spans: NodeSpan[] = [];
  const nodes = groups.map((group, id) => {
    const span = { start: Math.min(...group.map(({ start }) => start)), end: Math.max(...group.map(({ end }) => end)) };
    const isStraight = runsStraight(group) && group.slice(1).every((draft) => entries.get(draft) === 1);
    const node = makeNode(group, id, isStraight, {
      start: text.positionOf(span.start),
      end: text.positionOf(span.end),
    });
    for (const draft of group) nodeOf.set(draft, node);
    for (const variable of new Set(group.flatMap(({ effects }) => [...effects.escapes]))) variable.escapes.push(node);
    spans.push({ ...span, node, isAlias: false });
    for (const alias of group.flatMap(({ aliases }) => aliases)) spans.push({ ...alias, node, isAlias: true });
    return node;
  });
  for (const group of groups) {
    const isSteered = group.length === 1;
    for (const draft of group) {
      for (const { to: target, when, isExceptional } of draft.edges) {
        const [from, to] = [nodeOf.get(draft), nodeOf.get(target)];
        if (from && to && (isSteered || from !== to)) link(from, to, isSteered ? when : undefined, isExceptional);
      }
    }
  }
  return { nodes, spans };
}

function bypass(edge: DraftEdge, from: Draft, seen = new Set<Draft>()): DraftEdge[] {
  const { to } = edge;
  if (!isJunction(to)) return [edge];
  if (seen.has(to)) return [];
  seen.add(to);
  from.effects.hasUnknownEffects ||= to.effects.hasUnknownEffects;
  return to.edges.flatMap((onward) => bypass({ ...edge, to: onward.to }, from, seen));
}

/** In the order of the drafts, so the entry is first and the exit last. Those two are never merged. */
function groupByOverlap(drafts: readonly Draft[]): Draft[][] {
  const runOf = new Map<Draft, Draft>();
  let run: { first: Draft; end: number } | undefined;
  for (const draft of drafts.slice(1, -1).sort((a, b) => a.start - b.start)) {
    run =
      run && draft.start <= run.end
        ? { first: run.first, end: Math.max(run.end, draft.end) }
        : { first: draft, end: draft.end };
    runOf.set(draft, run.first);
  }
  const groups = new Map<Draft, Draft[]>();
  for (const draft of drafts) {
    const key = runOf.get(draft) ?? draft;
    groups
      .set(key, groups.get(key) ?? [])
      .get(key)
      ?.push(draft);
  }
  return [...groups.values()];
}

function makeNode(group: readonly Draft[], id: number, isStraight: boolean, range: FlowNode['range']): OpenNode {
  const active = group.filter((draft) => !draft.isInert);
  const isCompound = !isStraight || active.length > 1;
  const main = (isStraight ? active.at(-1) : undefined) ?? (group.length === 1 ? group[0] : undefined);
  const expressions = (
    group.length > 1 ? group.filter((draft) => !draft.isInert || draft.kind === 'statement') : group
  ).flatMap((draft) => draft.expressions);
  const assignments = group.flatMap(({ effects }) => effects.assignments);
  const kind = main?.kind ?? mergedKind(group);
  return {
    id,
    kind,
    range,
    isCompound,
    isInert: active.length === 0,
    successors: [],
    predecessors: [],
    value: main ? main.value : kind === 'statement' ? undefined : UNKNOWN_VALUE,
    expressions: isStraight ? expressions : [asOneExpression(group) ?? opaque(expressions)],
    assignments: isCompound ? assignments.map((assignment) => ({ ...assignment, isCertain: false })) : assignments,
    declares: group.flatMap((draft) => draft.declares),
    calls: group.flatMap(({ effects }) => effects.calls),
    stores: group.flatMap(({ effects }) => effects.stores),
    hasUnknownEffects: group.some(({ effects }) => effects.hasUnknownEffects),
  };
}

/** Each draft leads to the next alone, and the last leads out. */
function runsStraight(group: readonly Draft[]): boolean {
  if (group.length === 1) return true;
  return group.every((draft, index) => {
    const edges = draft.edges.filter((edge) => !edge.isExceptional);
    if (edges.length > 1) return false;
    return index === group.length - 1
      ? edges.every(({ to }) => !group.includes(to))
      : edges[0]?.to === group[index + 1];
  });
}

function mergedKind(group: readonly Draft[]): FlowNode['kind'] {
  const leaving = group.filter((draft) =>
    draft.edges.some(({ to, isExceptional }) => !isExceptional && !group.includes(to)),
  );
  const kind = leaving.length === 1 ? leaving[0]?.kind : undefined;
  const targets = new Set(leaving[0]?.edges.map(({ to }) => to).filter((to) => !group.includes(to)));
  return kind === 'return' || ((kind === 'condition' || kind === 'switch') && targets.size > 1) ? kind : 'statement';
}

/** The cases that share a target share an edge. */
function link(from: OpenNode, to: OpenNode, when: FlowEdge['when'], isExceptional: boolean | undefined): void {
  const twins = from.successors.filter((edge) => edge.to === to && edge.isExceptional === isExceptional);
  if (twins.some((edge) => edge.when === when)) return;
  const shared = twins.map((edge) => edge.when).find((other) => typeof other === 'object');
  if (shared && typeof when === 'object') return void (shared.cases as unknown[]).push(...when.cases);
  const edge = { from, to, when: typeof when === 'object' ? { cases: [...when.cases] } : when, isExceptional };
  from.successors.push(edge);
  to.predecessors.push(edge);
}
