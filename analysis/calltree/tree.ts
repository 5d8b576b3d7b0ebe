// A dynamic call tree. Equal subtrees are one object and repeats are counted, so a long run takes little memory.
import { memo } from '../memo';

/** A source function, or one of a library. */
export interface Routine {
  readonly name: string;
  /** Equal in two builds of one source. */
  readonly identity: string;
  readonly isLibrary: boolean;
  readonly file: string | undefined;
  readonly line: number | undefined;
}

/** One place and way of calling. */
export interface Edge {
  readonly id: number;
  readonly routine: Routine;
  readonly how: 'call' | 'inlined' | 'tail';
  /** Undefined when the caller is a library, or the compiler gave the call no line. */
  readonly file: string | undefined;
  readonly line: number;
  readonly column: number;
  /** A tail call that only the machine code shows. */
  readonly isUndescribed: boolean;
}

export interface Call {
  /** Higher than those of all below it. */
  readonly id: number;
  /** Undefined for a thread's root, and for a sequence of calls that repeats as a whole. */
  readonly edge: Edge | undefined;
  /** 0 where the line table has none; undefined if it did not return by an instruction of its own. */
  readonly returnLine: number | undefined;
  readonly children: readonly Call[];
  /** How many times in a row each child was made. */
  readonly counts: readonly number[];
  /** The calls that it stands for, with itself. */
  readonly size: number;
}

interface Known extends Call {
  readonly hash: number;
  next: Known | undefined;
}

const LONGEST_PERIOD = 16;

export class Forest {
  /** Grows with the memory taken. */
  weight = 0;
  /** Every finished call is looked up here, which is too often for a Map. */
  #buckets: (Known | undefined)[] = [undefined];
  readonly #all: Known[] = [];
  readonly #routines = new Map<string, Routine>();
  readonly #edges = new Map<string, Edge>();

  routine(routine: Routine): Routine {
    return memo(this.#routines, routine.identity, () => routine);
  }

  edge(edge: Omit<Edge, 'id'>): Edge {
    const { routine, how, file, line, column, isUndescribed } = edge;
    const key = [routine.identity, how, file, line, column, isUndescribed].join('\n');
    return memo(this.#edges, key, () => ({
      id: this.#edges.size + 1,
      routine,
      how,
      file,
      line,
      column,
      isUndescribed,
    }));
  }

  /** Of the children, those from `start` up to `end`. */
  call(
    edge: Edge | undefined,
    returnLine: number | undefined,
    { calls, counts }: Sequence,
    start: number,
    end: number,
  ): Call {
    let hash = (Math.imul(edge?.id ?? 0, 0x9e3779b1) + (returnLine ?? -1)) | 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash ^ calls[at]!.id, 0x01000193) + counts[at]!) | 0;
    hash = Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> 8;
    for (let known = this.#buckets[hash & (this.#buckets.length - 1)]; known; known = known.next) {
      let isSame =
        known.hash === hash &&
        known.edge === edge &&
        known.returnLine === returnLine &&
        known.children.length === end - start;
      for (let at = start; isSame && at < end; at++)
        isSame = known.children[at - start] === calls[at] && known.counts[at - start] === counts[at];
      if (isSame) return known;
    }
    return this.#create(edge, returnLine, calls.slice(start, end), counts.slice(start, end), hash);
  }

  #create(
    edge: Edge | undefined,
    returnLine: number | undefined,
    children: Call[],
    counts: number[],
    hash: number,
  ): Call {
    const size = children.reduce((sum, child, at) => sum + child.size * counts[at]!, edge ? 1 : 0);
    const call: Known = { id: this.#all.length + 1, edge, returnLine, children, counts, size, hash, next: undefined };
    this.weight += 16 + children.length;
    const isCrowded = 2 * this.#all.push(call) > this.#buckets.length;
    if (isCrowded) this.#buckets = Array.from({ length: 4 * this.#buckets.length }, () => undefined);
    for (const known of isCrowded ? this.#all : [call]) {
      const bucket = known.hash & (this.#buckets.length - 1);
      known.next = this.#buckets[bucket];
      this.#buckets[bucket] = known;
    }
    return call;
  }
}

/** The children of a call that is under way. It is used again for later calls, so its arrays keep old items. */
export class Sequence {
  readonly calls: Call[] = [];
  readonly counts: number[] = [];
  length = 0;

  constructor(private readonly forest: Forest) {}

  add(call: Call, count = 1): void {
    if (this.length > 0 && this.calls[this.length - 1] === call) {
      this.counts[this.length - 1]! += count;
      return;
    }
    if (this.length > 2) this.#fold();
    if (this.length === this.calls.length) this.forest.weight++;
    this.calls[this.length] = call;
    this.counts[this.length++] = count;
  }

  close(edge: Edge | undefined, returnLine: number | undefined): Call {
    if (this.length > 2) this.#fold();
    const call = this.forest.call(edge, returnLine, this, 0, this.length);
    this.length = 0;
    return call;
  }

  /** Once the last child's count is final: makes a b a b into (a b) twice, and (a b) twice a b into three times. */
  #fold(): void {
    const { calls, counts } = this;
    for (let period = 2; period <= LONGEST_PERIOD && period < this.length; period++) {
      const start = this.length - period;
      const before = calls[start - 1]!;
      if (
        !before.edge &&
        before.children.length === period &&
        this.#matches(start, before.children, before.counts, 0)
      ) {
        counts[start - 1]!++;
        this.length = start;
        return;
      }
      if (start >= period && this.#matches(start, calls, counts, start - period)) {
        calls[start - period] = this.forest.call(undefined, undefined, this, start, this.length);
        counts[start - period] = 2;
        this.length = start - period + 1;
        return;
      }
    }
  }

  #matches(start: number, calls: readonly Call[], counts: readonly number[], from: number): boolean {
    for (let at = start; at < this.length; at++)
      if (this.calls[at] !== calls[from + at - start] || this.counts[at] !== counts[from + at - start]) return false;
    return true;
  }
}

/** The calls that one makes directly, in the order of their first, each with its number. */
export function forEachChild(call: Call, visit: (child: Call, edge: Edge, count: number) => void, times = 1): void {
  call.children.forEach((child, at) => {
    if (child.edge) visit(child, child.edge, times * call.counts[at]!);
    else forEachChild(child, visit, times * call.counts[at]!);
  });
}

/** Each distinct call below these roots, callers first, with how often it was made. */
export function census(roots: readonly Call[]): Map<Call, number> {
  const all = new Set(roots);
  for (const call of all) for (const child of call.children) all.add(child);
  const times = new Map([...all].sort((a, b) => b.id - a.id).map((call) => [call, 0]));
  for (const root of roots) times.set(root, times.get(root)! + 1);
  for (const [call, count] of times)
    call.children.forEach((child, at) => times.set(child, times.get(child)! + count * call.counts[at]!));
  return times;
}
