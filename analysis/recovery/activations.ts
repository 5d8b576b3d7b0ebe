// Makes the Activation behind each frame of optimized code, once for each stop.
import { missingStores } from '../currency/missing-stores';
import { movedStores } from '../currency/moved-stores';
import { staleHomes } from '../currency/stale-homes';
import type { Disturbance } from '../currency/verdict';
import { toBytes } from '../dwarf/bytes';
import type { DebugFunction } from '../dwarf/model';
import type { LocationContext } from '../dwarf/read-location';
import { activationOf, type FrameActivation } from '../frames/activation';
import type { SourceFrame, StackEntry } from '../frames/source-frame';
import { earlyStores } from '../loops/early-stores';
import type { MachineFrame } from '../machine';
import { memo } from '../memo';
import type { FunctionModels } from '../points/function-model';
import { lastSelfCallIn } from '../points/looping-call';
import { momentsAt, momentsOfPoint } from '../points/moments';
import type { Point } from '../points/point';
import { isPlaced, placeOf, scopeHolding } from '../points/point-table';
import { RSP } from '../x86/registers';
import { Activation, type Surroundings } from './activation';
import type { ValuePool } from './captures';
import { earlierCalls } from './earlier-calls';
import { Epoch } from './epoch';
import type { Method } from './method';
import type { Planner } from './planner';

const CALLERS_CHECKED = 2;
const RED_ZONE = 128;

/** Tail calls reuse a frame address, so a later run of the same function overwrites what the probes saved. */
async function isLatestRun({ history, routine }: FrameActivation, debug: DebugFunction): Promise<boolean> {
  const isRival = (step: Awaited<typeof history>['tailCalls'][number]): boolean =>
    typeof step === 'string' ? step !== 'possible' : step.step.routine.debug === debug;
  const { tailCalls } = await history;
  const first = tailCalls.findIndex((step) => typeof step !== 'string' && isRival(step));
  return routine?.debug !== debug && !tailCalls.slice(first + 1).some(isRival);
}

/** Its registers and stack have been reused, and only other memory is left. */
function withoutFrame(context: LocationContext): LocationContext {
  const gone = (): Promise<undefined> => Promise.resolve(undefined);
  return { ...context, cfa: undefined, register: gone, entryRegister: gone, parameterValue: gone };
}

/** What an earlier call's pointers find in the frame belongs to the latest call. */
function reusedFrame({ model, place, around: { context } }: Activation): Disturbance[] {
  const size = RED_ZONE - (model.values.slots.statedOffsetAt(place.index, RSP, 0) ?? NaN);
  const range =
    context.cfa === undefined || Number.isNaN(size) ? undefined : { address: context.cfa - BigInt(size), size };
  return [{ range, state: 'suspect', reason: 'a later call has taken over this frame' }];
}

export class Activations {
  readonly #made = new WeakMap<MachineFrame, Map<unknown, Promise<Activation | undefined>>>();
  readonly #disturbances = new WeakMap<Activation, Promise<readonly Disturbance[]>>();

  constructor(
    private readonly models: FunctionModels,
    private readonly planner: Planner,
    private readonly pool: ValuePool | undefined,
    private readonly methods: readonly Method[],
  ) {}

