// Aggregates and expressions in real optimized code, against the -O0 run.
import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers } from '../support/programs';
import { referenceStops } from '../support/reference';

const SOURCE = 'optimized-values.cpp';
const bare = (text) => text.replace(/ \(recovered\)$/, '');

describeCompilers('values in optimized C++', (compiler) => {
  let client;
  before(async () => {
    client = await Client.stoppedAt(compile(SOURCE, { compiler }), SOURCE, ['split', 'synthetic', 'lost', 'lambda']);
  });
  after(closeClients);

  /** `known` must be right. `others` must be right, flagged or missing. */
  async function compare(marker, known, others = []) {
    const [{ values }] = referenceStops(SOURCE, marker, { expressions: [...known, ...others], maxStops: 1 });
    for (const [expression, expected] of Object.entries(values)) {
      const shown = await client.evaluate(expression, 'hover');
      const isAdmitted = others.includes(expression) && /noncurrent|suspect|nonresident/.test(shown);
      if (!isAdmitted) assert.equal(bare(shown), expected, expression);
    }
  }

  it('gives each field of a split struct, bit-fields included, rightly or flagged', async () => {
    await compare('split', ['corner.x', 'seed'], ['corner', 'corner.y', 'bits', 'bits.low', 'bits.high']);
  });

  it('never follows a pointer that was optimized away to a wrong value', async () => {
    await client.resume();
    await compare('synthetic', compiler === 'gcc' ? ['point->x'] : [], ['*point', 'point->y']);
  });

  it('expands, pretty-prints and computes with recovered values', async () => {
    await client.resume();
    await compare('lost', ['*origin', 'numbers[1] + origin->y + twice + count', 'numbers.size()']);
    const { numbers } = await client.locals();
    assert.equal(numbers.value, 'std::vector of length 3, capacity 3 = {1, 20, 30} (recovered)');
    assert.equal((await client.variables(numbers.variablesReference))[2].value, '30 (recovered)');
    assert.equal(await client.evaluate('numbers', 'clipboard'), bare(numbers.value));
  });

  it("finds a lambda's captures, and the members of its captured `this`", async () => {
    await client.resume();
    await compare('lambda', ['more', 'bonus']);
    assert.equal(bare(await client.evaluate('step + this->step', 'hover')), '20');
  });
});

describe('frames whose debug information only gdb reads', () => {
  afterEach(closeClients);

  async function crashed(level) {
    const program = compile('inspected.c', { level, flags: ['-gdwarf-2'] });
    const client = new Client();
    await client.start({ program, args: ['a', 'b', '<', '/dev/null'] });
    await client.stopped();
    return client;
  }

  it("shows gdb's values, unlabelled only where the code is not optimized", async () => {
    const plain = await crashed('-O0');
    assert.equal((await plain.locals()).argc.value, '3');
    assert.equal(await plain.evaluate('argv[2][0] + argc'), '101');
    assert.match(await (await crashed('-O2')).evaluate('argc'), /^3 \(suspect: unchecked/);
  });
});
