// Compares two call trees from the root down. Under each pair of callers, it pairs the clusters of their calls.
import { isImplementationFile } from '../tracing/own-code';
import { callsBack, type Cluster, Clusters, isOutOfLine, placeOf, pooled } from './clusters';
import type { Kind } from './kinds';
import type { Call, Edge, Routine } from './tree';

const SMALL_LINE_CHANGE = 3;
/** Pairs of clusters, beyond which the rest of the trees is left out. */
const MAX_STEPS = 300_000;

export interface Path {
  readonly edge: Edge;
  readonly order: number;
  readonly parent: Path | undefined;
}

export interface Finding {
  readonly kind: Kind;
  readonly thread: number;
  /** The callers, as the reference has them. */
  readonly path: Path | undefined;
  readonly reference: Cluster | undefined;
  readonly optimized: Cluster | undefined;
  /** Set when it is about where the calls return. */
  readonly returnLines?: readonly [number, number];
}

export interface Knowledge {
  /** Whether these calls being made more or less often is a change in what the program does. */
  isChange(cluster: Cluster): boolean;
  /** Whether the optimized caller has instructions of the routine without saying that it was inlined. */
  hasUndescribedCode(caller: Routine, callee: Routine): boolean;
  isInlined(routine: Routine): boolean;
  /** Whether the reference's code calls the same routine from another line of the same caller. */
  hasOtherCalls(caller: Routine | undefined, edge: Edge | undefined): boolean;
}

interface Step {
  readonly reference: ReadonlyMap<Call, number>;
  readonly optimized: ReadonlyMap<Call, number>;
  readonly thread: number;
  readonly path: Path | undefined;
  /** The callers were made unequally often, so the numbers of their calls say nothing new. */
  readonly isUneven: boolean;
}

function lineKind(from: number, to: number, isMerged: boolean): Kind {
  if (to === 0 || isMerged) return isMerged ? 'line-lost-in-merge' : 'line-lost';
  return Math.abs(from - to) <= SMALL_LINE_CHANGE ? 'small-line-change' : 'large-line-change';
}

/** Of some findings, the one whose calls began first. */
export function firstOf(findings: readonly Finding[]): Finding | undefined {
  const positionOf = ({ thread, path, reference, optimized }: Finding): number[] => {
    const orders = [(reference ?? optimized)!.order];
    for (let above = path; above; above = above.parent) orders.push(above.order);
    return [thread, ...orders.reverse()];
  };
  const isBefore = (a: number[], b: number[]): boolean => {
    const at = a.findIndex((order, depth) => order !== b[depth]);
    return at < 0 || (at < b.length && a[at]! < b[at]!);
  };
  return findings.length === 0
    ? undefined
    : findings.reduce((first, each) => (isBefore(positionOf(first), positionOf(each)) ? first : each));
}

export class TreeDiff {
  /** One for each kind and place, callers first. */
  readonly findings: Finding[] = [];
  isComplete = true;
  readonly #steps: Step[] = [];
  readonly #seen = new Set<string>();
  #work = 0;
  #step!: Step;

  constructor(
    references: readonly Call[],
    optimized: readonly Call[],
    private readonly knowledge: Knowledge,
  ) {
    for (let thread = 0; thread < Math.max(references.length, optimized.length); thread++) {
      const [here, there] = [references, optimized].map((roots) => new Map(roots[thread] ? [[roots[thread]!, 1]] : []));
      this.#steps.push({ reference: here!, optimized: there!, thread, path: undefined, isUneven: false });
    }
    this.#steps.reverse();
    while (this.#steps.length > 0 && this.#hasTime()) {
      this.#step = this.#steps.pop()!;
      // Depth first, and in the order of the calls, so that the first finding of a kind is an early one.
      this.#steps.push(...this.#compare().sort((a, b) => b.order - a.order));
    }
  }

  #hasTime(): boolean {
    return (this.isComplete &&= ++this.#work < MAX_STEPS);
  }

