// Decides, before each run of the program, which probes get stubs. The rest stay traps.
import type { DebugFunction, FileAddress, Module } from '../../../analysis/dwarf/model';
import { FLAGS_REGISTER } from '../../../analysis/machine';
import { memo } from '../../../analysis/memo';
import { RAX, RCX, RSP } from '../../../analysis/x86/registers';
import type { Gdb } from '../../gdb/gdb';
import { ARENA, StoreAllocator, strideFor, STUB_DEPTH, type Layout } from './layout';
import { patchableCodeOf, type Obstacles, type PatchableCode } from './runs';
import { buildStub, type Stub, type StubPlan, type StubProbe } from './stubs';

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

/** `continue` lets the thread run freely, `finish` too but gdb must know its frame, and `instruction` steps it. */
export type PatchedMotion = 'continue' | 'finish' | 'instruction';

export interface PatchPlan {
  readonly newStubs: readonly Stub[];
  /** The addresses of the stubs to use. */
  readonly stubs: readonly number[];
}

interface Survey {
  readonly generation: number;
  readonly traps: readonly number[];
  readonly reentries: readonly number[];
  readonly pc: number;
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
  readonly stubs = new Map<string, number | undefined>();
  isFull = false;

  constructor(readonly number: number) {}
}

export const NO_PATCHES: PatchPlan = { newStubs: [], stubs: [] };

export class Patcher {
  private generation = new Generation(-1);

  constructor(private readonly gdb: Gdb) {}

  async plan(allSites: readonly Site[], thread: number, motion: PatchedMotion): Promise<PatchPlan> {
    const sites = allSites.filter(({ owner }) => !SYSTEM_LIBRARY.test(owner.unit.module.path));
    if (sites.length === 0) return NO_PATCHES;
    // Starting afresh loses all that stubs have recorded, so it has to win back a good part of the room.
    const inUse = sites.filter(({ layout }) => this.generation.stored.has(layout)).length;
    const startAfresh = this.generation.isFull && inUse < this.generation.stored.size * 0.75;
    const survey = await this.gdb.python<Survey | null>('probes_survey', { shape: ARENA, startAfresh }, { thread });
    if (!survey) return NO_PATCHES;
    if (survey.generation !== this.generation.number) this.generation = new Generation(survey.generation);

    const traps = [...survey.traps, ...(motion === 'instruction' ? [survey.pc] : [])];
    const reentries = [...survey.reentries, ...(motion === 'finish' ? [survey.pc] : [])];
    const byOwner = new Map<DebugFunction, Site[]>();
    for (const site of sites) memo(byOwner, site.owner, () => []).push(site);
    const obstacles = new Map<number, Obstacles>();
    const plan = { newStubs: [] as Stub[], stubs: [] as number[] };
    for (const [owner, group] of byOwner) {
      const bias = group[0]!.layout.address - group[0]!.address;
      const inFile = (addresses: number[]): Set<FileAddress> => new Set(addresses.map((address) => address - bias));
      const here = memo(obstacles, bias, () => ({ traps: inFile(traps), reentries: inFile(reentries) }));
      for (const stubPlan of this.stubPlans(owner, group, bias, here)) {
        const at = await this.stubFor(stubPlan, plan.newStubs);
        if (at !== undefined) plan.stubs.push(at);
      }
    }
    return plan;
  }

  private stubPlans(owner: DebugFunction, sites: readonly Site[], bias: number, obstacles: Obstacles): StubPlan[] {
    const code = patchableCodeOf(owner);
    const layouts = new Map(sites.map(({ address, layout }) => [address, layout]));
    const unstored = sites.filter((site) => !this.findStore(site, code)).map(({ address }) => address);
    const traps = unstored.length > 0 ? new Set([...obstacles.traps, ...unstored]) : obstacles.traps;
    const readsFlags = (address: FileAddress): boolean =>
      layouts.get(address)?.reads.some((read) => read.kind === 'register' && read.register === FLAGS_REGISTER) ?? false;
    const isObserved = (address: FileAddress): boolean => traps.has(address) || readsFlags(address);
    return code.runsFor([...layouts.keys()], { ...obstacles, traps }).map((run) => {
      const probes = new Map<FileAddress, StubProbe>();
      for (const { address } of run) {
        const layout = layouts.get(address);
        if (layout) probes.set(address, { layout, keepsFlags: code.flagsMatterAt(address, isObserved) });
      }
      return { module: owner.unit.module, bias, run, probes };
    });
  }

  private findStore({ address, layout }: Site, code: PatchableCode): boolean {
    const { generation } = this;
    if (generation.stored.has(layout)) return true;
    const { register, offset } = layout.frameRule;
    const isRing = code.mayRepeat(address);
    const stride = strideFor(layout.reads, isRing);
    if (stride === undefined || register === RAX || register === RCX) return false;
    const keyBelowFrame = offset + (register === RSP ? STUB_DEPTH : 0);
    layout.store = generation.stores.allocate({ isRing, stride, keyBelowFrame });
    if (layout.store) generation.stored.add(layout);
    else generation.isFull = true;
    return layout.store !== undefined;
  }

  private async stubFor(plan: StubPlan, newStubs: Stub[]): Promise<number | undefined> {
    const { stubs } = this.generation;
    const contents = [...plan.probes.values()].map(({ layout, keepsFlags }) => [layout.id, keepsFlags]);
    const key = JSON.stringify([plan.run[0]!.address + plan.bias, plan.run.length, contents]);
    if (!stubs.has(key)) {
      const stub = await this.build(plan);
      if (stub) newStubs.push(stub);
      stubs.set(key, stub?.at);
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
