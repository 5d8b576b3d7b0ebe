// What is certain about the functions that had a machine frame before the present one. A function is listed only if
// every possible chain of tail calls has it in that place.
import type { Routine, Transfer } from './routine';
import type { TailEdge, TailGraph, TailNode } from './tail-graph';

/** A function that left by a tail call. */
export interface TailStep {
  readonly routine: Routine;
  /** The jumps by which it may have left; one when that is known. */
  readonly jumps: readonly Transfer[];
}

/** Other functions may have run in between. `suspected` only when the code shows some that could have. */
export type Break = 'possible' | 'suspected' | 'certain';

/** Oldest first. Neighbours that no break parts called each other directly, and likewise at both ends. */
export type TailPath = readonly (TailStep | Break)[];

function stepOver(routine: Routine, edges: readonly TailEdge[]): TailStep {
  const jumps = edges.flatMap(({ jump }) => jump ?? []);
  return { routine, jumps: jumps.length === edges.length ? jumps : routine.exits };
}

function only(nodes: readonly TailNode[]): TailNode | undefined {
  return nodes.every((node) => node === nodes[0]) ? nodes[0] : undefined;
}

export function certainPathOf(graph: TailGraph): TailPath {
  const { first, last } = graph;
  if (!graph.isConnected) return [last.debug ? 'certain' : 'possible'];
  const settled = new Set<TailEdge>();

  // Forwards, until there is a choice. The function that had the choice did run.
  const oldest: TailStep[] = [];
  let fork: TailNode = first;
  let hasForked = false;
  while (fork !== 'anywhere' && fork !== last && !hasForked) {
    const edges = graph.edgesFrom(fork);
    oldest.push(stepOver(fork, edges));
    const next = only(edges.map(({ to }) => to));
    hasForked = next === undefined;
    if (next !== undefined) for (const edge of edges) settled.add(edge);
    fork = next ?? fork;
  }
  if (fork === last && graph.edgesFrom(last).length === 0) return oldest;

  // Backwards, until there is a choice or a function that may be one of those already listed.
  const newest: TailStep[] = [];
  const mayBeListed = (node: TailNode): boolean => node === fork || oldest.some(({ routine }) => routine === node);
  for (let join: Routine = last; !mayBeListed(join);) {
    const edges = graph.edgesTo(join);
    const previous = only(edges.map(({ from }) => from));
    if (previous === undefined || previous === 'anywhere' || mayBeListed(previous)) break;
    newest.unshift(stepOver(previous, edges));
    for (const edge of edges) settled.add(edge);
    join = previous;
  }

  const isSuspected = graph.edges.some(
    (edge) => !settled.has(edge) && isEvidenceOfMore(edge, fork, newest[0]?.routine ?? last),
  );
  return [...oldest, isSuspected ? 'suspected' : 'possible', ...newest];
}

/** A direct jump other than the one that would join the two known ends. */
function isEvidenceOfMore({ from, to }: TailEdge, fork: TailNode, join: Routine): boolean {
  if (from === 'anywhere' || to === 'anywhere') return false;
  // Were every call out of a function that a pointer can reach suspected, most frames would get a label.
  if (fork === join || from === join) return to === join && fork === join;
  return from !== fork || to !== join;
}
