// Keeps the process's traps in line with the user's breakpoints, and decides what a hit means.
import type { DebugFunction, Module } from '../../../analysis/dwarf/model';
import { memo } from '../../../analysis/memo';
import type { Point } from '../../../analysis/points/point';
import { setTraps } from '../../gdb/breakpoints';
import type { ThreadHalt } from '../../gdb/exec';
import type { Program } from '../program/program';
import { describeCppException } from '../run/exceptions';
import type { LiveStop } from '../run/live-stop';
import type { StopCause } from '../run/outcome';
import { isAlive } from './activation';
import type { Breakpoint, BreakpointList, BreakpointRequest, BreakpointStatus } from './breakpoint';
import type { GatedSite, Gates } from './gates';
import { HIT_CONDITION_HELP, parseHitCondition } from './hit-condition';
import { NumberedBreakpoints } from './numbered';
import type { CodeRequest, Placer } from './placer';
import { pullTrigger, type LogMessage } from './trigger';

export interface BreakpointListener {
  changed(breakpoint: Breakpoint): void;
  log(message: LogMessage): void;
  notify(message: string): void;
}

export interface PlacedSite extends GatedSite {
  readonly breakpoint: Breakpoint;
}

export class Breakpoints {
  /** The functions with copies of a breakpoint's line that are not yet among `placed`. */
  postponed: readonly DebugFunction[] = [];
  /** The sites by where the program first halts for them: at their gates, if they have any. */
  byTrap: ReadonlyMap<bigint, readonly PlacedSite[]> = new Map();
  private sites = new Map<bigint, PlacedSite[]>();
  private readonly reported = new WeakMap<Breakpoint, BreakpointStatus>();
  private slow: ReadonlyMap<Breakpoint, string> = new Map();
  private numbered: NumberedBreakpoints | undefined;
  private entry: Breakpoint | undefined;

  constructor(
    private readonly list: BreakpointList,
    private readonly placer: Placer,
    private readonly gates: Gates | undefined,
    private readonly listener: BreakpointListener,
  ) {}

  /** The points of the user's breakpoints in the code that is loaded. */
  get placed(): { breakpoint: Breakpoint; point: Point }[] {
    return [...this.sites.values()].flat().flatMap(({ breakpoint, point }) => (point ? [{ breakpoint, point }] : []));
  }

  /** Call before the program moves, with where the threads that have halted now are. */
  openGates(program: Program, pcs: ReadonlyMap<number, bigint>): void {
    this.gates?.open(program, [...this.sites.values()].flat(), pcs);
  }

  /** Says why the conditions of these breakpoints halt the program at each hit. */
  noteSlow(reasons: ReadonlyMap<Breakpoint, string>): void {
    const affected = [...this.slow.keys(), ...reasons.keys()];
    this.slow = reasons;
    for (const breakpoint of this.list.all.filter((each) => affected.includes(each)))
      this.report(breakpoint, this.reported.get(breakpoint) ?? breakpoint.status);
  }

  get willStopAtEntry(): boolean {
    return this.entry?.status.isVerified ?? false;
  }

  stopAtEntry(isWanted: boolean): void {
    this.entry = isWanted ? { id: 0, request: { kind: 'entry' }, status: { isVerified: false }, hits: 0 } : undefined;
  }

  hasPointAt(address: bigint): boolean {
    return this.sites.get(address)?.some(({ point }) => point) ?? false;
  }

  at(address: bigint, point: Point | undefined): Breakpoint[] {
    const sites = this.sites.get(address)?.filter((site) => site.point === point) ?? [];
    return [...new Set(sites.map(({ breakpoint }) => breakpoint))];
  }

  async preview(executable: Module | undefined): Promise<void> {
    for (const breakpoint of this.usable()) {
      const { request } = breakpoint;
      if (isInCode(request)) this.report(breakpoint, await this.placer.preview(request, executable));
    }
  }

  /** The process must be halted. */
  async install(program: Program): Promise<void> {
    const breakpoints = this.usable();
    const [sites, byTrap] = [new Map<bigint, PlacedSite[]>(), new Map<bigint, PlacedSite[]>()];
    const gates = program.threads.oneOfEachProcess().size > 1 ? undefined : this.gates;
    const statuses = new Map<Breakpoint, BreakpointStatus>();
    const postponed = [];
    for (const breakpoint of breakpoints) {
      if (!isInCode(breakpoint.request)) continue;
      const resolution = await this.placer.resolve(breakpoint.request, program);
      statuses.set(breakpoint, resolution.status);
      postponed.push(...(resolution.postponed ?? []));
      for (const site of resolution.sites) {
        // A condition is tested at the site itself, and is likely to be the rarer.
        const gate = breakpoint.request.condition === undefined ? await gates?.of(site) : undefined;
        memo(sites, site.address, () => []).push({ ...site, breakpoint, gate });
        memo(byTrap, (gate ?? site).address, () => []).push({ ...site, breakpoint, gate });
      }
    }
    const refused = await setTraps(
      program.gdb,
      'breakpoints',
      [...byTrap.keys()].map((address) => ({ address })),
    );
    for (const { breakpoint } of refused.flatMap((address) => byTrap.get(address) ?? [])) {
      statuses.set(breakpoint, { isVerified: false, message: 'There is no code at that address.' });
    }
    [this.sites, this.byTrap] = [sites, byTrap];
    this.postponed = postponed;
    this.numbered ??= new NumberedBreakpoints(program.gdb, (message) => this.listener.notify(message));
    const numbered = await this.numbered.sync(breakpoints.filter(({ request }) => !isInCode(request)));
    for (const [breakpoint, status] of [...statuses, ...numbered]) this.report(breakpoint, status);
  }

