// One step of one thread, in source order.
import type { FileAddress, Instance } from '../../../analysis/dwarf/model';
import type { SourceFrame, StackEntry } from '../../../analysis/frames/source-frame';
import { isWithin } from '../../../analysis/points/attribution';
import type { Point } from '../../../analysis/points/point';
import { setTraps, type TrapWish } from '../../gdb/breakpoints';
import { instructionAt } from '../../gdb/frames';
import type { StepBounds } from '../probes/probing';
import { runtimeAddress, type CodeAddress } from '../program/modules';
import type { Program } from '../program/program';
import { expandFrame } from '../run/call-stack';
import { ForkFollowed, type StopCause } from '../run/outcome';
import type { Runner } from '../run/runner';
import { GENERAL_REGISTERS, type GdbFrame } from '../run/snapshot';
import type { ReturnedCall } from '../stop';
import { entryPoints, isThunk } from './callee';
import { endsStep, planRoute, type Direction, type Origin } from './route';
import { Territory } from './territory';
import { WayOut, type Landing } from './way-out';

/** The one call on the line to step into. */
export type StepTarget = { readonly call: FileAddress } | { readonly instance: Instance };

export interface StepRequest {
  readonly direction: Direction;
  readonly byInstruction?: boolean;
  readonly target?: StepTarget;
}

/** The function that a step is going into. */
interface Entrance {
  readonly points: ReadonlyMap<Point, bigint>;
  readonly cfa: bigint | undefined;
}

const LONGEST_THUNK = 16;

export function originOf(entry: StackEntry | undefined): Origin | undefined {
  if (entry?.kind !== 'physical' && entry?.kind !== 'inlined') return undefined;
  const { scope, position, point }: SourceFrame = entry;
  return { instance: scope.instance, position, point };
}

export class Step {
  private readonly program: Program;
  private readonly territory: Territory;
  private direction: Direction;
  private target: StepTarget | undefined;
  private returned: ReturnedCall | undefined;
  private hasTraps = false;

  constructor(
    private readonly runner: Runner,
    private readonly thread: number,
    private readonly request: StepRequest,
  ) {
    this.program = runner.program;
    this.territory = new Territory(runner.program);
    ({ direction: this.direction, target: this.target } = request);
  }

  async perform(): Promise<StopCause> {
    try {
      // A thread that is shown between statements is already past those at its address.
      if (!this.runner.pointOf(this.thread)) await this.runner.visit(this.thread);
      await (this.request.byInstruction && this.direction !== 'out' ? this.stepInstruction() : this.stepSource());
      return { reason: 'step', thread: this.thread, returned: this.returned };
    } catch (error) {
      if (!(error instanceof ForkFollowed)) throw error;
      return await new Step(this.runner, error.thread, { direction: 'over' }).perform();
    } finally {
      if (this.hasTraps) this.setTraps([]);
    }
  }

  private async stepInstruction(): Promise<void> {
    const { text } = await instructionAt(this.program.gdb, this.thread, (await this.top()).pc);
    await this.runner.move('instruction', this.thread);
    if (this.direction === 'over' && /^(\w+ +)*call/.test(text))
      await this.leave(await WayOut.of(await this.top(), true));
    await this.runner.visit(this.thread);
  }

  private async stepSource(): Promise<void> {
    const frame = await this.top();
    const [entry] = await expandFrame(frame, this.runner.pointOf(this.thread));
    await this.territory.survey(frame, entry);
    const origin = originOf(entry);
    const leavesFrame = this.direction === 'out' && !origin?.instance.caller;
    let landing: Landing | undefined;
    if (leavesFrame || !this.territory.hasEntry(entry)) landing = await this.stepOutOfFrame(frame, origin);
    else landing = origin ? await this.stepWithin(origin) : await this.stepAsGdbDoes();
    while (landing) landing = await this.goOnInCaller(landing);
  }

