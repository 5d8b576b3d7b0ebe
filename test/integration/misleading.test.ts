import assert from 'node:assert/strict';
import { Client } from '../support/client';
import { compile, describeCompilers } from '../support/programs';
import { assertSound, claimed, record } from '../support/recording';
import { referenceStops } from '../support/reference';

const SOURCE = 'currency/misleading.c';
/** Whatever is shown here without a warning must be right, and so must the number of stops. */
const MISLEADING = {
  'empty-case': [],
  'shared-copy': [],
  halved: [],
  'speculated-lap': [],
  unextended: [],
  masked: [],
  'two-part-test': [],
  'one-constant': [],
  'dead-result': [],
  packed: ['both.second'],
  'looped-recursion': [],
  'split-global': ['split[0]'],
  'shared-call': ['seen'],
  'shared-store': [],
  'unrolled-test': [],
  'expanded-copy': [],
  'past-unrolled': [],
  selected: [],
  'lane-calls': [],
  'subtracted-argument': [],
  'index-turned-pointer': [],
  'compared-again': [],
  'merged-cases': [],
};
/** No location has these, so they must come from a load, a call's result, a test, a macro or the path. */
const RECOVERED = {
  loaded: ['x', 'count'],
  results: ['scaled', 'unused'],
  tested: ['left'],
  macro: ['taken'],
  'stored-on-path': ['value'],
  doubled: ['room'],
};

describeCompilers('locations and lines that mislead', (compiler) => {
  let run;
  before(async () => {
    const unwatched = Object.fromEntries(Object.keys(RECOVERED).map((marker) => [marker, []]));
    run = await record(compile(SOURCE, { compiler }), SOURCE, { ...MISLEADING, ...unwatched });
  });

  for (const [marker, watched] of Object.entries(MISLEADING)) {
    it(`give no wrong value and no wrong stop at ${marker}`, () => {
      const expressions = watched.length > 0 ? watched : undefined;
      assertSound(run.stops[marker], referenceStops(SOURCE, marker, { compiler, expressions }));
    });
  }

  it("give no wrong value in a caller whose two calls share one's code", async () => {
    const client = new Client();
    await client.start({ program: compile(SOURCE, { compiler }) }, () =>
      client.setBreakpoints(SOURCE, ['cross-jumped']),
    );
    for (const expected of ['1', '1', '2', '3']) {
      assert.ok(await client.stoppedOrEnded());
      assert.equal(claimed((await client.locals(1)).count) ?? expected, expected);
      await client.request('continue', { threadId: client.threadId });
    }
    await client.close();
  });

  describe('with no recovery to fall back on', () => {
    let stops;
    before(async () => {
      const watches = { 'passed-on': [], 'shifted-product': [] };
      ({ stops } = await record(compile(SOURCE, { compiler }), SOURCE, watches, { recovery: 'off' }));
    });

    it('leave a parameter current that a function passes on to itself', () => {
      const [{ values }] = referenceStops(SOURCE, 'passed-on', { compiler });
      assert.equal(claimed(stops['passed-on'][0].wanted), values.wanted);
    });

    it('give no wrong value for a 32-bit product that is shifted right', () => {
      assertSound(stops['shifted-product'], referenceStops(SOURCE, 'shifted-product', { compiler }));
    });
  });

  for (const [marker, names] of Object.entries(RECOVERED)) {
    it(`do not keep ${names.join(' and ')} from coming back at ${marker}`, () => {
      const [{ values }] = referenceStops(SOURCE, marker, { compiler });
      for (const name of names) assert.equal(claimed(run.stops[marker][0][name]), values[name], name);
    });
  }
});

describeCompilers('templates', (compiler) => {
  const TEMPLATES = 'currency/templates.cpp';
  const FAULTS = {
    bubble: "a caller's variable in a register that the callee's loop takes over",
    'two-digits': "a caller's marker in the middle of its callee",
    risen: "markers of a loop's step in the middle of its body's statement",
    'second-byte': 'an argument that is worked out before the test that guards its call',
  };
  let run;
  before(async () => {
    const watches = Object.fromEntries(Object.keys(FAULTS).map((marker) => [marker, []]));
    run = await record(compile(TEMPLATES, { compiler }), TEMPLATES, watches);
  });

  for (const [marker, fault] of Object.entries(FAULTS)) {
    it(`give no wrong value and no wrong stop, despite ${fault}`, () => {
      // clang makes one call of those in all three arms, and the breakpoint says that it may not stop.
      if (run.stops[marker].length === 0) assert.match(run.notes[marker], /no branch to this line/);
      else assertSound(run.stops[marker], referenceStops(TEMPLATES, marker, { compiler }));
    });
  }
});

describeCompilers('loops at -Os', (compiler) => {
  const LOOPS = 'currency/small-loops.c';
  const FAULTS = {
    'masked-loop': 'a vector of counters that has no line',
    'entered-loop': 'a location at the head of a loop that holds only on the way in',
  };

  for (const [marker, fault] of Object.entries(FAULTS)) {
    it(`give no wrong value, despite ${fault}`, async () => {
      const { stops } = await record(compile(LOOPS, { compiler, level: '-Os' }), LOOPS, { [marker]: [] });
      assertSound(stops[marker], referenceStops(LOOPS, marker, { compiler }));
    });
  }
});
