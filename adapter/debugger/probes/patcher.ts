// Decides, before each run of the program, which probes get stubs. The rest stay traps.
import type { DebugFunction, FileAddress, Module } from '../../../analysis/dwarf/model';
import { FLAGS_REGISTER } from '../../../analysis/machine';
import { memo } from '../../../analysis/memo';
import { RAX, RSP } from '../../../analysis/x86/registers';
import type { Gdb } from '../../gdb/gdb';
import { mayFault, type Filter } from './conditions/filter';
import { ARENA, StoreAllocator, strideFor, STUB_DEPTH, type Layout } from './layout';
import { JUMP_SIZE, patchableCodeOf, type Obstacles, type PatchableCode } from './runs';
import { buildStub, type Stub, type StubFilter, type StubPlan, type StubProbe } from './stubs';

const CODE_REGION_SIZE = 1 << 20;
const STUB_ALIGNMENT = 32;

/** These run without a thread descriptor or with signals half delivered, and gdb keeps traps of its own in them. */
const SYSTEM_LIBRARY = /\/(ld-|lib(c|pthread|gcc_s|stdc\+\+|unwind|[atl]san)[.-])[^/]*$/;

/** A probed address of the running program. */
export interface Site {
  readonly owner: DebugFunction;
  readonly address: FileAddress;
  readonly layout: Layout;
}

export type PatchedMotion = 'continue' | 'instruction';

export interface PatchPlan {
  readonly newStubs: readonly Stub[];
  readonly stubs: readonly Stub[];
  readonly arena?: number;
}

interface Survey {
  readonly generation: number;
  /** Traps that only the user's breakpoints want, and then all others. */
  readonly breakpoints: readonly number[];
  readonly traps: readonly number[];
  readonly reentries: readonly number[];
  readonly pc: number;
  readonly stopsOnFaults: boolean;
}

/** What one function should have. */
interface Wishes {
  readonly bias: number;
  readonly layouts: Map<FileAddress, Layout>;
  readonly filters: Map<FileAddress, Filter>;
}

interface CodeRegion {
  next: number;
  readonly end: number;
  readonly arena: number;
}

/** All that lasts as long as one arena. */
class Generation {
  readonly stores = new StoreAllocator();
  readonly stored = new Set<Layout>();
  /** Undefined for a module that has no room near it. */
  readonly regions = new Map<Module, CodeRegion | undefined>();
  /** By what they hold. Undefined for one that could not be built. */
  readonly stubs = new Map<string, Stub | undefined>();
  /** The latest for each function, with what they were made from. */
  readonly plans = new WeakMap<DebugFunction, { key: string; plans: readonly StubPlan[] }>();
  isFull = false;

  constructor(readonly number: number) {}
}

export const NO_PATCHES: PatchPlan = { newStubs: [], stubs: [] };

export class Patcher {
  private generation = new Generation(-1);

  constructor(private readonly gdb: Gdb) {}

  async plan(
    sites: readonly Site[],
    filters: readonly Filter[],
    thread: number,
    motion: PatchedMotion,
  ): Promise<PatchPlan> {
    const isPatchable = ({ owner }: Site | Filter): boolean => !SYSTEM_LIBRARY.test(owner.unit.module.path);
    if (![...sites, ...filters].some(isPatchable)) return NO_PATCHES;
    const survey = await this.survey(sites, filters, thread);
    if (!survey) return NO_PATCHES;
    const fixedTraps = new Set([...survey.traps, ...(motion === 'instruction' ? [survey.pc] : [])]);
    const breakpoints = new Set(survey.breakpoints);

    const byOwner = new Map<DebugFunction, Wishes>();
    const wishesOf = (owner: DebugFunction, bias: number): Wishes =>
      memo(byOwner, owner, () => ({ bias, layouts: new Map(), filters: new Map() }));
    for (const { owner, address, layout } of sites.filter(isPatchable))
      wishesOf(owner, layout.address - address).layouts.set(address, layout);
    for (const filter of filters.filter(isPatchable)) {
      if ((survey.stopsOnFaults || !mayFault(filter)) && breakpoints.delete(filter.address + filter.bias))
        wishesOf(filter.owner, filter.bias).filters.set(filter.address, filter);
    }

    const obstacles = new Map<number, Obstacles>();
    const plan = { newStubs: [] as Stub[], stubs: [] as Stub[] };
    for (const [owner, wishes] of byOwner) {
      const inFile = (addresses: readonly number[]): Set<FileAddress> =>
        new Set(addresses.map((address) => address - wishes.bias));
      const here = memo(obstacles, wishes.bias, () => ({
        traps: inFile([...fixedTraps, ...breakpoints]),
        reentries: inFile(survey.reentries),
      }));
      for (const stubPlan of this.keptPlans(owner, wishes, here)) {
        const stub = await this.stubFor(stubPlan, plan.newStubs);
        if (stub) plan.stubs.push(stub);
      }
    }
    return { ...plan, arena: [...this.generation.regions.values()].find(Boolean)?.arena };
  }

