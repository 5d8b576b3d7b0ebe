// Builds each thread's call tree from its trace, as the trace arrives.
import type { Module } from '../dwarf/model';
import { memo } from '../memo';
import { ID_BITS, ID_MASK, type TraceSink, wordAt } from '../tracing/taps';
import type { Calling, CallPlan, Entry, Inlining } from './plan';
import { type Call, type Edge, type Forest, type Routine, Sequence } from './tree';

/** An inlined call stays open for its later pieces until this many calls have followed it. */
const MAX_WAITING = 32;
const FRAME_WEIGHT = 20;
const FROM_LIBRARY = { how: 'call', file: undefined, line: 0, column: 0, isUndescribed: false } as const;

const CALLS_BACK =
  /^(qsort(_r)?|bsearch|lfind|lsearch|t(search|find|delete|walk|destroy)|n?ftw|scandir|pthread_once|call_once|exit|raise|kill)(64)?$/;

export interface AddressBook {
  biasOf(module: Module): number;
  /** The library function at a run-time address. */
  nameAt(address: number): string | undefined;
}

/** A call that is under way. */
class OpenCall {
  edge: Edge | undefined = undefined;
  /** For an inlined call: the frame that has it, and its number there. */
  frame: Frame | undefined = undefined;
  number = 0;
  result: Call | undefined = undefined;
  readonly done: Sequence;
  /** In order: inlined calls that may still get pieces, and the finished calls behind them. */
  readonly waiting: (OpenCall | Call)[] = [];

  constructor(forest: Forest) {
    this.done = new Sequence(forest);
  }
}

class Frame {
  address = 0;
  own!: OpenCall;
  /** It returns into a library, where no tap sees it. */
  isCallback = false;
  /** Gets it when it is over. Undefined for the rest of a split function, whose call is its header's. */
  parent: OpenCall | undefined = undefined;
  readonly inlined: (OpenCall | undefined)[] = [];
  /** The inlined call that made the last real call. */
  lastInlining: Inlining | undefined = undefined;
  /** A call that has been made, and has not been seen to enter traced code. */
  calling: Calling | undefined = undefined;
  stackPointer = 0;
  target = 0;
  /** Set once that call has called back. */
  library: OpenCall | undefined = undefined;
}

class ThreadBuilder {
  readonly #frames = [new Frame()];
  #depth = 1;
  #top = this.#frames[0]!;
  #base: number | undefined;
  readonly #spare: OpenCall[] = [];

  constructor(private readonly run: TreeBuilder) {
    this.#top.address = 0x7fff_ffff;
    this.#top.own = this.#open(undefined);
  }

