import { createHash } from 'node:crypto';

/** Repeatable choices: the same seed gives the same sequence on every machine. */
export class Random {
  private draws = 0;

  constructor(private readonly seed: string) {}

  /** From `low` to `high`, both included. */
  between(low: number, high: number): number {
    const bits = createHash('md5').update(`${this.seed}/${this.draws++}`).digest().readUInt32LE();
    return low + (bits % (high - low + 1));
  }

  chance(percent: number): boolean {
    return this.between(1, 100) <= percent;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)]!;
  }

  /** Runs one of the actions, chosen in proportion to its weight. */
  choose<T>(...options: [weight: number, action: () => T][]): T {
    const weighted = options.flatMap(([weight, action]) => Array<() => T>(weight).fill(action));
    return this.pick(weighted)();
  }

  shuffled<T>(items: readonly T[]): T[] {
    const rest = [...items];
    return items.map(() => rest.splice(this.between(0, rest.length - 1), 1)[0]!);
  }
}