  private async stepOutOfFrame(frame: GdbFrame, origin: Origin | undefined): Promise<Landing> {
    const landing = await this.leave(await WayOut.of(frame, true));
    if (landing.kind === 'returned' && this.direction === 'out') {
      const name = origin?.instance.name ?? frame.description.name ?? 'function';
      this.returned = { thread: this.thread, calleeAddress: frame.pc, name };
    }
    return landing;
  }

  private async goOnInCaller({ isAfterCall }: Landing): Promise<Landing | undefined> {
    const top = await this.top();
    const [entry] = this.territory.mayHave(top.pc)
      ? await expandFrame(isAfterCall ? top.asCalling() : top, undefined)
      : [];
    const origin = originOf(entry);
    if (this.direction === 'out' && (this.territory.beganOutside || this.territory.hasEntry(entry))) {
      await this.runner.visit(
        this.thread,
        (point) => origin !== undefined && isWithin(origin.instance, point.scope.instance),
      );
      return undefined;
    }
    this.returned = undefined;
    if (!this.territory.hasEntry(entry)) return this.leave(await WayOut.of(top, true));
    if (this.target) [this.direction, this.target] = ['over', undefined];
    if (origin) return this.stepWithin(origin);
    await this.runner.visit(this.thread);
    return undefined;
  }

  /** Steps in the newest activation. Returns how it was left, or undefined when the step is over. */
  private async stepWithin(origin: Origin): Promise<Landing | undefined> {
    const frame = await this.top();
    const { owner } = origin.instance;
    const isEnd = (point: Point): boolean => point.scope.instance.owner === owner && this.isEnd(origin, point);
    let entrance: Entrance | undefined;
    const accepts = async (point: Point): Promise<boolean> =>
      (entrance?.points.has(point) === true && (await this.top()).cfa === entrance.cfa) ||
      (isEnd(point) && (await this.top()).cfa === frame.cfa);
    if (await this.runner.visit(this.thread, accepts)) return undefined;

    const code = this.program.modules.codeAt(frame.pc);
    const last = (await this.runner.pointsAt(frame.pc)).at(-1);
    const home = this.direction === 'in' ? undefined : origin.instance;
    const route = code && (await planRoute(this.program.analyzer, code, last, isEnd, home).catch(() => undefined));
    if (!route) return this.direction === 'out' ? this.leave(await WayOut.of(frame, true)) : this.stepAsGdbDoes();
    const calls = new Set([...route.calls].filter((call) => this.entersAt(call)));
    const stops = [...route.stops].map(({ address }) => address);
    const traps = [...stops, ...calls, ...route.exits].map((address) => this.trapIn(frame, { ...code, address }));
    const wayOut = await WayOut.of(await this.top(), route.calls.size + route.exits.size > 0);

    for (let top = await this.top(); ; top = await this.top()) {
      const address = top.cfa === frame.cfa ? Number(top.pc - code.loaded.bias) : -1;
      if (route.exits.has(address) || calls.has(address)) {
        const { pc } = await this.runner.move('instruction', this.thread);
        const isExit = route.exits.has(address);
        const next = Number(pc - code.loaded.bias);
        if (isExit && owner.ranges.some(({ start, end }) => next >= start && next < end))
          return this.stepWithin(origin);
        const found = this.entersAt(address) ? await this.findEntrance() : undefined;
        if (found === 'here') return undefined;
        // After a tail call this function's code can only run for another activation.
        if (isExit) return this.leave(wayOut, found);
        entrance = found;
      } else {
        const ends = { cfa: frame.cfa, addresses: traps.map((trap) => trap.address) };
        await this.run([...traps, ...this.trapsFor(entrance), ...wayOut.traps], { home, ends });
        const landing = await wayOut.check(await this.top());
        if (landing) return landing.kind === 'same' ? this.stepWithin(origin) : landing;
      }
      if (await this.runner.visit(this.thread, this.territory.mayHave((await this.top()).pc) ? accepts : undefined))
        return undefined;
    }
  }

