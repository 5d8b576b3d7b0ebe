// gcc leaves a statement row, with a view of its own, where each statement began before code was moved.
// Rows do not name their inline instance, but gcc puts each inside a range of that instance, perhaps an empty one.
import type { DebugFunction, FileAddress, Instance, LineRow, Scope } from '../dwarf/model';
import { rangesHold } from '../dwarf/range-lists';
import { countLeading } from '../elf/search';
import { memo } from '../memo';
import { machineFunctionOf } from '../x86/machine-function';
import { isWithin } from './attribution';

export function hasMarkers({ unit, rows, isOptimized }: DebugFunction): boolean {
  return unit.compiler === 'gcc' && isOptimized && rows.some(({ isStatement }) => !isStatement);
}

export function touches({ ranges }: Scope, address: FileAddress): boolean {
  return ranges.some(({ start, end }) => start <= address && address <= end);
}

export const isEntryRow = ({ line, column }: LineRow, { declaration }: Instance): boolean =>
  line === declaration?.line && column === declaration.column;

const depthOf = (instance: Instance): number => (instance.caller ? depthOf(instance.caller) + 1 : 0);

export class Markers {
  readonly rows: readonly LineRow[];
  readonly #owners = new Map<LineRow, Instance | undefined>();
  readonly #byAddress = new Map<FileAddress, LineRow[]>();
  readonly #holders = new Map<string, Instance[]>();
  readonly #touching = new Map<FileAddress, Instance[]>();
  #near: Map<Instance, LineRow[]> | undefined;

  /** `lastLineOf` gives the last line of an instance's source, when that is known. */
  constructor(
    private readonly debug: DebugFunction,
    private readonly lastLineOf: (instance: Instance) => number | undefined,
  ) {
    this.rows = debug.rows.filter(({ isStatement, line }) => isStatement && line > 0);
    for (const row of this.rows) memo(this.#byAddress, row.address, () => []).push(row);
    const addresses = [...this.#byAddress.keys()];
    for (const instance of debug.instances) {
      const { entry, body } = instance;
      const spans = [...body.ranges, ...(entry ? [{ start: entry.address, end: entry.address }] : [])];
      for (const { start, end } of spans) {
        for (
          let at = countLeading(addresses, (address) => address < start);
          at < addresses.length && addresses[at]! <= end;
          at++
        ) {
          const touching = memo(this.#touching, addresses[at]!, () => []);
          if (touching.at(-1) !== instance) touching.push(instance);
        }
      }
    }
  }

  at(address: FileAddress): readonly LineRow[] {
    return this.#byAddress.get(address) ?? [];
  }

  /** The rows that could belong to the instance or to one inlined in it, in order. */
  near(instance: Instance): readonly LineRow[] {
    if (!this.#near) {
      this.#near = new Map();
      for (const row of this.rows) {
        const around = new Set(this.#touching.get(row.address));
        for (const { caller } of around) if (caller) around.add(caller);
        for (const each of around) memo(this.#near, each, () => []).push(row);
      }
    }
    return this.#near.get(instance) ?? [];
  }

  /** Whether a row could belong to the instance or to one inlined in it, which is cheaper to tell than its owner. */
  isNear(row: LineRow, instance: Instance): boolean {
    return this.#touching.get(row.address)?.some((near) => isWithin(near, instance)) ?? false;
  }

  ownerOf(row: LineRow): Instance | undefined {
    if (!this.#owners.has(row)) this.#assign(row.address);
    return this.#owners.get(row);
  }

  #assign(address: FileAddress): void {
    let previous: Instance | undefined;
    let previousLine = 0;
    for (const row of this.at(address)) {
      const near = this.#holding(row, this.#touching.get(address) ?? []);
      const candidates = near.length > 0 ? near : this.#holdingAnywhere(row);
      // Of two calls that could begin here, it is the one in the statement that was just marked.
      const isCalled = ({ caller, callPosition }: Instance): boolean =>
        caller === previous && callPosition?.line === previousLine;
      const score = (instance: Instance): number =>
        this.#likelihood(instance, row, previous) + (isCalled(instance) ? 0.5 : 0);
      previous = candidates.length > 1 ? candidates.reduce((a, b) => (score(b) > score(a) ? b : a)) : candidates[0];
      previousLine = row.line;
      this.#owners.set(row, previous);
    }
  }

  #holdingAnywhere(row: LineRow): Instance[] {
    return memo(this.#holders, `${row.line} ${row.file.path}`, () => this.#holding(row, this.debug.instances, true));
  }

  /** Of these instances, the copies of the innermost function whose text can hold the row. */
  #holding(row: LineRow, instances: readonly Instance[], mustBeSure = false): Instance[] {
    const firstLine = (instance: Instance): number => instance.declaration?.line ?? 0;
    const fitting = instances
      .filter(
        ({ declaration }) => !declaration || (declaration.file.path === row.file.path && declaration.line <= row.line),
      )
      .sort((a, b) => firstLine(b) - firstLine(a));
    if (fitting.length === 1 && !mustBeSure) return fitting;
    const nearest = fitting.find((instance) => (this.lastLineOf(instance) ?? (mustBeSure ? 0 : Infinity)) >= row.line);
    return fitting.filter((instance) => nearest && firstLine(instance) === firstLine(nearest));
  }

  #followsJump(address: FileAddress): boolean {
    const code = machineFunctionOf(this.debug);
    const index = code.indexAt(address);
    if (index === undefined) return false;
    const { id, start } = code.blockOf(index);
    return index === start && !code.shape.graph.predecessors[id]!.includes(id - 1);
  }

  #likelihood(instance: Instance, row: LineRow, previous: Instance | undefined): number {
    const { entry, body } = instance;
    if (entry?.address === row.address) {
      // Of the instances entered at this very address, the latest so far is the one running.
      if (entry.view === row.view) return 1e9;
      if (entry.view > row.view && !body.ranges.some(({ start, end }) => start < row.address && end >= row.address))
        return -1e9;
    }
    const isEntry = isEntryRow(row, instance);
    if (previous) {
      if (isEntry ? instance.caller === previous : isWithin(previous, instance)) return 1e6 + depthOf(instance);
    } else if (!isEntry) {
      // The first marker at an address goes on from the code above, unless that has jumped away.
      const running = this.#followsJump(row.address) ? row.address : row.address - 1;
      if (rangesHold(body.ranges, running)) return 1e5 + depthOf(instance);
    }
    const distances = body.ranges.map(({ start, end }) => Math.max(start - row.address, row.address - end, 0));
    return (isEntry && instance === previous ? -1 : 0) - Math.min(...distances);
  }
}
