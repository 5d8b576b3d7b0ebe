// The taps of one build, and what each of their records means.
import type { Instance } from '../../dwarf/model';
import { frameReading, type Reading, type Site, type Tap } from '../../tracing/taps';
import type { Channel, Statement } from '../catalog';
import type { Bits } from '../values/scalars';

/** On what grounds a recorded value is taken for its statement's. */
export const Basis = {
  /** There is none. */
  none: 0,
  /** Unoptimized code stored it, or the calling convention or a store instruction says where it is. */
  machine: 1,
  /** The debug information names it, and one of the statement's own instructions computed it. */
  computed: 2,
  /** The debug information names a place that holds it. */
  held: 3,
  /** The debug information gives a constant, or a formula. */
  described: 4,
  /** It was inferred from the statements that ran next. */
  path: 5,
} as const;

export type Basis = (typeof Basis)[keyof typeof Basis];

/** The copy of one function in a machine frame. A cell remembers an execution there whose value is still to come. */
export interface Cells {
  readonly id: number;
  count: number;
}

/** A cell's number among those of its copy, and among all. */
export interface Cell {
  readonly slot: number;
  readonly id: number;
}

export interface Opening {
  readonly cell: Cell;
  readonly channel: Channel;
}

/** A variable that lives in a machine frame, at an offset from the frame's address. */
export interface Local {
  readonly offset: number;
  readonly size: number;
  readonly object: number;
  readonly isAggregate: boolean;
}

/** Its first reading is the frame's address. */
interface InFrame {
  readonly cells: Cells;
  readonly locals: readonly Local[];
}

/** A statement begins, or with `doubted` the program passes code that may have run those statements uncounted. */
export interface Step extends InFrame {
  readonly kind: 'step';
  readonly statement: Statement | undefined;
  readonly doubted: readonly Statement[];
  readonly opens: Opening[];
  readonly voids: Cell[];
  /** Cells that were given this execution's value before it began. */
  readonly takes: Opening[];
  readonly constants: { readonly channel: Channel; readonly bits: Bits }[];
  /** Set if the statement is a test, which the next step settles. */
  test?: Opening;
  /** The tests that this step can come next after, each with its outcome unless the step leaves that open. */
  readonly settles: Map<Opening, number | undefined>;
}

export interface Value extends InFrame {
  readonly kind: 'value';
  readonly cell: Cell;
  readonly basis: Basis;
  /** It stays in the cell, for the steps that take it. */
  readonly isAhead?: boolean;
  /** Without one, the value is the next reading. */
  readonly formula?: (readings: readonly bigint[]) => bigint | undefined;
}

/** The readings are the address, then the bytes. */
export interface Store extends InFrame {
  readonly kind: 'store';
  readonly channel: Channel;
  readonly elements: number;
}

export type Action =
  | Step
  | Value
  | Store
  /** The halting tap's, which only an experiment has. */
  | { readonly kind: 'halting' }
  /** The size is the product of the readings. */
  | { readonly kind: 'allocating' }
  | { readonly kind: 'allocated'; readonly object: number };

export class Plan {
  readonly taps: Tap[] = [];
  /** By tap id. */
  readonly actions: Action[] = [{ kind: 'halting' }];
  /** Statements with a copy in which their executions cannot be counted. */
  readonly uncounted = new Set<Statement>();
  /** Statements that turn a pointer into a number. */
  readonly addressDependent = new Set<Statement>();
  /** Functions, or copies of them, whose source or code was not understood. */
  readonly unread = new Set<Instance>();
  copyCount = 0;
  cellCount = 0;

  /** With `guesses`, it also taps what statements' instructions leave, in channels that this lists for each real one. */
  constructor(readonly guesses?: Map<Channel, Channel[]>) {}

  newCells(): Cells {
    return { id: this.copyCount++, count: 0 };
  }

  newCell(cells: Cells): Cell {
    return { slot: cells.count++, id: this.cellCount++ };
  }

  add(site: Site, readings: readonly Reading[], action: Action): void {
    const all = 'cells' in action ? [frameReading(site), ...readings] : readings;
    this.taps.push({ ...site, id: this.actions.push(action) - 1, readings: all });
  }
}