  /** Runs until the activation is left, or until a function that it has jumped to is entered. */
  private leave(wayOut: WayOut): Promise<Landing>;
  private leave(wayOut: WayOut, entrance: Entrance | undefined): Promise<Landing | undefined>;
  private async leave(wayOut: WayOut, entrance?: Entrance): Promise<Landing | undefined> {
    const accepts = async (point: Point): Promise<boolean> =>
      entrance?.points.has(point) === true && (await this.top()).cfa === entrance.cfa;
    for (;;) {
      if (await this.runner.visit(this.thread, entrance && accepts)) return undefined;
      await this.run([...this.trapsFor(entrance), ...wayOut.traps]);
      const landing = await wayOut.check(await this.top());
      if (landing && landing.kind !== 'same') return landing;
    }
  }

  /** For code whose lines gdb knows and Candor does not, such as assembly. */
  private async stepAsGdbDoes(): Promise<Landing | undefined> {
    const { cfa } = await this.top();
    for (;;) {
      this.setTraps([]);
      const halt = await this.runner.move(this.direction === 'in' ? 'line-into' : 'line', this.thread);
      if (halt.thread === this.thread && halt.reason === 'end-stepping-range') break;
      // A halt for Candor's own needs cut gdb's step short, perhaps inside a call.
      for (let top = await this.top(); (top.cfa ?? 0n) < (cfa ?? 0n); top = await this.top()) {
        const landing = await this.leave(await WayOut.of(top, true));
        if (landing.kind === 'unwound') return landing;
      }
    }
    await this.runner.visit(this.thread, () => true);
    return undefined;
  }

  /** With the thread at the first instruction of a callee. `here` is code that only gdb has lines for. */
  private async findEntrance(): Promise<Entrance | 'here' | undefined> {
    for (let count = 0; count < LONGEST_THUNK && isThunk(this.program, (await this.top()).pc); count++) {
      await this.runner.move('instruction', this.thread);
    }
    const top = await this.top();
    if (!this.territory.mayHave(top.pc)) return undefined;
    const points = [...(await entryPoints(this.program, top.pc).catch(() => []))];
    if (points.length === 0)
      return this.territory.hasEntry({ kind: 'foreign', machineFrame: top }) ? 'here' : undefined;
    return {
      points: new Map(points.filter(([point]) => this.territory.hasFile(point.position.file.path))),
      cfa: top.cfa,
    };
  }

  private isEnd(origin: Origin, point: Point): boolean {
    if (!this.territory.hasFile(point.position.file.path)) return false;
    if (!this.target) return endsStep(this.direction, origin, point);
    return (
      endsStep('over', origin, point) ||
      ('instance' in this.target && isWithin(point.scope.instance, this.target.instance))
    );
  }

  private entersAt(call: FileAddress): boolean {
    return this.direction === 'in' && (!this.target || ('call' in this.target && this.target.call === call));
  }

  private trapIn({ cfa }: GdbFrame, { loaded, address }: CodeAddress): TrapWish {
    const rule = loaded.module.frameRuleAt(address);
    const register = rule && GENERAL_REGISTERS[rule.register];
    const floor = register && cfa !== undefined ? { register, atLeast: cfa - BigInt(rule.offset) } : undefined;
    return { address: runtimeAddress(loaded, address), thread: this.thread, floor };
  }

  private trapsFor(entrance: Entrance | undefined): TrapWish[] {
    return [...(entrance?.points.values() ?? [])].map((address) => ({ address, thread: this.thread }));
  }

  private async run(traps: readonly TrapWish[], bounds?: StepBounds): Promise<void> {
    this.setTraps(traps);
    await this.runner.move('continue', this.thread, bounds);
  }

  /** gdb obeys in order, so nothing need wait for this. It fails only with a gdb that cannot move the program either. */
  private setTraps(traps: readonly TrapWish[]): void {
    this.hasTraps = true;
    setTraps(this.program.gdb, 'step', traps).catch(() => undefined);
  }

  private top(): Promise<GdbFrame> {
    return this.runner.snapshot.top(this.thread);
  }
}
