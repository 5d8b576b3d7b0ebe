// Reads a run's trace into series: for each statement when it ran, and for each channel what it gave each time.
import { memo } from '../../memo';
import { ID_MASK, recordLength, type TraceSink, wordAt } from '../../tracing/taps';
import type { Catalog, Channel, Statement } from '../catalog';
import { type MachineStack, type Mapping, Objects } from './objects';
import {
  type Action,
  Basis,
  type Cell,
  type Cells,
  type Local,
  type Opening,
  type Plan,
  type Step,
  type Store,
  type Value,
} from '../planning/plan';
import { type Bits, lowMask } from './scalars';
import { Series, type Spool } from './series';

const WORD = new BigUint64Array(1);
const HALVES = new Uint32Array(WORD.buffer);

/** One activation of a copy of a function. */
class Frame {
  address = 0;
  readonly channels: (Channel | undefined)[];
  readonly executions: number[];
  ahead: Map<Cell, Bits> | undefined = undefined;
  test: Opening | undefined = undefined;
  testExecution = 0;

  constructor({ count }: Cells) {
    this.channels = Array.from({ length: count }, () => undefined);
    this.executions = Array.from({ length: count }, () => 0);
  }
}

/** The activations of one copy. Returns are not recorded: a frame is over once one at or above its address runs. */
class Frames {
  readonly #frames: Frame[] = [];
  #depth = 0;

  constructor(private readonly cells: Cells) {}

