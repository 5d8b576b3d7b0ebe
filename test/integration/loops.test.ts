import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, closeClients } from '../support/client';
import { executionsShown, recordPasses, referenceExecutions } from '../support/executions';
import { compile, describeCompilers, lineOf, programSource, scratchDirectory } from '../support/programs';

const KERNELS = 'loops/kernels.c';
const PASSES = 'loops/passes.c';
const markers = [...readFileSync(programSource(KERNELS), 'utf8').matchAll(/\/\/ @([\w-]+)/g)].map((match) => match[1]);
const lines = markers.map((marker) => lineOf(KERNELS, marker));
/** What no register tells, without probes: a maximum spread over lanes, overwritten memory, a lost starting point. */
const MAY_BE_LOST = {
  largest: ['best'],
  'shifted-down': ['next'],
  'through-member': ['i'],
  'byte-wrap': ['i'],
  'after-break': ['i'],
  'after-nest': ['row', 'column', 'k'],
  product: ['total'],
  'after-wrap': ['passes'],
};
/** Some of their iterations get no stop. */
const UNEVEN = ['by-column'];

let kernelReference;
let containerReference;
let passReference;
const referenceAt = (marker) =>
  (passReference ??= referenceExecutions(
    PASSES,
    ['scale', 'rare'].map((each) => lineOf(PASSES, each)),
  ))[lineOf(PASSES, marker)];

describeCompilers('loop kernels at -O3, without probes', (compiler) => {
  let passes;
  before(async function () {
    this.timeout(120_000);
    kernelReference ??= referenceExecutions(KERNELS, lines);
    passes = await recordPasses(compile(KERNELS, { compiler, level: '-O3' }), KERNELS, lines, { recovery: 'static' });
  });

  markers.forEach((marker, at) => {
    it(`shows the values of -O0 in ${marker}`, () => {
      const [own, reference] = [passes[lines[at]], kernelReference[lines[at]]];
      const shown = executionsShown(own, reference);
      assert.ok(shown.length > 0 && !shown.includes(-1), JSON.stringify(own[shown.indexOf(-1)]?.values));
      // Values that agree with each other could still be the wrong iteration's, unless the passes leave no gap.
      const ends = shown.map((execution, pass) => execution + own[pass].inFlight);
      if (!UNEVEN.includes(marker)) assert.deepEqual([0, ...ends], [...shown, reference.length]);
      for (const { values } of own) {
        const lost = Object.keys(reference[0]).filter(
          (name) => !(name in values) && !MAY_BE_LOST[marker]?.includes(name),
        );
        assert.deepEqual(lost, []);
      }
    });
  });
});

describeCompilers('loop kernels at -O2, with probes', (compiler) => {
  it("overrule clang's location of the counter in packed, and guess nothing after a vectorized nest", async () => {
    const [packed, nest] = ['packed', 'after-nest'].map((marker) => lineOf(KERNELS, marker));
    kernelReference ??= referenceExecutions(KERNELS, lines);
    const passes = await recordPasses(compile(KERNELS, { compiler }), KERNELS, [packed, nest]);
    const firsts = kernelReference[packed].filter((_, at) => at % passes[packed][0].inFlight === 0);
    assert.deepEqual(
      passes[packed].map(({ values }) => values.i),
      firsts.map(({ i }) => i),
    );
    assert.deepEqual(executionsShown(passes[nest], kernelReference[nest]), [0]);
  });
});

describe('a nest that gcc vectorizes with AVX2', () => {
  it('does not take one subscript of an array for another', async function () {
    if (!/\bavx2\b/.test(readFileSync('/proc/cpuinfo', 'utf8'))) this.skip();
    const line = lineOf(KERNELS, 'product');
    kernelReference ??= referenceExecutions(KERNELS, lines);
    const passes = await recordPasses(compile(KERNELS, { level: '-O3', flags: ['-mavx2'] }), KERNELS, [line]);
    assert.deepEqual(executionsShown(passes[line], kernelReference[line]), [...kernelReference[line].keys()]);
  });
});

