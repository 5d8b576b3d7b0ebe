import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Client, closeClients } from '../support/client';
import { recordPasses, referenceExecutions } from '../support/executions';
import { type BuildOptions, compile, lineOf, requireTool } from '../support/programs';

const SOURCE = 'loops/reordered.c';
const MARKERS = [
  'skipping',
  'differences',
  'jammed',
  'swapped',
  'across',
  'channels',
  'twice',
  'masked',
  'eliminated',
  'checksum',
];
let reference;

/** Each stop shows an execution of -O0, in any order, and none that another stop has shown. Returns the stops. */
async function checkedStops(build: BuildOptions, markers: string[]) {
  reference ??= referenceExecutions(
    SOURCE,
    MARKERS.map((marker) => lineOf(SOURCE, marker)),
  );
  const lines = markers.map((marker) => lineOf(SOURCE, marker));
  const passes = await recordPasses(compile(SOURCE, build), SOURCE, lines, { recovery: 'static' });
  return lines.map((line) => {
    const shown = new Set();
    assert.ok(passes[line].length > 0);
    for (const { values } of passes[line]) {
      const fitting = reference[line].filter((execution) =>
        Object.entries(values).every(([name, value]) => (execution[name] ?? value) === value),
      );
      assert.ok(
        fitting.some((execution) => !shown.has(execution)),
        `line ${line}: ${JSON.stringify(values)}`,
      );
      if (fitting.length === 1) shown.add(fitting[0]);
    }
    return passes[line].map(({ values }) => values);
  });
}

describe('loops that run out of order or in copies', () => {
  afterEach(closeClients);

  it("do not show the first copy's values in the others, under -funroll-loops", async () => {
    await checkedStops({ flags: ['-funroll-loops'] }, ['skipping', 'differences', 'checksum']);
  });

  it('show the counters of a jammed or swapped nest', async () => {
    const [jammed, swapped] = await checkedStops({ level: '-O3' }, ['jammed', 'swapped', 'across', 'twice']);
    for (const stops of [jammed, swapped]) assert.ok(stops.slice(0, 4).every(({ i, j }) => i && j));
  });

  it('do not include a nest of three that runs in order', async () => {
    const [stops] = await checkedStops({}, ['eliminated']);
    assert.ok(stops.every(({ c, r, k }) => c && r && k));
  });

  it('flag the memory that a jammed nest stores to', async () => {
    const client = await Client.stoppedAt(compile(SOURCE, { level: '-O3' }), SOURCE, ['jammed']);
    assert.match(
      await client.evaluate('out[8]'),
      /suspect: iterations of the loop at line \d+ are run in another order/,
    );
  });

  it('do not count on from one copy of an inner loop into the next', async function () {
    requireTool(this, 'clang');
    await checkedStops({ compiler: 'clang', level: '-O3' }, ['channels', 'twice']);
  });

  it('show an iteration that runs a masked store', async function () {
    if (!/\bavx2\b/.test(readFileSync('/proc/cpuinfo', 'utf8'))) this.skip();
    await checkedStops({ level: '-O3', flags: ['-mavx2'] }, ['masked']);
  });
});