  at(address: number): Frame {
    while (this.#depth > 0 && this.#frames[this.#depth - 1]!.address < address) this.#depth--;
    if (this.#depth > 0 && this.#frames[this.#depth - 1]!.address === address) return this.#frames[this.#depth - 1]!;
    const frame = (this.#frames[this.#depth++] ??= new Frame(this.cells));
    frame.address = address;
    frame.channels.fill(undefined);
    frame.ahead = frame.test = undefined;
    return frame;
  }
}

export class ThreadRecording {
  /** By statement id: when each execution began. */
  readonly executions: (Series | undefined)[];
  /** By channel id. A store's series has one entry for each element stored, with its address as a second value. */
  readonly values: (Series | undefined)[];
  /** By statement id: how many executions had been counted when some may first have gone uncounted. */
  readonly firstDoubts = new Map<number, number>();
  /** Over the whole run, recorded or not: executions by statement id, and stored elements by channel id. */
  readonly totals = new Map<number, number>();
  readonly storedTotals = new Map<number, number>();
  readonly #passings: Float64Array;
  /** By cell id. A tap that opens or closes the cell has stopped recording, so it can no longer be believed. */
  readonly #isSpent: Uint8Array;
  readonly #spentStores = new Set<Channel>();
  readonly #frames: (Frames | undefined)[];
  readonly #stack = { depth: 0, addresses: [] as number[], locals: [] as (readonly Local[])[] } satisfies MachineStack;
  #allocating = 0;

  constructor(private readonly run: Recording) {
    const { plan, catalog } = run;
    this.executions = Array.from(catalog.statements, () => undefined);
    this.values = Array.from(catalog.channels, () => undefined);
    this.#passings = new Float64Array(plan.actions.length);
    this.#isSpent = new Uint8Array(plan.cellCount);
    this.#frames = Array.from({ length: plan.copyCount }, () => undefined);
    for (const { id } of plan.uncounted) this.firstDoubts.set(id, 0);
  }

  totalOf({ id }: Statement): number {
    return this.totals.get(id) ?? 0;
  }

  read(trace: Uint32Array): void {
    const { plan, limit, objects } = this.run;
    const { actions } = plan;
    for (let at = 0; at < trace.length; at += recordLength(trace[at]!)) {
      const id = trace[at]! & ID_MASK;
      const action = actions[id]!;
      if (action.kind === 'allocating') {
        this.#allocating = wordAt(trace, at + 2) * (recordLength(trace[at]!) > 4 ? wordAt(trace, at + 4) : 1);
      } else if (action.kind === 'allocated') {
        objects.allocate(action.object, wordAt(trace, at + 2), this.#allocating);
      } else if (action.kind !== 'halting') {
        const address = wordAt(trace, at + 2);
        this.#enter(address, action.locals);
        if (action.kind === 'store') this.#store(action, trace, at);
        else {
          const frame = (this.#frames[action.cells.id] ??= new Frames(action.cells)).at(address);
          if (action.kind === 'step') this.#step(action, frame, trace[at + 1]!);
          else this.#value(action, frame, trace, at);
        }
      }
      if (++this.#passings[id]! > limit - (action.kind === 'store' ? 1 : 0)) this.#spend(action);
    }
  }

  count(counts: readonly number[]): void {
    const add = (totals: Map<number, number>, id: number, count: number): unknown =>
      totals.set(id, (totals.get(id) ?? 0) + count);
    this.run.plan.actions.forEach((action, id) => {
      const count = counts[id] ?? 0;
      if (count > 0 && action.kind === 'step' && action.statement) add(this.totals, action.statement.id, count);
      if (count > 0 && action.kind === 'store') add(this.storedTotals, action.channel.id, count * action.elements);
    });
  }

  #enter(address: number, locals: readonly Local[]): void {
    const stack = this.#stack;
    if (stack.depth > 0 && stack.addresses[stack.depth - 1] === address && stack.locals[stack.depth - 1] === locals)
      return;
    while (stack.depth > 0 && stack.addresses[stack.depth - 1]! <= address) stack.depth--;
    stack.addresses[stack.depth] = address;
    stack.locals[stack.depth++] = locals;
  }

  #step(step: Step, frame: Frame, time: number): void {
    const { statement } = step;
    if (frame.test) {
      const outcome = this.#isSpent[frame.test.cell.id] ? undefined : step.settles.get(frame.test);
      if (outcome !== undefined) this.#put(frame.test.channel, frame.testExecution, time, Basis.path, outcome, 0);
      frame.test = undefined;
    }
    for (const { id } of step.doubted)
      if (!this.firstDoubts.has(id)) this.firstDoubts.set(id, this.executions[id]?.length ?? 0);
    for (const { slot } of step.voids) frame.channels[slot] = undefined;
    if (!statement) return;
    const executions = (this.executions[statement.id] ??= new Series(this.run.spool));
    const execution = executions.length;
    const isWanted = execution < this.run.limit;
    for (const { cell, channel } of step.opens) {
      frame.channels[cell.slot] = isWanted ? channel : undefined;
      frame.executions[cell.slot] = execution;
    }
    if (!isWanted) return;
    executions.set(execution, time, Basis.machine, 0, 0);
    for (const { channel, bits } of step.constants)
      this.#put(channel, execution, time, Basis.described, bits.low, bits.high);
    for (const { cell, channel } of step.takes) {
      const bits = this.#isSpent[cell.id] ? undefined : frame.ahead?.get(cell);
      if (bits) this.#put(channel, execution, time, Basis.held, bits.low, bits.high);
    }
    frame.test = step.test;
    frame.testExecution = execution;
  }

  #value({ cell, basis, formula, isAhead }: Value, frame: Frame, trace: Uint32Array, at: number): void {
    if (isAhead) return void (frame.ahead ??= new Map()).set(cell, { low: trace[at + 4]!, high: trace[at + 5]! });
    const channel = frame.channels[cell.slot];
    if (!channel || this.#isSpent[cell.id]) return;
    frame.channels[cell.slot] = undefined;
    const [execution, time] = [frame.executions[cell.slot]!, trace[at + 1]!];
    if (!formula) return this.#put(channel, execution, time, basis, trace[at + 4]!, trace[at + 5]!);
    const readings: bigint[] = [];
    for (let word = at + 4; word < at + recordLength(trace[at]!); word += 2) {
      HALVES[0] = trace[word]!;
      HALVES[1] = trace[word + 1]!;
      readings.push(WORD[0]!);
    }
    const value = formula(readings);
    if (value === undefined) return;
    WORD[0] = value;
    this.#put(channel, execution, time, basis, HALVES[0]!, HALVES[1]!);
  }

  #store({ channel, elements }: Store, trace: Uint32Array, at: number): void {
    const series = (this.values[channel.id] ??= new Series(this.run.spool, 6));
    if (this.#spentStores.has(channel)) return;
    const { size } = channel.scalar;
    for (let offset = 0; offset < elements * size; offset += size) {
      const word = at + 6 + (offset >> 2);
      const low = trace[word]! >>> (8 * (offset & 3));
      this.#put(channel, series.length, trace[at + 1]!, Basis.machine, low, size === 8 ? trace[word + 1]! : 0);
      const target = this.run.objects.locate(wordAt(trace, at + 4) + offset, this.#stack);
      series.setSecond(target.low, target.high);
    }
  }

  #put(channel: Channel, execution: number, time: number, basis: Basis, low: number, high: number): void {
    const series = (this.values[channel.id] ??= new Series(this.run.spool));
    const { scalar } = channel;
    if (scalar.kind !== 'pointer')
      return series.set(execution, time, basis, low & lowMask(scalar), scalar.size === 8 ? high : 0);
    const place = this.run.objects.locate(low + high * 2 ** 32, this.#stack);
    series.set(execution, time, basis, place.low, place.high);
  }

  #spend(action: Action): void {
    if (action.kind === 'store') this.#spentStores.add(action.channel);
    if (action.kind === 'value' && action.isAhead) this.#isSpent[action.cell.id] = 1;
    if (action.kind !== 'step') return;
    const cells = [...action.voids, ...[...action.opens, ...action.settles.keys()].map(({ cell }) => cell)];
    for (const { id } of cells) this.#isSpent[id] = 1;
  }
}

export class Recording implements TraceSink {
  readonly objects: Objects;
  readonly #threads = new Map<number, ThreadRecording>();

  /** `limit` executions of each statement are kept. Its taps must record one passing more, to show that they stop. */
  constructor(
    readonly catalog: Catalog,
    readonly plan: Plan,
    readonly spool: Spool,
    readonly limit: number,
    mappings: readonly Mapping[],
  ) {
    this.objects = new Objects(catalog, mappings);
  }

  /** In the order in which they were created, which is that of their ids. */
  get threads(): ThreadRecording[] {
    return [...this.#threads].sort(([a], [b]) => a - b).map(([, thread]) => thread);
  }

  batch(thread: number, trace: Uint32Array): void {
    memo(this.#threads, thread, () => new ThreadRecording(this)).read(trace);
  }

  totals(thread: number, counts: readonly number[]): void {
    this.#threads.get(thread)?.count(counts);
  }
}
