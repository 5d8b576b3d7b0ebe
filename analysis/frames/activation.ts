// One run of a function, and the call or tail call that began it.
//
// A call site's arguments are a function's entry values only if that call entered that very run of it. So the call
// must be known to go there, and no chain of tail calls may be able to come in between.
import { toUnsigned } from '../dwarf/bytes';
import { type LocationContext, readValue } from '../dwarf/read-location';
import type { LoadedModule, MachineFrame } from '../machine';
import { memo } from '../memo';
import type { ValuePool } from '../recovery/captures';
import { CALLEE_SAVED, VALUE_REGISTERS } from '../x86/registers';
import { type ArgumentKey, readArgument } from './arguments';
import { leavesAlone } from './preserved-registers';
import { argumentOfMain, mainCalledBy } from './program-start';
import { replayArgument } from './replayed-arguments';
import { callSiteOf, type Routine, routineAt, type Transfer } from './routine';
import { tailGraphOf } from './tail-graph';
import { type Break, certainPathOf, type TailStep } from './tail-path';
import { watchedPathOf } from './tail-probes';
import { type Place, placeOfFrame, type Target, Targets } from './targets';

/** How many callers an entry value is followed through. */
const MAX_CALLER_DEPTH = 200;
/** Listing a frame follows a function pointer through far fewer callers, so that a deep stack stays quick. */
const POINTER_DEPTH_COST = 25;

type ArgumentReader = (key: ArgumentKey, depth: number) => Promise<Uint8Array | undefined>;
type Surroundings = Omit<LocationContext, 'entryRegister' | 'entryMemory' | 'parameterValue'>;

const UNKNOWN: ArgumentReader = async () => undefined;

abstract class Activation {
  private readonly entryValues = new Map<string, Promise<Uint8Array | undefined>>();

  protected abstract readonly surroundings: Surroundings;
  protected abstract readEntryValue: ArgumentReader;

  context(depth = 0): LocationContext {
    const read = (key: ArgumentKey): Promise<Uint8Array | undefined> =>
      (depth < MAX_CALLER_DEPTH ? this.remembered : UNKNOWN)(key, depth + 1);
    return {
      ...this.surroundings,
      entryRegister: (register) => read({ kind: 'register', register }),
      entryMemory: (register) => read({ kind: 'memory', register }),
      parameterValue: (originId) => read({ kind: 'parameter', originId }),
    };
  }

  /** The entry values of the run that this one began by `call`. */
  argumentsOf(call: Transfer): ArgumentReader {
    return (key, depth) => readArgument(call, key, this.context(depth));
  }

  private readonly remembered: ArgumentReader = (key, depth) =>
    memo(this.entryValues, JSON.stringify(key), () => this.readEntryValue(key, depth));
}

/** Its frame and registers are gone. Constants, read-only memory and entry values remain. */
export class TailActivation extends Activation {
  protected readonly surroundings: Surroundings;

  constructor(
    frame: MachineFrame,
    readonly loaded: LoadedModule,
    readonly step: TailStep,
    protected readEntryValue: ArgumentReader,
  ) {
    super();
    const { module, bias } = loaded;
    this.surroundings = {
      bias,
      cfa: undefined,
      frameBase: undefined,
      register: async () => undefined,
      readMemory: async (address, length) =>
        module.isReadOnly(Number(address - bias)) ? frame.machine.readMemory(address, length) : undefined,
    };
  }
}

interface History {
  /** The call that made the machine frame. */
  readonly call: Transfer | undefined;
  /** Oldest first. */
  readonly tailCalls: readonly (TailActivation | Break)[];
  readonly readEntryValue: ArgumentReader;
}

export class FrameActivation extends Activation {
  protected readonly surroundings: Surroundings;
  private knownHistory: Promise<History> | undefined;

  constructor(
    readonly frame: MachineFrame,
    readonly place: Place,
    private readonly pool: ValuePool | undefined,
  ) {
    super();
    const { loaded, address } = place;
    this.surroundings = {
      bias: loaded.bias,
      cfa: frame.cfa,
      frameBase: loaded.module.functionAt(address)?.frameBase,
      register: async (register) => (this.keeps(register) ? frame.register(register) : undefined),
      readMemory: (start, length) => frame.machine.readMemory(start, length),
    };
  }

  get routine(): Routine | undefined {
    return routineAt(this.place.loaded.module, this.place.address);
  }

  /** The call in progress. */
  get call(): Transfer | undefined {
    return this.frame.isCalling ? this.routine?.callBefore(this.place.address + 1) : undefined;
  }