  /** Undefined for code that is not optimized, or has no debug information. */
  of(frame: MachineFrame, point: Point | undefined, tail?: SourceFrame): Promise<Activation | undefined> {
    const known = memo(this.#made, frame, () => new Map<unknown, Promise<Activation | undefined>>());
    return memo(known, tail?.tailCall ?? point, () => this.#make(frame, point, tail));
  }

  behind(frame: SourceFrame): Promise<Activation | undefined> {
    return this.of(frame.machineFrame, frame.point, frame.tailCall && frame);
  }

  /** The entries of one machine frame, with a frame added for each call of a function by itself that became a loop. */
  async withEarlierCalls(entries: readonly StackEntry[]): Promise<StackEntry[]> {
    const all: StackEntry[] = [];
    for (const entry of entries) {
      const canLoop = (entry.kind === 'physical' || entry.kind === 'inlined') && (await this.#callsItself(entry));
      // A failed analysis costs these frames, never the stack.
      all.push(entry, ...(canLoop ? await this.#earlierFrames(entry).catch(() => []) : []));
    }
    return all;
  }

  async #callsItself({ scope: { instance } }: SourceFrame): Promise<boolean> {
    const source = instance.owner.isOptimized ? (await this.models.of(instance.owner)).sourceOf(instance) : undefined;
    return source !== undefined && lastSelfCallIn(instance, source) !== undefined;
  }

  async #earlierFrames(frame: SourceFrame): Promise<StackEntry[]> {
    const present = await this.behind(frame);
    const now = present?.moments.find(({ timeline }) => timeline.part.instance === frame.scope.instance);
    const file = frame.scope.instance.declaration?.file;
    if (!present || !file || !now?.timeline.part.loopingCall || now.progress === 'lost') return [];
    const { calls, isComplete } = await earlierCalls(present, now);
    const frames = calls.map(({ event, moment, epoch }): SourceFrame => {
      const { model, around } = present;
      const context = withoutFrame(around.context);
      const tailCall = { context, isAddressCertain: true };
      const activation = new Activation(
        model,
        { index: event.index, view: event.view },
        { ...around, context, state: 'gone' },
        epoch,
      );
      activation.moments = [moment];
      activation.disturbances = reusedFrame(present);
      this.#made.get(frame.machineFrame)!.set(tailCall, Promise.resolve(activation));
      const { node, timeline } = moment;
      return {
        ...frame,
        kind: 'tail-call',
        address: model.code.instructions[event.index]!.address,
        point: undefined,
        scope: scopeHolding(frame.scope.instance, node!, timeline),
        position: { file, ...node!.range.start },
        tailCall,
      };
    });
    return isComplete || frames.length === 0
      ? frames
      : [...frames, { kind: 'gap', label: '<tail calls may have removed frames here>' }];
  }

  /** Also lets the activation's recoveries read the memory that is not disturbed. */
  async disturbancesOf(activation: Activation): Promise<readonly Disturbance[]> {
    if (activation.disturbances) return activation.disturbances;
    const found = [...(await this.#ownDisturbances(activation))];
    // A caller may have left out a store because it knows that the callee does not read it.
    let frame = await activation.around.frame.caller();
    for (let depth = 0; frame && depth < CALLERS_CHECKED; depth++, frame = await frame.caller()) {
      const isOwnModule = frame.machine.moduleAt(frame.pc)?.module === activation.model.code.module;
      const caller = isOwnModule ? await this.of(frame, undefined) : undefined;
      if (!caller) break;
      found.push(...(await this.#ownDisturbances(caller)), ...staleHomes(caller));
    }
    return (activation.disturbances = found);
  }

  #ownDisturbances(activation: Activation): Promise<readonly Disturbance[]> {
    return memo(this.#disturbances, activation, async () => {
      // An epoch of its own, so that values which fail for want of this answer are not remembered as lost.
      const epoch = new Epoch(activation, activation.place.index, Infinity);
      return [...(await movedStores(epoch)), ...(await missingStores(epoch)), ...(await earlyStores(epoch))];
    });
  }

  async #make(
    frame: MachineFrame,
    point: Point | undefined,
    tail: SourceFrame | undefined,
  ): Promise<Activation | undefined> {
    const run = activationOf(frame, this.pool);
    const { loaded, address } = tail ?? run?.place ?? {};
    const debug = address === undefined ? undefined : loaded?.module.functionAt(address);
    if (!run || !debug?.isOptimized || address === undefined) return undefined;
    const model = await this.models.of(debug);
    const placed = point && isPlaced(point) ? point : undefined;
    const index = model.code.indexHolding(address);
    if (index === undefined) return undefined;
    const stated = tail?.tailCall ? { ...tail.tailCall.context, cfa: frame.cfa } : run.context();
    const top = model.values.slots.statedOffsetAt(index, RSP, 0);
    const register: LocationContext['register'] = (number) =>
      number === RSP && top !== undefined && frame.cfa !== undefined && !tail
        ? Promise.resolve(toBytes(frame.cfa + BigInt(top), 8))
        : stated.register(number);
    const pool = tail && !(await isLatestRun(run, debug)) ? undefined : this.pool;
    const around: Surroundings = {
      frame,
      context: { ...stated, register },
      state: tail ? 'gone' : frame.isCalling ? 'calling' : 'stopped',
      pool,
      probed: this.planner.probedIn(model),
      methods: this.methods,
      directCaller: async () => {
        const { call, tailCalls } = await run.history;
        const caller =
          !tail && tailCalls.length === 0 && call?.instruction.target === debug.entry
            ? await frame.caller()
            : undefined;
        return caller && this.of(caller, undefined);
      },
    };
    const activation = new Activation(model, placed ? placeOf(placed) : { index, view: Infinity }, around);
    activation.moments = placed ? momentsOfPoint(placed) : momentsAt(model, index);
    return activation;
  }
}
