// One call of a machine function at a stop: what can be read of it now, and what its probes saved.
import { type Disturbance, touchesRange } from '../currency/verdict';
import type { LocationContext } from '../dwarf/read-location';
import type { MachineFrame } from '../machine';
import { memo } from '../memo';
import type { FunctionModel } from '../points/function-model';
import type { CodePlace, Moment } from '../points/place-in-source';
import { CALLEE_SAVED } from '../x86/registers';
import type { Cell } from '../x86/values';
import type { CaptureHistory, ValuePool } from './captures';
import type { Epoch } from './epoch';
import type { Method } from './method';

export interface Surroundings {
  readonly frame: MachineFrame;
  readonly context: LocationContext;
  /** `gone`: it made a tail call, so that neither its registers nor its frame are left. */
  readonly state: 'stopped' | 'calling' | 'gone';
  readonly pool: ValuePool | undefined;
  /** The instructions of this function at which probes have been asked for. */
  readonly probed: ReadonlySet<number>;
  readonly methods: readonly Method[];
  /** The activation that called this very function, with no tail call between them. */
  directCaller(): Promise<Activation | undefined>;
}

/** How many versions and machine values may be looked at, by the verdicts that are asked for together. */
const MAX_STEPS = 30_000;

export class Activation {
  /** Of the instances that are running here, innermost first. Those without a timeline are left out. */
  moments: readonly Moment[] = [];
  /** Probes that would have helped had they been in place, or had they not been withdrawn. */
  readonly missedProbes = new Set<'unwatched' | 'withdrawn'>();
  steps = 0;
  /** Until these are known, no memory is taken to be as the source says it is. */
  disturbances: readonly Disturbance[] | undefined;
  readonly #histories = new Map<number, Promise<CaptureHistory>>();

  constructor(
    readonly model: FunctionModel,
    readonly place: CodePlace,
    readonly around: Surroundings,
    /** Set for a call whose frame a later call of the same function has taken over: when that happened. */
    readonly past?: Epoch,
  ) {}

  /** Renews the budget. */
  beginVerdict(): void {
    this.past?.activation.beginVerdict();
    this.steps = 0;
  }

  get isExhausted(): boolean {
    return this.steps > MAX_STEPS;
  }

  /** Refuses to read memory that is known not to be as the source has it. `isStrict`: or that may not be. */
  undisturbedContext(isStrict: boolean): LocationContext {
    const { context } = this.around;
    const isDisturbed = (address: bigint, size: number): boolean =>
      this.disturbances?.some(
        (found) => (isStrict || found.isMissing === true) && touchesRange(found, address, size),
      ) ?? false;
    return {
      ...context,
      readMemory: async (address, size) => (isDisturbed(address, size) ? undefined : context.readMemory(address, size)),
    };
  }

  addressOf(index: number): bigint {
    return this.around.context.bias + BigInt(this.model.code.instructions[index]!.address);
  }

  /** What a cell held just before the instruction at which the activation stands. */
  async read(cell: Cell): Promise<Uint8Array | undefined> {
    const { context, state } = this.around;
    if (cell.kind === 'register') return context.register(cell.register);
    if (!survives(this.model, cell, state)) return undefined;
    return context.cfa === undefined ? undefined : context.readMemory(context.cfa + BigInt(cell.offset), cell.size);
  }

  history(index: number): Promise<CaptureHistory> {
    const { pool, frame } = this.around;
    return memo(
      this.#histories,
      index,
      async (): Promise<CaptureHistory> =>
        (await pool?.history(frame, this.model.code.instructions[index]!.address)) ?? { state: 'unwatched' },
    );
  }
}

/** Whether a cell still has what it held before the instruction at which an activation stands. */
export function survives({ values }: FunctionModel, cell: Cell, state: Surroundings['state']): boolean {
  if (state !== 'calling') return state === 'stopped';
  return cell.kind === 'register' ? CALLEE_SAVED.has(cell.register) : !values.slots.isExposed(cell);
}