  get history(): Promise<History> {
    return this.historyFor(0);
  }

  /** `depth` counts the newer frames whose question led here. */
  private historyFor(depth: number): Promise<History> {
    return (this.knownHistory ??= this.findHistory(depth));
  }

  protected readEntryValue: ArgumentReader = async (key, depth) =>
    (await this.historyFor(depth)).readEntryValue(key, depth);

  private keeps(register: number): boolean {
    if (!this.frame.isCalling || CALLEE_SAVED.has(register)) return true;
    const { call } = this;
    return call !== undefined && VALUE_REGISTERS.includes(register) && leavesAlone(call, register);
  }

  private async targetOf(call: Transfer, targets: Targets, depth: number): Promise<Target> {
    const stated = await targets.of(call);
    if (stated !== 'anywhere') return stated;
    const context = this.context(depth + POINTER_DEPTH_COST);
    const [operand] = call.instruction.operands;
    const described = callSiteOf(call)?.target;
    const register = operand?.kind === 'register' ? operand.register : undefined;
    // clang describes `call *8(%rax)` by the register alone, so only the instruction is believed there.
    const pointer =
      (register === undefined ? undefined : await context.register(register)) ??
      (described?.unit.compiler === 'gcc' ? await readValue(described, context) : undefined) ??
      (register === undefined ? undefined : await replayArgument(call, register, context));
    return pointer ? targets.at(toUnsigned(pointer)) : 'anywhere';
  }

  /** What the caller called, and with what. */
  private async findStart(
    callerFrame: MachineFrame,
    targets: Targets,
    depth: number,
  ): Promise<{ call?: Transfer; first: Target; read: ArgumentReader }> {
    const fromCaller: ArgumentReader = async (key, depth) => {
      const caller = activationOf(callerFrame, this.pool);
      return caller?.call && caller.argumentsOf(caller.call)(key, depth);
    };
    const main = await mainCalledBy(callerFrame);
    if (main !== undefined) {
      const read: ArgumentReader = async (key, depth) =>
        (key.kind === 'register' ? await argumentOfMain(this.frame.machine, key.register) : undefined) ??
        fromCaller(key, depth);
      return { first: await targets.at(main), read };
    }
    const caller = activationOf(callerFrame, this.pool);
    const call = caller?.call;
    return { call, first: call ? await caller.targetOf(call, targets, depth) : 'nowhere', read: fromCaller };
  }

  private async findHistory(depth: number): Promise<History> {
    const { frame, routine, pool } = this;
    const callerFrame = routine && (await frame.caller());
    const callerPlace = callerFrame?.isCalling ? placeOfFrame(callerFrame) : undefined;
    if (!routine || !callerFrame || !callerPlace) return { call: undefined, tailCalls: [], readEntryValue: UNKNOWN };
    const targets = new Targets(frame.machine, [this.place.loaded, callerPlace.loaded]);
    const { call, first, read } = await this.findStart(callerFrame, targets, depth);
    if (first === 'nowhere') return { call, tailCalls: [], readEntryValue: UNKNOWN };

    const graph = await tailGraphOf(first, routine, targets);
    const certain = certainPathOf(graph);
    const isSettled = certain.every((step) => typeof step !== 'string' && step.jumps.length === 1);
    const path = (pool && !isSettled ? await watchedPathOf(graph, frame, call, pool) : undefined) ?? certain;
    let readEntryValue = read;
    const tailCalls = path.map((step) => {
      const activation =
        typeof step === 'string'
          ? step
          : new TailActivation(frame, targets.loadedOf(step.routine), step, readEntryValue);
      const [jump, ...others] = typeof step === 'string' ? [] : step.jumps;
      readEntryValue =
        typeof activation !== 'string' && jump && others.length === 0 ? activation.argumentsOf(jump) : UNKNOWN;
      return activation;
    });
    return { call, tailCalls, readEntryValue };
  }
}

const activations = new WeakMap<MachineFrame, Map<ValuePool | undefined, FrameActivation | undefined>>();

/** Undefined for a frame outside every module. */
export function activationOf(frame: MachineFrame, pool: ValuePool | undefined): FrameActivation | undefined {
  const byPool = memo(activations, frame, () => new Map<ValuePool | undefined, FrameActivation | undefined>());
  return memo(byPool, pool, () => {
    const place = placeOfFrame(frame);
    return place && new FrameActivation(frame, place, pool);
  });
}
