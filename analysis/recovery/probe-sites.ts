// The probes chosen so far in one function, and where one more would have to go to save a machine value.
import type { Sighting } from '../currency/sighting';
import { memo } from '../memo';
import type { FunctionModel } from '../points/function-model';
import { type Cell, cellKey, type MachineValue, registerCell } from '../x86/values';
import { type Surroundings, survives } from './activation';
import type { Probe } from './captures';
import { isRedoable, operandsRead } from './machine-value';
import { readsForEdge } from './path-taken';

/** The static counterpart of an epoch. */
export interface Horizon {
  readonly index: number;
  readonly state: Surroundings['state'];
  readonly crossing?: { readonly later: Horizon; readonly from: number; readonly block: number };
}

export interface Site {
  readonly index: number;
  readonly cell: Cell | undefined;
}

const MAX_REDONE = 4;
const MAX_SITES = 400;

export class ProbeSites {
  readonly #reads = new Map<number, Map<string, Cell>>();

  constructor(private readonly model: FunctionModel) {}

  get indexes(): Iterable<number> {
    return this.#reads.keys();
  }

  get probes(): Probe[] {
    const { debug, code } = this.model;
    return [...this.#reads].flatMap(([index, reads]) => {
      const { address } = code.instructions[index]!;
      const frameRule = code.module.frameRuleAt(address);
      return frameRule ? [{ owner: debug, address, frameRule, reads: [...reads.values()] }] : [];
    });
  }

  edgeSite(from: number): Site {
    const { code } = this.model;
    return { index: code.blocks[from]!.end - 1, cell: readsForEdge(code, from)[0] };
  }

  commit(sites: readonly Site[] | undefined): void {
    for (const { index, cell } of sites ?? []) {
      if (this.#reads.size >= MAX_SITES && !this.#reads.has(index)) continue;
      const reads = memo(this.#reads, index, () => new Map<string, Cell>());
      if (cell) reads.set(cellKey(cell), cell);
    }
  }

  latestFor(horizon: Horizon, block: number | undefined): Horizon {
    const { crossing } = horizon;
    if (!crossing) return horizon;
    const isEarlier =
      block === undefined || (block !== crossing.block && this.model.code.shape.dominates(block, crossing.block));
    return isEarlier ? this.latestFor(crossing.later, block) : horizon;
  }

  forSighting({ inputs, isPinned, expression, index }: Sighting, horizon: Horizon): Site[] | undefined {
    if (isPinned) return index === horizon.index && !horizon.crossing ? [] : undefined;
    const { values, code } = this.model;
    const entry = code.blocks[code.shape.graph.entry]!.start;
    const passed = (expression?.inputs.entryRegisters ?? []).map((register) => ({
      value: values.at(registerCell(register), entry, 8),
      width: 8,
    }));
    const sites = [...inputs, ...passed].map(({ value, width }) => this.forValue(value, width, horizon));
    return sites.every((some) => some !== undefined) ? sites.flat() : undefined;
  }

  forValue(value: MachineValue, width: number, asked: Horizon, depth = MAX_REDONE): Site[] | undefined {
    const { values, code } = this.model;
    const horizon = this.latestFor(asked, value.kind === 'entry' ? undefined : code.blockOf(value.index).id);
    const { crossing } = horizon;
    const isPast = values.isDefinedBefore(value, horizon.index);
    if (
      isPast &&
      !crossing &&
      values.holders(value, horizon.index, width).some((cell) => survives(this.model, cell, horizon.state))
    )
      return [];
    const redo = (): Site[] | undefined => {
      if (depth <= 0 || !isRedoable(values, value)) return undefined;
      const parts = operandsRead(values, value.index, width).map((input) =>
        this.forValue(values.at(input.cell, value.index, input.width), input.width, horizon, isPast ? 0 : depth - 1),
      );
      return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
    };
    if (isPast) {
      const site = this.#siteFor(value, width, horizon);
      const isConstant =
        value.kind === 'defined' &&
        code.instructions[value.index]!.reads.length === 0 &&
        redo()?.length === 0 &&
        !code.instructions[value.index]!.loads;
      if (isConstant || site) return isConstant ? [] : [site!];
    }
    const [cell] = crossing ? values.holdersLeaving(value, crossing.from, width) : [];
    const joined = crossing && cell && values.at(cell, code.blocks[crossing.block]!.start, width);
    return (joined && joined !== value ? this.forValue(joined, width, crossing.later, 0) : undefined) ?? redo();
  }

  /** Where to save a value: outside loops if possible, then at a probe that exists, then as late as possible. */
  #siteFor(value: MachineValue, width: number, horizon: Horizon): Site | undefined {
    const { values, code } = this.model;
    const indexes = [...this.#reads.keys()];
    for (let id = code.blockOf(horizon.index).id; id >= 0; id = code.shape.dominator[id]!) {
      const block = code.blocks[id]!;
      const isHome = block === code.blockOf(value.index);
      indexes.push(isHome && value.kind === 'defined' ? value.index + 1 : block.start);
      if (isHome) break;
    }
    const isPassed = (index: number): boolean =>
      index < code.instructions.length &&
      code.dominates(index, horizon.index) &&
      (index !== horizon.index || horizon.state !== 'stopped');
    let best: Site | undefined;
    for (const index of indexes.filter((at) => isPassed(at) && values.isDefinedBefore(value, at))) {
      if (best && this.cost([{ index, cell: undefined }]) >= this.cost([best])) continue;
      const [cell] = values.at(value.cell, index, width) === value ? [value.cell] : values.holders(value, index, width);
      if (cell) best = { index, cell };
    }
    return best;
  }

  cost(sites: readonly Site[]): number {
    const { code } = this.model;
    return sites.reduce(
      (sum, { index }) =>
        sum + 10 ** code.shape.loopsAround(code.blockOf(index).id).length * (this.#reads.has(index) ? 0.5 : 1),
      0,
    );
  }
}