  #report(
    kind: Kind,
    reference: Cluster | undefined,
    optimized: Cluster | undefined,
    returnLines?: readonly [number, number],
  ): void {
    const { thread, path } = this.#step;
    const key = `${kind} ${(reference ?? optimized)!.edge.id} ${returnLines?.join()}`;
    if (!this.#seen.has(key)) this.findings.push({ kind, thread, path, reference, optimized, returnLines });
    this.#seen.add(key);
  }

  #compare(): (Step & { order: number })[] {
    const [here, there] = [
      new Clusters().addChildrenOf(this.#step.reference),
      new Clusters().addChildrenOf(this.#step.optimized),
    ];
    this.#unwrapHeaders(here, there);
    this.#dissolveMissing(here, there);
    const pairs: [Cluster, Cluster][] = [];
    for (const [routine, places] of here) {
      const others = there.get(routine);
      if (!others) continue;
      pairs.push(...this.#pair(places, others));
      if (places.size === 0) here.delete(routine);
      if (others.size === 0) there.delete(routine);
    }
    this.#explainRest(here.list(), there.list());
    if (!here.isSpliced && !there.isSpliced) this.#checkOrder(pairs);
    return pairs.flatMap(([reference, optimized]) => this.#descend(reference, optimized));
  }

  /** Only optimized builds get some of the standard headers' inline functions, such as `atoi` around `strtol`. */
  #unwrapHeaders(here: Clusters, there: Clusters): void {
    for (const [routine, places] of there) {
      if (here.has(routine) || !routine.file || !isImplementationFile(routine.file)) continue;
      for (const cluster of [...places.values()]) {
        const library = here
          .list()
          .find(({ edge }) => edge.routine.isLibrary && edge.line === cluster.edge.line && !there.has(edge.routine));
        // A mangled name is the library's own copy of the template that is now inlined.
        if (library && library.edge.routine.name !== routine.name && !library.edge.routine.name.startsWith('_Z'))
          this.#report('library-call-replaced', library, cluster);
        if (library?.count === cluster.count && !callsBack(library)) {
          here.remove(library);
          there.remove(cluster);
        } else if (this.#hasTime()) {
          there.splice(cluster);
        }
      }
    }
  }

  /** A call that left no trace may have left its own calls, which are then its caller's. */
  #dissolveMissing(here: Clusters, there: Clusters): void {
    const caller = this.#step.path?.edge.routine;
    for (let isChanging = true; isChanging && this.#hasTime();) {
      isChanging = false;
      for (const [routine, places] of [...here].filter(([{ isLibrary }]) => !isLibrary)) {
        for (const [place, cluster] of [...places]) {
          const isLoop = routine === caller && !there.get(routine)?.has(place) && !there.get(routine)?.has('0:0');
          const isTwin = there
            .list()
            .some(
              ({ edge }) =>
                !edge.routine.isLibrary && !here.has(edge.routine) && edge.how !== 'inlined' && placeOf(edge) === place,
            );
          if ((there.has(routine) && !isLoop) || isTwin) continue;
          const keepsCalls = new Clusters()
            .addChildrenOf(cluster.calls)
            .list()
            .some(({ edge }) => there.get(edge.routine)?.has(placeOf(edge)));
          if (!isLoop && !keepsCalls && this.knowledge.isChange(cluster)) {
            this.#report('call-missing', cluster, undefined);
            here.remove(cluster);
            continue;
          }
          const isInlined = keepsCalls || (caller !== undefined && this.knowledge.hasUndescribedCode(caller, routine));
          this.#report(
            isLoop ? 'tail-call-missing' : isInlined ? 'inlined-call-missing' : 'call-folded',
            cluster,
            undefined,
          );
          here.splice(cluster);
          isChanging = true;
        }
      }
    }
  }

  /** Takes the clusters of one routine that belong together out of both maps. */
  #pair(here: Map<string, Cluster>, there: Map<string, Cluster>): [Cluster, Cluster][] {
    const pairs: [Cluster, Cluster][] = [];
    const take = (isWanted: (one: Cluster, other: Cluster) => boolean): void => {
      for (const [place, cluster] of here) {
        const other = there.get(place);
        if (!other || !isWanted(cluster, other)) continue;
        pairs.push([cluster, other]);
        here.delete(place);
        there.delete(place);
      }
    };
    take((one, other) => one.count === other.count);
    // Where one place has lost calls and another has gained them, the compiler has merged or moved them.
    const hasGained = [...there].some(([place, { count }]) => count > (here.get(place)?.count ?? 0));
    const hasLost = [...here].some(([place, { count }]) => count > (there.get(place)?.count ?? 0));
    if (!hasGained || !hasLost) {
      take(() => true);
      return pairs;
    }
    const [references, optimized] = [[...here.values()], [...there.values()]];
    const moved = references.find(({ edge }) => !optimized.some((other) => other.edge.line === edge.line));
    const landed =
      optimized.find(({ edge }) => !references.some((other) => other.edge.line === edge.line)) ?? optimized[0]!;
    const isMerged =
      references.length > optimized.length ||
      (landed.edge.line === 0 &&
        isOutOfLine(landed) &&
        this.knowledge.hasOtherCalls(this.#step.path?.edge.routine, moved?.edge));
    if (moved) this.#report(lineKind(moved.edge.line, landed.edge.line, isMerged), moved, landed);
    here.clear();
    there.clear();
    return [...pairs, [pooled(references)!, pooled(optimized)!]];
  }

  /** The calls that have no partner. */
  #explainRest(missing: readonly Cluster[], added: Cluster[]): void {
    const { knowledge } = this;
    for (const cluster of missing) {
      const { routine, line } = cluster.edge;
      const at = added.findIndex(
        ({ edge }) =>
          edge.routine.isLibrary === routine.isLibrary &&
          edge.how !== 'inlined' &&
          (edge.line === line || edge.line === 0),
      );
      const [substitute] = at < 0 ? [] : added.splice(at, 1);
      // Of identical functions, the compiler may keep just one.
      if (substitute && (!routine.isLibrary || substitute.count === cluster.count || !knowledge.isChange(cluster)))
        this.#report(routine.isLibrary ? 'library-call-replaced' : 'calls-merged', cluster, substitute);
      else if (knowledge.isChange(cluster)) this.#report('call-missing', cluster, undefined);
      else if (!this.#step.isUneven)
        this.#report(
          routine.isLibrary
            ? 'library-call-removed'
            : knowledge.isInlined(routine)
              ? 'inlined-calls-merged'
              : 'calls-merged',
          cluster,
          undefined,
        );
    }
    for (const cluster of added) {
      const harmless = cluster.edge.routine.isLibrary
        ? 'library-call-added'
        : isOutOfLine(cluster)
          ? 'call-moved'
          : 'inlined-call-repeated';
      this.#report(knowledge.isChange(cluster) ? 'call-added' : harmless, undefined, cluster);
      this.#checkDescribed(undefined, cluster);
    }
  }

  #checkOrder(pairs: readonly [Cluster, Cluster][]): void {
    if (this.#step.reference.size !== 1 || this.#step.optimized.size !== 1 || this.#step.isUneven) return;
    const real = pairs.filter(
      ([one, other]) => isOutOfLine(other) && one.count === other.count && one.edge.line === other.edge.line,
    );
    real.sort(([a], [b]) => a.order - b.order);
    const moved = real.find(([, other], at) => at > 0 && other.order < real[at - 1]![1].order);
    if (moved) this.#report('call-moved', ...moved);
  }

  #checkDescribed(reference: Cluster | undefined, optimized: Cluster): void {
    const isUndescribed = (cluster: Cluster | undefined): boolean =>
      [...(cluster?.calls.keys() ?? [])].some(({ edge }) => edge?.isUndescribed);
    if (isUndescribed(optimized) && !isUndescribed(reference)) this.#report('tail-call-missing', reference, optimized);
  }

  #checkReturns(reference: Cluster, optimized: Cluster): void {
    const [here, there] = [reference, optimized].map(
      ({ calls }) => new Set([...calls.keys()].flatMap(({ returnLine }) => returnLine ?? [])),
    );
    const [from, to] = [[...here!][0], [...there!].find((line) => !here!.has(line))];
    if (from !== undefined && to !== undefined)
      this.#report(lineKind(from, to, false), reference, optimized, [from, to]);
  }

  #descend(reference: Cluster, optimized: Cluster): (Step & { order: number })[] {
    const { thread, path, isUneven } = this.#step;
    this.#checkDescribed(reference, optimized);
    this.#checkReturns(reference, optimized);
    const [isFewer, isReal] = [optimized.count < reference.count, isOutOfLine(optimized)];
    if (optimized.count !== reference.count && !isUneven) {
      const { isLibrary } = reference.edge.routine;
      if (isReal && this.knowledge.isChange(isFewer ? reference : optimized))
        this.#report(isFewer ? 'call-missing' : 'call-added', reference, optimized);
      else if (!isReal) this.#report(isFewer ? 'inlined-calls-merged' : 'inlined-call-repeated', reference, optimized);
      else
        this.#report(isFewer ? 'calls-merged' : isLibrary ? 'library-call-added' : 'call-moved', reference, optimized);
    }
    const signature = [reference, optimized]
      .map(({ calls }) => [...calls].map(([{ id }, count]) => `${id}x${count}`).join())
      .join(' ');
    if (this.#seen.has(signature)) return [];
    this.#seen.add(signature);
    const below = {
      reference: reference.calls,
      optimized: optimized.calls,
      path: { edge: reference.edge, order: reference.order, parent: path },
    };
    return [
      {
        ...below,
        thread,
        isUneven: isUneven || (isReal && optimized.count !== reference.count),
        order: reference.order,
      },
    ];
  }
}
