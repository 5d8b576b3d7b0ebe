import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers } from '../support/programs';
import { assertSound, claimed, record } from '../support/recording';
import { referenceStops } from '../support/reference';

const SOURCE = 'currency/textbook.c';
const maxStops = 40;
const FAULTS = {
  rotate: 'inlined calls whose tails were merged',
  'rotate-left': 'an inlined call that begins where another ends',
  probe: 'a counter whose arithmetic is wrong at one place',
  pivot: 'one comparison that serves two tests, and markers at the head of a loop',
  sift: 'an inlined callee that loops by calling itself',
  rest: 'last values worked out after a loop',
  pair: 'a marker left over from another way into a block',
  'left-over': 'the test for the iterations that unrolling leaves over',
};

describeCompilers('textbook routines', (compiler) => {
  const expected = (marker, ...expressions) =>
    referenceStops(SOURCE, marker, { compiler, maxStops, ...(expressions.length > 0 && { expressions }) });
  let run;
  before(async () => {
    const markers = [...Object.keys(FAULTS), 'newton'];
    run = await record(
      compile(SOURCE, { compiler }),
      SOURCE,
      Object.fromEntries(markers.map((marker) => [marker, []])),
    );
  });
  afterEach(closeClients);

  for (const [marker, fault] of Object.entries(FAULTS))
    it(`stop as at -O0, with no wrong value, despite ${fault}`, () => assertSound(run.stops[marker], expected(marker)));

  it("take no value from the last lap for this lap's result", () => {
    const reference = expected('newton', 'guess').map(({ values }) => values.guess);
    assert.deepEqual(
      run.stops.newton.map(({ guess }) => claimed(guess)),
      reference,
    );
  });

  it('have a frame for each call of a function by itself that became a loop', async () => {
    const client = await Client.stoppedAt(compile(SOURCE, { compiler }), SOURCE, ['leaf']);
    let looped = 0;
    for (const { stack, values } of expected('leaf', 'depth').slice(0, 5)) {
      const frames = await client.stack();
      assert.deepEqual(
        frames.map(({ name }) => name.split(' ')[0]),
        stack,
      );
      // Each call passes one more than it got.
      for (const [level, { name }] of frames.slice(0, -1).entries()) {
        assert.equal(claimed((await client.locals(level)).depth), String(Number(values.depth) - level));
        looped += Number(name.endsWith('[tail call]'));
      }
      await client.request('continue', { threadId: client.threadId });
      await client.stoppedOrEnded();
    }
    assert.ok(looped > 0, 'the compiler made no loop');
  });

  it("doubt a caller's variable whose location has missed an inlined callee's assignment", async () => {
    const client = await Client.stoppedAt(compile(SOURCE, { compiler }), SOURCE, ['assembled']);
    const [{ values }] = expected('assembled', '*code');
    assert.ok([undefined, values['*code']].includes(claimed((await client.locals(1)).code)));
  });

  it('keep what an inlined callee wrote through a pointer, past later calls', async () => {
    const client = await Client.stoppedAt(compile(SOURCE, { compiler }), SOURCE, ['lent']);
    const [{ values }] = expected('lent', 'n->key');
    assert.equal(claimed((await client.locals(1)).rest), String(3723 % Number(values['n->key'])));
  });

  if (compiler !== 'gcc') return;

  it('work out a test on an element of a local array', async () => {
    const { stops } = await record(compile(SOURCE, { compiler }), SOURCE, { cheaper: [] });
    assert.ok(stops.cheaper.length > 0);
    assertSound(stops.cheaper, expected('cheaper'));
  });

  it('run what comes before a loop once, though its marker is at the head of the loop', async () => {
    const { stops } = await record(compile(SOURCE, { compiler, level: '-Os' }), SOURCE, { 'before-loop': [] });
    assertSound(stops['before-loop'], expected('before-loop'));
  });
});