  /** Stack addresses are taken from the thread's first, which keeps them small integers and this loop fast. */
  read(trace: Uint32Array): void {
    const { actions } = this.run.plan;
    if (trace.length > 0) this.#base ??= trace[2]! | 0;
    const base = this.#base ?? 0;
    for (let at = 0; at < trace.length; at += 2 + 2 * (trace[at]! >>> ID_BITS)) {
      const action = actions[trace[at]! & ID_MASK]!;
      const address = (trace[at + 2]! - base) | 0;
      // Exceptions, longjmp and tail calls into libraries leave frames without a return.
      while (this.#top.address < address) this.#leave(undefined);
      if (action.kind === 'entry') {
        this.#enter(action, address);
      } else if (this.#depth === 1) {
        continue;
      } else if (action.kind === 'return') {
        for (let line: number | undefined = action.line; this.#top.address <= address; line = undefined)
          this.#leave(line);
      } else if (action.kind === 'recursing') {
        this.#recurse(action.edge);
      } else if (action.kind === 'inlined') {
        this.#beginInlined(action.inlining);
      } else {
        if (action.symbol === undefined && !this.#aim(action, wordAt(trace, at + 6))) continue;
        this.#call(action, (trace[at + 4]! - base) | 0);
      }
    }
  }

  finish(): Call {
    while (this.#depth > 1) this.#leave(undefined);
    return this.#close(this.#top.own, undefined);
  }

  #enter(entry: Entry, address: number): void {
    let caller = this.#top;
    const isDirect = caller.calling !== undefined && this.#isCallOf(caller, entry, address);
    while (!isDirect && (caller.address <= address || hasGoneUnseen(caller))) {
      for (const left = caller.address; this.#top.address === left;) this.#leave(undefined);
      caller = this.#top;
    }
    const { calling } = caller;
    const from = this.#callOf(caller, calling?.inlining);
    const frame = this.#push(address);
    frame.isCallback = !isDirect || (caller.isCallback && caller.address === address);
    if (calling && isDirect) {
      caller.calling = undefined;
      const isRest = entry.isPart && from.edge?.routine === entry.routine;
      frame.parent = isRest ? undefined : from;
      frame.own = isRest ? from : this.#open(this.run.edgeOf(calling, entry.routine));
    } else {
      frame.parent = calling ? (caller.library ??= this.#open(this.#libraryEdge(caller, calling))) : from;
      frame.own = this.#open(this.run.callbackEdgeOf(entry.routine));
    }
  }

  #recurse(edge: Edge): void {
    const caller = this.#top;
    this.#settle(caller);
    const frame = this.#push(caller.address);
    frame.isCallback = caller.isCallback;
    frame.parent = caller.own;
    frame.own = this.#open(edge);
  }

  #push(address: number): Frame {
    // An endless chain of tail calls takes no stack in the program, but does here.
    if (this.#depth === this.#frames.length) this.run.plan.forest.weight += FRAME_WEIGHT;
    const frame = (this.#top = this.#frames[this.#depth++] ??= new Frame());
    frame.address = address;
    frame.lastInlining = undefined;
    return frame;
  }

  #isCallOf({ calling, address, stackPointer, target, library }: Frame, entry: Entry, calleeAddress: number): boolean {
    const { place, symbol } = calling!;
    if (library || calleeAddress !== (place.how === 'tail' ? address : stackPointer)) return false;
    if (symbol !== undefined)
      return (
        calling!.lastEdge?.routine === entry.routine || entry.symbols.length === 0 || entry.symbols.includes(symbol)
      );
    return (
      target === this.run.addresses.biasOf(entry.debug.unit.module) + entry.debug.entry ||
      this.run.nameAt(target) === undefined
    );
  }

  #call(calling: Calling, stackPointer: number): void {
    const frame = this.#top;
    this.#settle(frame);
    // Real calls keep their order, so an inlined call that has made one is over once a call outside it is made.
    for (let last = frame.lastInlining; last && !isWithin(calling.inlining, last); last = last.caller)
      if (!last.isSingle) this.#end(frame.inlined[last.number]);
    frame.lastInlining = calling.inlining;
    frame.calling = calling;
    frame.stackPointer = stackPointer;
  }

  /** Notes where an indirect call goes. Says false for a jump that is only a computed goto. */
  #aim({ debug, place }: Calling, target: number): boolean {
    this.#settle(this.#top);
    this.#top.target = target;
    const address = target - this.run.addresses.biasOf(debug.unit.module);
    return (
      place.how !== 'tail' ||
      address === debug.entry ||
      !debug.ranges.some(({ start, end }) => start <= address && address < end)
    );
  }

  #beginInlined(inlining: Inlining): void {
    const frame = this.#top;
    this.#settle(frame);
    if (!inlining.isSingle) this.#end(frame.inlined[inlining.number]);
    this.#callOf(frame, inlining);
  }

  /** The latest call of an inlined function, which gathers all its pieces. */
  #callOf(frame: Frame, inlining: Inlining | undefined): OpenCall {
    if (!inlining) return frame.own;
    const known = frame.inlined[inlining.number];
    if (known) return known;
    const parent = this.#callOf(frame, inlining.caller);
    const call = this.#open(inlining.edge);
    call.frame = frame;
    call.number = inlining.number;
    while (frame.inlined.length < inlining.number) frame.inlined.push(undefined);
    frame.inlined[inlining.number] = call;
    this.#add(parent, call);
    return call;
  }

