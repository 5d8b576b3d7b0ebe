// Works out which breakpoints the program can test by itself, and keeps their hit counts in step.
import type { Analyzer } from '../../../../analysis/analyzer-interface';
import { memo } from '../../../../analysis/memo';
import type { Point } from '../../../../analysis/points/point';
import type { Breakpoint } from '../../breakpoints/breakpoint';
import type { PlacedSite } from '../../breakpoints/breakpoints';
import { hitsBeforeNextStop } from '../../breakpoints/hit-condition';
import { ARENA } from '../layout';
import { compileCondition, takesEdge } from './compile';
import type { Filter } from './filter';
import { NotCompiled } from './operands';
import { choice, ONE, ZERO, type Term } from './term';

const COUNTERS = (ARENA.headerSize - ARENA.countersField) / ARENA.counterSize;

export function isConditional({ request }: Breakpoint): boolean {
  return request.condition !== undefined || (request.hitCondition ?? '').trim() !== '';
}

export class Filters {
  /** By run-time address. */
  all = new Map<number, Filter>();
  /** Why a conditional breakpoint has a site with no filter. */
  reasons = new Map<Breakpoint, string>();
  /** By counter. */
  private counted: Breakpoint[] = [];
  private readonly terms = new WeakMap<Breakpoint, WeakMap<Point, Map<bigint, Promise<Term>>>>();
  private readonly ids = new Map<string, number>();

  constructor(private readonly analyzer: Analyzer) {}

  /** `sites` are by the addresses of their traps. */
  async update(sites: ReadonlyMap<bigint, readonly PlacedSite[]>): Promise<void> {
    [this.all, this.reasons, this.counted] = [new Map<number, Filter>(), new Map<Breakpoint, string>(), []];
    for (const [address, here] of sites) {
      // The program stops there every time anyway.
      if (!here.every(({ breakpoint, point }) => isConditional(breakpoint) || point?.isGuarded)) continue;
      try {
        const filter = await this.filterFor(address, here);
        if (filter.condition !== ONE || filter.counter !== undefined) this.all.set(Number(address), filter);
      } catch (error) {
        const reason = error instanceof NotCompiled ? error.message : 'its condition could not be compiled';
        for (const { breakpoint } of here) if (isConditional(breakpoint)) this.reasons.set(breakpoint, reason);
      }
    }
  }

  /** For each counter, how many hits cannot stop the program. */
  allowances(): number[] {
    return this.counted.map(({ request, hits }) => hitsBeforeNextStop(request.hitCondition, hits));
  }

  addHits(skipped: readonly number[]): void {
    for (const [counter, breakpoint] of this.counted.entries()) breakpoint.hits += skipped[counter] ?? 0;
  }

  private async filterFor(address: bigint, sites: readonly PlacedSite[]): Promise<Filter> {
    let condition: Term | undefined;
    for (const site of sites) {
      const term = await this.termFor(site);
      condition = condition ? choice(condition, ONE, term) : term;
    }
    const point = sites[0]!.point!;
    const bias = Number(sites[0]!.address) - point.address;
    const { owner } = point.scope.instance;
    const frameRule = owner.unit.module.frameRuleAt(Number(address) - bias);
    if (!frameRule) throw new NotCompiled('its function has no unwinding information');
    const counter = this.counterFor(sites);
    const text = JSON.stringify([address, condition, counter], (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
    const id = memo(this.ids, text, () => this.ids.size);
    return { id, owner, address: Number(address) - bias, bias, frameRule, condition: condition!, counter };
  }

  private termFor({ breakpoint, point, address, gate }: PlacedSite): Promise<Term> {
    if (!point) throw new NotCompiled('it is not at a statement of the source');
    const bias = address - BigInt(point.address);
    const { condition } = breakpoint.request;
    const byPoint = memo(this.terms, breakpoint, () => new WeakMap<Point, Map<bigint, Promise<Term>>>());
    const byBias = memo(byPoint, point, () => new Map<bigint, Promise<Term>>());
    return memo(byBias, bias, async () => {
      if (condition === undefined && !point.isGuarded) return ONE;
      const homes = await this.analyzer.homesAt(point);
      if (!homes) throw new NotCompiled('its line could not be analyzed');
      const term =
        condition === undefined ? (gate?.term ?? ONE) : await compileCondition(condition, point, bias, homes);
      return homes.edge ? choice(takesEdge(homes.edge), term, ZERO) : term;
    });
  }

  /** A stub may count only where each time that the condition holds is exactly one hit. */
  private counterFor(sites: readonly PlacedSite[]): number | undefined {
    const site = sites.find(({ breakpoint, gate }) => !gate && (breakpoint.request.hitCondition ?? '').trim() !== '');
    if (!site) return undefined;
    if (sites.length > 1 || site.point?.isGuarded)
      throw new NotCompiled('its hits cannot be told from other passings of the same instruction');
    if (this.counted.includes(site.breakpoint)) return this.counted.indexOf(site.breakpoint);
    if (this.counted.length === COUNTERS) throw new NotCompiled(`more than ${COUNTERS} breakpoints have hit counts`);
    return this.counted.push(site.breakpoint) - 1;
  }
}