describeCompilers('C++ loops at -O3', (compiler) => {
  it('show the counters of subscripts and of a range-based for', async () => {
    const source = 'loops/containers.cpp';
    const own = ['subscript', 'ranged'].map((marker) => lineOf(source, marker));
    containerReference ??= referenceExecutions(source, own);
    const passes = await recordPasses(compile(source, { compiler, level: '-O3' }), source, own, { recovery: 'static' });
    for (const line of own) {
      const starts = passes[line].map((_, at) =>
        passes[line].slice(0, at).reduce((sum, { inFlight }) => sum + inFlight, 0),
      );
      assert.ok(passes[line][0].inFlight > 1);
      assert.deepEqual(
        passes[line].slice(0, 2).map(({ values }) => [values.seen, values.total]),
        starts
          .slice(0, 2)
          .map((start) => [containerReference[line][start].seen, containerReference[line][start].total]),
      );
    }
  });
});

describeCompilers('iterations that run together', (compiler) => {
  const program = () => compile(PASSES, { compiler, level: '-O3' });
  const numberIn = async (client, expression) => parseInt(await client.evaluate(expression));
  const inFlight = ({ text }) => Number(/(\d+) iterations run together/.exec(text)?.[1]);
  afterEach(closeClients);

  it('stop for a condition in the pass that holds its iteration, and say so', async () => {
    const client = new Client();
    const wanted = [37, 70];
    const marks = [{ marker: 'scale', condition: `i == ${wanted[0]}` }];
    let message;
    await client.start(
      { program: program() },
      async () => ([{ message }] = await client.setBreakpoints(PASSES, marks)),
    );
    for (const iteration of wanted) {
      const stopped = await client.stopped();
      const first = iteration - (iteration % inFlight(stopped));
      assert.equal(await numberIn(client, 'i'), first);
      assert.match(stopped.text, new RegExp(`holds in iteration ${iteration - first + 1} of this pass`));
      const { i } = await client.locals();
      assert.equal(i.currency.method, 'loop-relation');
      assert.match(i.currency.reason, new RegExp(`1 of ${inFlight(stopped)} that run together`));
      // This one is no counter, so the iterations are replayed. The value occurs once.
      await client.setBreakpoints(PASSES, [
        { marker: 'scale', condition: `value == ${referenceAt('scale')[70].value}` },
      ]);
      await client.request('continue', { threadId: client.threadId });
    }
    assert.equal(await client.stoppedOrEnded(), undefined);
    assert.match(message, /several iterations/);
    assert.doesNotMatch(message, /slow/);
  });

  it('stop at a conditional line with the first iteration that runs it', async () => {
    const line = lineOf(PASSES, 'rare');
    const [passes, reference] = [(await recordPasses(program(), PASSES, [line]))[line], referenceAt('rare')];
    const group = ({ i }) => Math.floor(i / passes[0].inFlight);
    assert.ok(passes[0].inFlight > 1 && reference.some(({ i }) => i % passes[0].inFlight > 0));
    assert.deepEqual(
      passes.map(({ values }) => values),
      reference.filter((execution, at) => at === 0 || group(execution) !== group(reference[at - 1])),
    );
  });

  it('flag the memory that a later iteration has stored already', async () => {
    const client = await Client.stoppedAt(program(), PASSES, ['second']);
    const [{ value: own }, { value: next }] = referenceAt('scale');
    assert.match(await client.evaluate('first[0]'), new RegExp(`^${Number(own) + 1}( \\(recovered\\))?$`));
    assert.match(await client.evaluate('first[1]'), new RegExp(`^${next * 4}$|noncurrent|suspect`));
    assert.equal(await client.evaluate('first[20]'), `${referenceAt('scale')[20].value * 4}`);
  });

  it('give the counter and the sum in a core file', async () => {
    const core = join(scratchDirectory(), 'core');
    execFileSync('gdb', ['-nx', '-batch', '-ex', 'run 51200', '-ex', `gcore ${core}`, program()], { stdio: 'pipe' });
    const client = new Client();
    await client.start({ program: program(), coreDumpPath: core });
    await client.stopped();
    assert.deepEqual([await client.evaluate('i'), await client.evaluate('sum')], Array(2).fill('51200 (recovered)'));
  });
});
