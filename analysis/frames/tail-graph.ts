// All the chains of tail calls that could lead from a call's target to the function that is now in its frame.
import { memo } from '../memo';
import { goesTo, tailCallersOf } from './callers';
import type { Routine, Transfer } from './routine';
import type { Targets } from './targets';

const MAX_EXPLORED = 100;

/** `anywhere` stands for any number of unknown functions, or none. */
export type TailNode = Routine | 'anywhere';

export interface TailEdge {
  readonly from: TailNode;
  readonly to: TailNode;
  /** Undefined for an edge that stands for jumps that were not looked at. */
  readonly jump: Transfer | undefined;
}

/** Holds only the edges that lie on some chain from `first` to `last`. */
export class TailGraph {
  readonly edges: readonly TailEdge[];
  readonly isConnected: boolean;

  constructor(
    readonly first: TailNode,
    readonly last: Routine,
    candidates: readonly TailEdge[],
  ) {
    const [reached, reaching] = [closure(first, candidates, 'from', 'to'), closure(last, candidates, 'to', 'from')];
    this.edges = candidates.filter(({ from, to }) => reached.has(from) && reaching.has(to));
    this.isConnected = reached.has(last);
  }

  edgesFrom(node: TailNode): TailEdge[] {
    return this.edges.filter(({ from }) => from === node);
  }

  edgesTo(node: TailNode): TailEdge[] {
    return this.edges.filter(({ to }) => to === node);
  }
}

function closure(start: TailNode, edges: readonly TailEdge[], near: 'from' | 'to', far: 'from' | 'to'): Set<TailNode> {
  const onward = new Map<TailNode, TailNode[]>();
  for (const edge of edges) memo(onward, edge[near], (): TailNode[] => []).push(edge[far]);
  const found = new Set([start]);
  for (const node of found) for (const next of onward.get(node) ?? []) found.add(next);
  return found;
}

export async function tailGraphOf(first: TailNode, last: Routine, targets: Targets): Promise<TailGraph> {
  if (first === last && last.exits.length === 0) return new TailGraph(first, last, []);
  const { routines, open } = tailCallersOf(last);
  const edges: TailEdge[] = [...open].map((to) => ({ from: 'anywhere', to, jump: undefined }));
  const pending = new Set<TailNode>([first, ...routines]);
  let explored = 0;
  for (const from of pending) {
    if (from === 'anywhere') continue;
    if (!routines.has(from) && explored++ >= MAX_EXPLORED) {
      edges.push({ from, to: 'anywhere', jump: undefined });
      continue;
    }
    for (const jump of from.exits) {
      // With no other way in, a jump that leaves these functions cannot come back to them.
      if (open.size === 0 && ![...routines].some((routine) => goesTo(jump, routine))) continue;
      const to = await targets.of(jump);
      if (to === 'nowhere') continue;
      edges.push({ from, to, jump });
      pending.add(to);
    }
  }
  return new TailGraph(first, last, edges);
}
