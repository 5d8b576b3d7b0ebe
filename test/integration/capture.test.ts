import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers } from '../support/programs';
import { claimed, record } from '../support/recording';
import { referenceStops } from '../support/reference';

const SOURCE = 'currency/activations.c';
const flags = ['-pthread'];
const watches = { iteration: [], recursive: [], 'after-jump': [], worker: ['*(int *)argument'] };

describeCompilers('captured values', (compiler) => {
  afterEach(closeClients);

  for (const probes of ['auto', 'trap']) {
    describe(`with probes ${probes}`, () => {
      let run;
      before(async () => (run = await record(compile(SOURCE, { compiler, flags }), SOURCE, watches, { probes })));

      const cases = {
        iteration: 'iteration of a loop',
        recursive: 'activation',
        'after-jump': 'call, after a longjmp',
      };
      for (const [marker, unit] of Object.entries(cases)) {
        it(`belong to their own ${unit}`, () => {
          const expected = referenceStops(SOURCE, marker, { compiler, flags }).map(({ values }) => values.drawn);
          assert.deepEqual(
            run.stops[marker].map(({ drawn }) => claimed(drawn)),
            expected,
          );
          assert.ok(run.stops[marker].some(({ drawn }) => drawn.currency.method === 'captured'));
        });
      }

      it('belong to their own thread', () => {
        const pairs = run.stops.worker.map((shown) => [claimed(shown['*(int *)argument']), claimed(shown.drawn)]);
        assert.deepEqual(pairs.sort(), [
          ['100', '702'],
          ['200', '1402'],
        ]);
      });

      it('leave the output and the exit status as they are', () => {
        const alone = spawnSync(compile(SOURCE, { compiler, flags }), { encoding: 'utf8' });
        assert.deepEqual([run.output.trim(), run.exitCode], [alone.stdout.trim(), alone.status]);
      });
    });
  }

  it('are not taken with static recovery', async () => {
    const { stops } = await record(
      compile(SOURCE, { compiler, flags }),
      SOURCE,
      { recursive: [] },
      { recovery: 'static' },
    );
    assert.deepEqual(
      stops.recursive.map(({ drawn }) => drawn.currency.state),
      Array(3).fill('nonresident'),
    );
  });

  it('are missing for a breakpoint set after its function was entered, and there next time', async () => {
    const expected = referenceStops(SOURCE, 'entered-early', { compiler, flags }).map(({ values }) => values.drawn);
    const client = new Client();
    await client.start({ program: compile(SOURCE, { compiler, flags }), env: { PAUSE: '1' } });
    await client.stopped();
    await client.setBreakpoints(SOURCE, ['entered-early']);
    await client.resume();
    assert.match((await client.locals()).drawn.value, /^<nonresident: .*next time>$/);
    await client.resume();
    assert.equal(claimed((await client.locals()).drawn), expected[1]);
  });
});