  private async survey(sites: readonly Site[], filters: readonly Filter[], thread: number): Promise<Survey | null> {
    const { stored, isFull, number } = this.generation;
    // Starting afresh loses all that stubs have recorded, so it has to win back a good part of the room.
    const startAfresh = isFull && sites.filter(({ layout }) => stored.has(layout)).length < stored.size * 0.75;
    const request = { shape: ARENA, startAfresh, asksOfFaults: filters.some(mayFault) };
    const survey = await this.gdb.ask<Survey | null>('probes_survey', request, { thread });
    if (survey && survey.generation !== number) this.generation = new Generation(survey.generation);
    return survey;
  }

  /** From one run to the next, most functions want the same. */
  private keptPlans(owner: DebugFunction, wishes: Wishes, obstacles: Obstacles): readonly StubPlan[] {
    const isNear = (address: FileAddress): boolean =>
      owner.ranges.some(({ start, end }) => address >= start && address < end + JUMP_SIZE);
    const key = [
      [wishes.bias, ...Array.from(wishes.layouts.values(), ({ id }) => id)],
      Array.from(wishes.filters.values(), ({ id }) => id),
      [...obstacles.traps].filter(isNear),
      [...obstacles.reentries].filter(isNear),
    ].join(' ');
    let kept = this.generation.plans.get(owner);
    if (kept?.key !== key)
      this.generation.plans.set(owner, (kept = { key, plans: this.stubPlans(owner, wishes, obstacles) }));
    return kept.plans;
  }

  private stubPlans(owner: DebugFunction, { bias, layouts, filters }: Wishes, obstacles: Obstacles): StubPlan[] {
    const code = patchableCodeOf(owner);
    const unstored = [...layouts].flatMap(([address, layout]) =>
      this.findStore(address, layout, code) ? [] : address,
    );
    const traps = unstored.length > 0 ? new Set([...obstacles.traps, ...unstored]) : obstacles.traps;
    const readsFlags = (address: FileAddress): boolean =>
      layouts.get(address)?.reads.some((read) => read.kind === 'register' && read.register === FLAGS_REGISTER) ?? false;
    const isObserved = (address: FileAddress): boolean =>
      traps.has(address) || filters.has(address) || readsFlags(address);
    return code.runsFor([...layouts.keys(), ...filters.keys()], { ...obstacles, traps }).map((run) => {
      const plan = { probes: new Map<FileAddress, StubProbe>(), filters: new Map<FileAddress, StubFilter>() };
      for (const { address } of run) {
        const [layout, filter] = [layouts.get(address), filters.get(address)];
        if (layout) plan.probes.set(address, { layout, keepsFlags: code.flagsMatterAt(address, isObserved) });
        const isObservedLater = (at: FileAddress): boolean => (at === address ? readsFlags(at) : isObserved(at));
        if (filter) plan.filters.set(address, { filter, keepsFlags: code.flagsMatterAt(address, isObservedLater) });
      }
      return { module: owner.unit.module, bias, run, ...plan };
    });
  }

  private findStore(address: FileAddress, layout: Layout, code: PatchableCode): boolean {
    const { generation } = this;
    if (generation.stored.has(layout)) return true;
    const { register, offset } = layout.frameRule;
    const isRing = code.mayRepeat(address);
    const stride = strideFor(layout.reads, isRing);
    if (stride === undefined || register === RAX) return false;
    const keyBelowFrame = offset + (register === RSP ? STUB_DEPTH : 0);
    layout.store = generation.stores.allocate({ isRing, stride, keyBelowFrame });
    if (layout.store) generation.stored.add(layout);
    else generation.isFull = true;
    return layout.store !== undefined;
  }

  private async stubFor(plan: StubPlan, newStubs: Stub[]): Promise<Stub | undefined> {
    const { stubs } = this.generation;
    const contents = [...plan.probes.values()].map(({ layout, keepsFlags }) => [layout.id, keepsFlags]);
    const filters = [...plan.filters.values()].map(({ filter, keepsFlags }) => [filter.id, keepsFlags]);
    const key = JSON.stringify([plan.run[0]!.address + plan.bias, plan.run.length, contents, filters]);
    if (!stubs.has(key)) {
      const stub = await this.build(plan);
      if (stub) newStubs.push(stub);
      stubs.set(key, stub);
    }
    return stubs.get(key);
  }

  private async build(plan: StubPlan): Promise<Stub | undefined> {
    const { regions } = this.generation;
    for (const needsRegion of [!regions.has(plan.module), true]) {
      if (needsRegion) regions.set(plan.module, await this.mapRegion(plan.run[0]!.address + plan.bias));
      const region = regions.get(plan.module);
      const stub = region && tryToBuild(plan, region);
      if (!stub) return undefined;
      region.next += Math.ceil(stub.code.length / 2 / STUB_ALIGNMENT) * STUB_ALIGNMENT;
      if (region.next <= region.end) return stub;
    }
    return undefined;
  }

  private async mapRegion(near: number): Promise<CodeRegion | undefined> {
    const mapped = await this.gdb.python<[number, number] | null>('probes_map_code', { near, size: CODE_REGION_SIZE });
    return mapped ? { next: mapped[0], end: mapped[0] + CODE_REGION_SIZE, arena: mapped[1] } : undefined;
  }
}

function tryToBuild(plan: StubPlan, { next, arena }: CodeRegion): Stub | undefined {
  try {
    return buildStub(plan, next, arena);
  } catch {
    // The encoder refuses an instruction whose target is out of reach, and its probes stay traps.
    return undefined;
  }
}
