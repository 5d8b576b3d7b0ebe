// Coverage is counted in bytes of code, summed over variables, as llvm-dwarfdump counts it.

export const MEASURES = ['compiler', 'withEntryValues', 'recovered'] as const;
export type Measure = (typeof MEASURES)[number];

export type Counts = Record<Measure | 'variables' | 'scope' | 'stale', number>;

export interface Figures {
  readonly variables: number;
  readonly bytes: Omit<Counts, 'variables'>;
  /** Of `bytes.scope`, to two decimals; 100 when that is 0. */
  readonly percent: Record<Measure | 'stale', number>;
}

export const emptyCounts = (): Counts => ({
  variables: 0,
  scope: 0,
  compiler: 0,
  withEntryValues: 0,
  recovered: 0,
  stale: 0,
});

export function addTo(sum: Counts, counts: Counts): void {
  for (const key of Object.keys(sum) as (keyof Counts)[]) sum[key] += counts[key];
}

export function figuresOf({ variables, ...bytes }: Counts): Figures {
  // Rounded down, so that 100 means all.
  const share = (part: number): number => (bytes.scope > 0 ? Math.floor((part * 10000) / bytes.scope) / 100 : 100);
  const percent = {
    compiler: share(bytes.compiler),
    withEntryValues: share(bytes.withEntryValues),
    recovered: share(bytes.recovered),
    stale: bytes.stale && share(bytes.stale),
  };
  return { variables, bytes, percent };
}

export type Bucket = Record<Measure, number> & { readonly covered: string };

/** How many variables have each share of their scope covered. */
export class Histogram {
  readonly buckets: Bucket[] = [
    '0%',
    ...Array.from({ length: 10 }, (_, tenth) => `${tenth * 10 || '>0'}-${tenth * 10 + 10}%`),
    '100%',
  ].map((covered) => ({ covered, compiler: 0, withEntryValues: 0, recovered: 0 }));

  add(counts: Counts): void {
    for (const measure of MEASURES) {
      const bucket = counts[measure] === 0 ? 0 : Math.min(Math.floor((counts[measure] * 10) / counts.scope) + 1, 11);
      this.buckets[bucket]![measure]++;
    }
  }
}
