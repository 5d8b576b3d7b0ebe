// A line that became a conditional move has its trap where every pass goes. A gate is a test, for a stub to try, that
// lets by the passes which skip the line. It may lie some instructions before the trap, which then goes in only for a
// thread that has halted between the two.
import type { Analyzer } from '../../../analysis/analyzer-interface';
import { memoPair } from '../../../analysis/memo';
import type { Point } from '../../../analysis/points/point';
import { setTraps } from '../../gdb/breakpoints';
import { compileCondition } from '../probes/conditions/compile';
import { choice, ONE, ZERO, type Term } from '../probes/conditions/term';
import type { Program } from '../program/program';
import type { Site } from './placer';

export interface Gate {
  readonly address: bigint;
  /** Zero only when this pass skips the line. */
  readonly term: Term;
}

export interface GatedSite extends Site {
  readonly gate?: Gate;
}

export class Gates {
  private readonly found = new WeakMap<Point, Map<bigint, Promise<Gate | undefined>>>();
  /** By thread, the traps that it is on its way to. */
  private readonly ahead = new Map<number, bigint[]>();
  private sent = '';

  constructor(private readonly analyzer: Analyzer) {}

  async of({ point, address }: Site): Promise<Gate | undefined> {
    if (!point?.isGuarded) return undefined;
    return memoPair(this.found, point, address, () => this.find(point, address).catch(() => undefined));
  }

  /** Call before the program moves, with where the threads that have halted now are. */
  open({ gdb, threads }: Program, sites: readonly GatedSite[], pcs: ReadonlyMap<number, bigint>): void {
    for (const [thread, pc] of pcs) {
      const passed = sites.filter(({ gate, address }) => gate && gate.address <= pc && pc < address);
      this.ahead.set(thread, [...new Set(passed.map(({ address }) => address))]);
    }
    for (const [thread, traps] of this.ahead) if (traps.length === 0 || !threads.has(thread)) this.ahead.delete(thread);
    const text = [...this.ahead].join(' ');
    if (text === this.sent) return;
    this.sent = text;
    const wishes = [...this.ahead].flatMap(([thread, traps]) => traps.map((address) => ({ address, thread })));
    setTraps(gdb, 'gates', wishes).catch(() => undefined);
  }

  /** The latest of the places where most tests can be tried. */
  private async find(point: Point, address: bigint): Promise<Gate | undefined> {
    const bias = address - BigInt(point.address);
    let [best, most]: [Gate | undefined, number] = [undefined, 0];
    for (const place of await this.analyzer.placesToTest(point)) {
      const compiled = place.tests.map(({ text, homes }) => compileCondition(text, point, bias, homes, 'source'));
      const terms = (await Promise.allSettled(compiled)).flatMap((one) => ('value' in one ? one.value : []));
      const term = terms.reduceRight((rest, first) => choice(first, rest, ZERO), ONE);
      if (terms.length > most) [best, most] = [{ address: bias + BigInt(place.address), term }, terms.length];
      if (most === place.tests.length) break;
    }
    return best;
  }
}
