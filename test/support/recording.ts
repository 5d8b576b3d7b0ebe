// One run through a program's marked lines, with what Candor showed at each stop.
import assert from 'node:assert/strict';
import { Client, type Variable } from './client';
import { lineOf } from './programs';
import type { ReferenceStop } from './reference';

export type Shown = Record<string, Pick<Variable, 'value' | 'currency'>>;

export interface Recording {
  stops: Record<string, Shown[]>;
  /** What each marker's breakpoint said when it was set. */
  notes: Record<string, string | undefined>;
  output: string;
  exitCode: number;
}

/** `watches` gives each marker's expressions, which are recorded beside its variables. */
export async function record(
  program: string,
  source: string,
  watches: Record<string, string[]>,
  launch = {},
): Promise<Recording> {
  const markers = Object.keys(watches);
  const stops = Object.fromEntries(markers.map((marker) => [marker, [] as Shown[]]));
  const notes: Recording['notes'] = {};
  const client = new Client();
  await client.start({ program, ...launch }, async () => {
    (await client.setBreakpoints(source, markers)).forEach(({ message }, at) => (notes[markers[at]] = message));
  });
  while (await client.stoppedOrEnded()) {
    const { line, id } = await client.top();
    const marker = markers.find((each) => lineOf(source, each) === line);
    assert.ok(marker, `stopped at line ${line}, which has no breakpoint`);
    const shown: Shown = await client.locals();
    for (const expression of watches[marker]) {
      const { result, ...rest } = (await client.request('evaluate', {
        expression,
        frameId: id,
        context: 'watch',
      })) as never;
      shown[expression] = { value: result, currency: (rest as Variable).currency };
    }
    stops[marker].push(shown);
    await client.request('continue', { threadId: client.threadId });
  }
  const recording = {
    stops,
    notes,
    exitCode: client.events('exited')[0]?.body.exitCode,
    output: client.output('stdout'),
  };
  await client.close();
  return recording;
}

export const isClaimed = ({ currency }: Shown[string]) => ['current', 'recovered'].includes(currency?.state ?? '');

/** The value, if it is shown with no warning. */
export const claimed = (shown: Shown[string]) =>
  isClaimed(shown) ? shown.value.replace(' (recovered)', '') : undefined;

/** The stops are those of the unoptimized program, and every number shown as true is that program's. */
export function assertSound(stops: Shown[], reference: ReferenceStop[]) {
  assert.equal(stops.length, reference.length, 'the number of stops');
  reference.forEach(({ values }, hit) => {
    for (const [name, expected] of Object.entries(values)) {
      const value = stops[hit][name] && claimed(stops[hit][name]);
      if (value !== undefined && /^-?\d+$/.test(expected)) assert.equal(value, expected, `${name} at stop ${hit + 1}`);
    }
  });
}
