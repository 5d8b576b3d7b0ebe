import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, closeClients } from '../support/client';
import {
  compile,
  compilerCommand,
  describeCompilers,
  lineOf,
  programSource,
  scratchDirectory,
} from '../support/programs';
import { assertSound, claimed, isClaimed, record } from '../support/recording';
import { referenceStops } from '../support/reference';

const SOURCE = 'currency/optimizations.c';
/** For each marker, what must come back. Whatever else is shown must be right too. */
const RECOVERED = {
  add: ['total'],
  double: ['total'],
  tax: ['total'],
  'after-tax': ['total', 'tax', 'qty'],
  copies: ['first', 'second', 'third'],
  'through-pointer': [],
  dead: [],
  'dead-on-one-path': ['value'],
  sunk: ['product'],
  hoisted: ['step', 'i'],
  redundant: ['sum'],
  selected: ['value', 'clamped'],
  'merged-left': [],
  'merged-right': [],
  unrolled: ['row', 'column'],
  either: ['chosen'],
  magnitude: ['size', 'half'],
  'stack-arguments': ['g', 'h'],
  'tail-branch': ['value'],
  argc: ['argc'],
};
const WATCHED = {
  'bit-fields': ['flags.ready', 'flags.level', 'flags.code'],
  promoted: ['counter'],
  'dead-store': ['left'],
  stores: ['left', 'right'],
};
const watches = { ...Object.fromEntries(Object.keys(RECOVERED).map((marker) => [marker, []])), ...WATCHED, unset: [] };