  refuseAll(message: string): void {
    for (const breakpoint of this.list.all) this.report(breakpoint, { isVerified: false, message });
  }

  /** The addresses that they watch mean nothing in a new image. */
  async endDataBreakpoints(): Promise<void> {
    for (const breakpoint of this.list.all) {
      if (breakpoint.request.kind === 'data') await this.endWatch(breakpoint, 'The process has run another program.');
    }
  }

  async judge(candidates: readonly Breakpoint[], stop: LiveStop): Promise<StopCause | undefined> {
    const breakpoints = [];
    const notes = [];
    let text: string | undefined;
    for (const breakpoint of candidates) {
      if (breakpoint.request.kind === 'entry') continue;
      const { stops, note, remark, log } = await pullTrigger(breakpoint, stop);
      if (log !== undefined) this.listener.log(log);
      if (note !== undefined) notes.push(note);
      text ??= remark;
      if (stops) breakpoints.push(breakpoint);
    }
    for (const note of notes) this.listener.notify(note);
    const isEntry = this.entry !== undefined && candidates.includes(this.entry);
    if (isEntry) this.entry = undefined;
    if (breakpoints.length > 0)
      return { reason: 'breakpoint', thread: stop.thread, breakpoints, text: notes[0] ?? text };
    return isEntry ? { reason: 'entry', thread: stop.thread } : undefined;
  }

  /** For a halt at a watchpoint or catchpoint, or at a breakpoint that the user set with a gdb command. */
  async judgeNumbered(halt: ThreadHalt, stop: LiveStop): Promise<StopCause | undefined> {
    const { thread } = stop;
    const breakpoint = this.numbered?.withNumber(halt.breakpoint ?? 0);
    if (!breakpoint) return { reason: 'breakpoint', thread, breakpoints: [] };
    const { request } = breakpoint;
    if (
      request.kind === 'data' &&
      request.memory.activation &&
      !(await isAlive(request.memory.activation, stop.machine))
    ) {
      await this.endWatch(breakpoint, `The function that had ${request.memory.name} has returned.`);
      return undefined;
    }
    const cause = await this.judge([breakpoint], stop);
    if (!cause) return undefined;
    if (request.kind === 'exception') {
      return { reason: 'exception', thread, exception: await describeCppException(stop.gdb, thread, request.event) };
    }
    const verb = halt.change?.old === undefined ? 'accessed' : 'changed';
    return {
      ...cause,
      text: cause.text ?? (request.kind === 'data' ? `${request.memory.name} was ${verb}.` : undefined),
    };
  }

  private async endWatch(breakpoint: Breakpoint, message: string): Promise<void> {
    await this.numbered?.disarm(breakpoint);
    this.report(breakpoint, { isVerified: false, message });
  }

  private usable(): Breakpoint[] {
    const usable = this.list.all.filter((breakpoint) => {
      const message = problemWith(breakpoint.request);
      if (message !== undefined) this.report(breakpoint, { isVerified: false, message });
      return message === undefined;
    });
    return this.entry ? [...usable, this.entry] : usable;
  }

  private report(breakpoint: Breakpoint, placed: BreakpointStatus): void {
    this.reported.set(breakpoint, placed);
    const reason = placed.isVerified ? this.slow.get(breakpoint) : undefined;
    const note = `This breakpoint is slow, because ${reason}.`;
    const status = reason ? { ...placed, message: placed.message ? `${placed.message} ${note}` : note } : placed;
    if (JSON.stringify(status) === JSON.stringify(breakpoint.status)) return;
    breakpoint.status = status;
    if (breakpoint.request.kind !== 'entry') this.listener.changed(breakpoint);
  }
}

function isInCode(request: BreakpointRequest): request is CodeRequest {
  return ['line', 'function', 'entry', 'instruction'].includes(request.kind);
}

function problemWith(request: BreakpointRequest): string | undefined {
  if (request.kind === 'invalid') return request.problem;
  return parseHitCondition(request.hitCondition) ? undefined : HIT_CONDITION_HELP;
}
