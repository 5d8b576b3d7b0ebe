import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers, lineOf } from '../support/programs';
import { referenceStops } from '../support/reference';

const CALLS = 'frames/calls.c';
const MERGED = 'frames/merged.c';
const MAY_BE_MISSING = '<tail calls may have removed frames here>';

const bareName = (name) => (name.startsWith('<') ? name : name.split(' ')[0]);
const bareValue = ({ value }) => value.replace(' (recovered)', '');

/** One run through all the markers: for each, its stops' frames and the variables of the newest three. */
async function record(program, source, markers, recovery) {
  const client = await Client.stoppedAt(program, source, markers, { recovery });
  const stops = Object.fromEntries(markers.map((marker) => [marker, []]));
  do {
    const frames = await client.stack();
    const locals = [];
    for (const [depth, { presentationHint }] of frames.slice(0, 3).entries())
      locals.push(presentationHint ? {} : await client.locals(depth));
    const marker = markers.find((each) => lineOf(source, each) === frames[0].line);
    stops[marker].push({ frames, names: frames.map(({ name }) => bareName(name)), locals });
    await client.request('continue', { threadId: client.threadId });
  } while (await client.stoppedOrEnded());
  await closeClients();
  return stops;
}

describeCompilers('frames and entry values', (compiler) => {
  const flags = () => [compile('frames/library.c', { compiler, flags: ['-shared', '-fPIC'] })];
  const expected = (marker, ...expressions) => referenceStops(CALLS, marker, { compiler, flags: flags(), expressions });
  const stacksOf = (stops) => stops.map(({ names, stack }) => names ?? stack);
  after(closeClients);

  /** The stacks, and one parameter of the newest frame, are those of the unoptimized program. */
  function assertAsUnoptimized(stops, marker, parameter) {
    const reference = expected(marker, parameter);
    assert.deepEqual(stacksOf(stops[marker]), stacksOf(reference));
    assert.deepEqual(
      stops[marker].map(({ locals }) => bareValue(locals[0][parameter])),
      reference.map(({ values }) => values[parameter]),
    );
  }

  describe('from the code alone', () => {
    let stops;
    before(async () => {
      const markers = [
        'chained',
        'forked',
        'twice',
        'cycle',
        'pointed',
        'callback',
        'compared',
        'widened',
        'unpassed',
        'quiet',
        'last',
      ];
      stops = await record(compile(CALLS, { compiler, flags: flags() }), CALLS, markers, 'static');
    });

    it('follows a chain of tail calls, through an inlined function', () => {
      assertAsUnoptimized(stops, 'chained', 'amount');
      const [{ frames, locals }] = stops.chained;
      assert.deepEqual(
        frames.map(({ name }) => name.endsWith(' [tail call]')),
        [false, true, true, true, false],
      );
      assert.deepEqual(
        locals.map(({ amount }) => amount.value),
        ['15 (recovered)', '14 (recovered)', '7 (recovered)'],
      );
    });

    it('admits a gap where two chains are possible, and gives no argument', () => {
      assert.deepEqual(stacksOf(stops.forked), Array(2).fill(['forked_leaf', MAY_BE_MISSING, 'choose', 'main']));
      for (const { locals } of stops.forked) assert.equal(locals[0].amount.currency.state, 'nonresident');
    });

    it('shows a function that could have left by either of two jumps, and no argument', () => {
      assert.deepEqual(stacksOf(stops.twice), stacksOf(expected('twice')));
      for (const { locals } of stops.twice) assert.equal(locals[0].amount.currency.state, 'nonresident');
    });

    it("does not take the call's argument when tail calls can come round again", () => {
      assert.deepEqual(stacksOf(stops.cycle), Array(3).fill(['ping', MAY_BE_MISSING, 'main']));
      for (const { locals } of stops.cycle) assert.match(locals[0].count.value, /^(<nonresident|0\b)/);
    });

    it('finds the only way from a lost pointer', () => {
      assert.deepEqual(stacksOf(stops.pointed), stacksOf(expected('pointed')));
    });

    it('follows calls through the PLT and back through a pointer', () => {
      const [{ names, locals }] = stops.callback;
      assert.deepEqual(names, ['callback', 'library_helper', 'library_entry', 'into_library', 'main']);
      assert.equal(bareValue(locals[0].amount), expected('callback', 'amount')[0].values.amount);
    });

    it('follows a tail call into the C library', () => {
      assert.deepEqual(stops.compared[0].names.slice(-2), ['sort_two', 'main']);
    });

    it('does not pass on the upper half of a narrowed argument', () => assertAsUnoptimized(stops, 'widened', 'wide'));

    it('recovers a parameter that was never passed', () => assertAsUnoptimized(stops, 'unpassed', 'dropped'));

    it("reads a caller's value from a register that the callee leaves alone", () => {
      assert.equal(bareValue(stops.quiet[0].locals[1].kept), '2');
    });

    it('shows main after its own tail call, with argc', () => {
      const [{ frames, locals }] = stops.last;
      assert.deepEqual(
        frames.map(({ name }) => name),
        ['last_leaf', 'main [tail call]'],
      );
      assert.equal(locals[1].argc.value, '1 (recovered)');
    });
  });

  describe('with probes', () => {
    let stops;
    before(async () => {
      stops = await record(compile(CALLS, { compiler, flags: flags() }), CALLS, ['forked', 'twice', 'cycle'], 'full');
    });

    it('knows which of two chains was taken', () => assertAsUnoptimized(stops, 'forked', 'amount'));
    it('knows which of two jumps was taken', () => assertAsUnoptimized(stops, 'twice', 'amount'));
    it('tells a round of tail calls from the call before it', () => assertAsUnoptimized(stops, 'cycle', 'count'));
  });

  describe('of functions that were split or folded', () => {
    let stops;
    before(async () => {
      stops = await record(compile(MERGED, { compiler }), MERGED, ['split', 'cold', 'twin'], 'static');
    });

    for (const marker of ['split', 'cold', 'twin']) {
      it(`are those of the source: ${marker}`, () => {
        assert.deepEqual(stacksOf(stops[marker]), stacksOf(referenceStops(MERGED, marker, { compiler })));
      });
    }
  });
});