describeCompilers('values in optimized code', (compiler) => {
  let run;
  before(async () => (run = await record(compile(SOURCE, { compiler }), SOURCE, watches)));
  afterEach(closeClients);

  for (const [marker, names] of Object.entries(RECOVERED)) {
    it(`stops at ${marker} as -O0 does, with ${names.join(', ') || 'no wrong value'}`, () => {
      const reference = referenceStops(SOURCE, marker, { compiler });
      assertSound(run.stops[marker], reference);
      for (const name of names)
        assert.deepEqual(
          run.stops[marker].map((shown) => claimed(shown[name])),
          reference.map(({ values }) => values[name]),
          name,
        );
    });
  }

  for (const [marker, expressions] of Object.entries(WATCHED)) {
    it(`shows ${expressions.join(', ')} at ${marker} right or flagged`, () => {
      const reference = referenceStops(SOURCE, marker, { compiler, expressions });
      // A loop that runs several iterations at once stops once for each group, and says so.
      const isGrouped = /several iterations/.test(run.notes[marker] ?? '');
      assertSound(run.stops[marker].slice(0, isGrouped ? 1 : undefined), reference.slice(0, isGrouped ? 1 : undefined));
    });
  }

  it('does not revive the old value after an assignment that was deleted', () => {
    const [{ value }] = run.stops.dead;
    assert.ok(!isClaimed(value), value.value);
    assert.match(value.currency.reason, /line \d+/);
  });

  it('calls a variable that nothing has assigned uninitialized', () => {
    assert.equal(run.stops.unset[0].later.value, '<uninitialized>');
  });

  it('names the line at which a value was overwritten, without recovery', async () => {
    const { stops } = await record(compile(SOURCE, { compiler }), SOURCE, { either: [] }, { recovery: 'off' });
    assert.match(stops.either[0].chosen.value, /^<nonresident: overwritten at line \d+/);
  });

  it('calls a value noncurrent when it certainly is, and suspect when it may be, without recovery', async () => {
    const watched = { 'dead-store': ['left'], promoted: ['counter'] };
    const { stops } = await record(compile(SOURCE, { compiler }), SOURCE, watched, { recovery: 'off' });
    const [{ left }] = stops['dead-store'];
    assert.equal(left.currency.state, 'noncurrent');
    assert.match(left.value, new RegExp(`^\\d+ \\(noncurrent: .*line ${lineOf(SOURCE, 'dead-store') - 1}\\b`));
    const { counter } = stops.promoted.at(-1);
    assert.equal(counter.currency.state, 'suspect');
    assert.match(counter.value, new RegExp(`^\\d+ \\(suspect: .*line ${lineOf(SOURCE, 'promoted')}\\b`));
  });

  it('shows no counter of a vectorized loop as true unless it is', async () => {
    const { stops, notes } = await record(compile(SOURCE, { compiler, level: '-O3' }), SOURCE, { vectorized: [] });
    assert.match(notes.vectorized, /several iterations/);
    const counters = stops.vectorized.map(({ i }) => claimed(i)).filter((counter) => counter !== undefined);
    assert.equal(counters[0], '0');
    assert.equal(new Set(counters).size, counters.length, `a counter was repeated: ${counters}`);
  });

  it('moves a breakpoint off a line without code, but never into another function', async () => {
    const client = new Client();
    let moved, stranded;
    await client.start({ program: compile(SOURCE, { compiler }) }, async () => {
      [moved, stranded] = await client.setBreakpoints(SOURCE, ['comment', 'between-functions']);
    });
    assert.equal(moved.line, lineOf(SOURCE, 'after-comment'));
    assert.match(moved.message, /has no code/);
    assert.equal(stranded.verified, false);
    await client.stopped();
    assert.equal((await client.top()).line, moved.line);
    assert.equal(await client.runToEnd(), 0);
  });

  it('has the faulting line on top after a crash, with its values', async () => {
    const client = new Client();
    await client.start({ program: compile(SOURCE, { compiler }), args: ['1', 'crash'] });
    await client.stopped();
    assert.equal((await client.top()).line, lineOf(SOURCE, 'crash'));
    assert.equal(claimed((await client.locals()).doubled), '42');
  });

  it('puts no label on code built at -O0', async () => {
    const { stops } = await record(compile(SOURCE, { compiler, level: '-O0' }), SOURCE, { 'after-tax': [], dead: [] });
    const states = Object.values(stops)
      .flat()
      .flatMap((shown) => Object.values(shown).map(({ currency }) => currency.state));
    assert.deepEqual([...new Set(states)], ['current']);
  });

  describe('with source as people save it', () => {
    function build(bytes) {
      const source = join(scratchDirectory(), 'saved.c');
      writeFileSync(source, bytes);
      execFileSync(compilerCommand(compiler), ['-g', '-O2', '-w', source, '-o', `${source}.out`]);
      return { source, program: `${source}.out` };
    }
    const text = () => readFileSync(programSource(SOURCE), 'latin1');

    it('gives the same verdicts with a byte-order mark, CRLF, tabs and Latin-1', async () => {
      const saved = text()
        .replaceAll('\n', '\r\n')
        .replace(/^ {2}/gm, '\t')
        .replace('int total =', '/* caf\xe9 */ int total =');
      const { source, program } = build(Buffer.from(`\xef\xbb\xbf${saved}`, 'latin1'));
      const { stops } = await record(program, source, { add: [], 'after-tax': [] });
      for (const marker of ['add', 'after-tax'])
        assert.deepEqual(
          Object.values(stops[marker][0]).map(claimed),
          Object.values(run.stops[marker][0]).map(claimed),
        );
    });

    it('gives one notice for a file changed since the build, and recomputes nothing from it', async () => {
      const { source, program } = build(text());
      writeFileSync(source, text().replace('total += 5;', 'total += 6;'));
      appendFileSync(source, '\n');
      const later = new Date(Date.now() + 60_000);
      utimesSync(source, later, later);
      const client = await Client.stoppedAt(program, source, ['after-tax']);
      assert.ok([undefined, '110'].includes(claimed((await client.locals()).total)));
      assert.equal(client.output().match(/changed/g)?.length, 1);
    });
  });
});