  #libraryEdge({ target }: Frame, calling: Calling): Edge {
    if (calling.symbol !== undefined && calling.lastEdge?.routine.isLibrary) return calling.lastEdge;
    const name = calling.symbol ?? this.run.nameAt(target) ?? '??';
    return this.run.edgeOf(calling, this.run.libraryRoutine(name));
  }

  /** The frame's last call did not enter traced code, so it was one of a library, and has returned. */
  #settle(frame: Frame): void {
    const { calling } = frame;
    if (!calling) return;
    const call = this.#close(frame.library ?? this.#open(this.#libraryEdge(frame, calling)), undefined);
    frame.calling = frame.library = undefined;
    this.#add(this.#callOf(frame, calling.inlining), call);
  }

  #leave(returnLine: number | undefined): void {
    const frame = this.#top;
    this.#settle(frame);
    this.#top = this.#frames[--this.#depth - 1]!;
    if (frame.parent) this.#add(frame.parent, this.#close(frame.own, returnLine));
    else for (const call of frame.inlined) this.#end(call);
  }

  #open(edge: Edge | undefined): OpenCall {
    const call = this.#spare.pop() ?? new OpenCall(this.run.plan.forest);
    call.edge = edge;
    call.result = undefined;
    return call;
  }

  #add(parent: OpenCall, child: OpenCall | Call): void {
    const { waiting } = parent;
    while (
      waiting.length > 0 &&
      (!(waiting[0] instanceof OpenCall) || waiting[0].result || waiting.length > MAX_WAITING)
    )
      this.#accept(parent, waiting.shift()!);
    if (waiting.length === 0 && !(child instanceof OpenCall)) parent.done.add(child);
    else waiting.push(child);
  }

  #accept(parent: OpenCall, child: OpenCall | Call): void {
    if (!(child instanceof OpenCall)) return parent.done.add(child);
    this.#end(child);
    parent.done.add(child.result!);
    this.#spare.push(child);
  }

  /** For an inlined call, which keeps its place among its parent's waiting ones. */
  #end(call: OpenCall | undefined): void {
    if (!call || call.result) return;
    call.frame!.inlined[call.number] = undefined;
    call.result = this.#finished(call, undefined);
  }

  #close(call: OpenCall, returnLine: number | undefined): Call {
    const result = this.#finished(call, returnLine);
    this.#spare.push(call);
    return result;
  }

  #finished(call: OpenCall, returnLine: number | undefined): Call {
    const { waiting } = call;
    if (waiting.length > 0) {
      for (const child of waiting) this.#accept(call, child);
      while (waiting.length > 0) waiting.pop();
    }
    return call.done.close(call.edge, returnLine);
  }
}

/**
 * A callback that has ended in a tail call of a library, such as a comparison in `strcmp`, leaves no record of its
 * return, and the next callback may well come from deeper in the stack.
 */
function hasGoneUnseen({ isCallback, calling }: Frame): boolean {
  return isCallback && calling?.place.how === 'tail' && !CALLS_BACK.test(calling.symbol ?? '');
}

function isWithin(inner: Inlining | undefined, outer: Inlining): boolean {
  let inlining = inner;
  while (inlining && inlining !== outer) inlining = inlining.caller;
  return inlining === outer;
}

export class TreeBuilder implements TraceSink {
  readonly #threads = new Map<number, ThreadBuilder>();
  readonly #names = new Map<number, string | undefined>();
  readonly #libraries = new Map<string, Routine>();
  readonly #callbacks = new Map<Routine, Edge>();
  #roots: Call[] | undefined;

  constructor(
    readonly plan: CallPlan,
    readonly addresses: AddressBook,
  ) {}

  /** One for each thread, in the order of their creation. No more can be added afterwards. */
  get roots(): readonly Call[] {
    return (this.#roots ??= [...this.#threads].sort(([a], [b]) => a - b).map(([, thread]) => thread.finish()));
  }

  batch(thread: number, trace: Uint32Array): void {
    memo(this.#threads, thread, () => new ThreadBuilder(this)).read(trace);
  }

  nameAt(address: number): string | undefined {
    return memo(this.#names, address, () => this.addresses.nameAt(address));
  }

  libraryRoutine(name: string): Routine {
    return (
      this.#libraries.get(name) ??
      memo(this.#libraries, name, () =>
        this.plan.forest.routine({ name, identity: name, isLibrary: true, file: undefined, line: undefined }),
      )
    );
  }

  edgeOf(calling: Calling, routine: Routine): Edge {
    return calling.lastEdge?.routine === routine ? calling.lastEdge : this.#otherEdgeOf(calling, routine);
  }

  #otherEdgeOf(calling: Calling, routine: Routine): Edge {
    return (calling.lastEdge = memo(calling.edges, routine, () =>
      this.plan.forest.edge({ ...calling.place, routine }),
    ));
  }

  callbackEdgeOf(routine: Routine): Edge {
    return (
      this.#callbacks.get(routine) ??
      memo(this.#callbacks, routine, () => this.plan.forest.edge({ ...FROM_LIBRARY, routine }))
    );
  }
}
