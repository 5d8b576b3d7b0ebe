import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers } from '../support/programs';

const SOURCE = 'currency/constants.cpp';

describeCompilers('an assignment from named constants', (compiler) => {
  afterEach(closeClients);
  const stoppedAt = (marker: string) => Client.stoppedAt(compile(SOURCE, { compiler }), SOURCE, [marker]);
  const numbers = async (client: Client, ...names: string[]) => {
    const locals = await client.locals();
    return names.map((name) => /^(-?\d+)( \(recovered\))?$/.exec(locals[name].value)?.[1]).map(Number);
  };

  it('is worked out with those of its own class, before those outside', async () => {
    const client = await stoppedAt('member');
    assert.deepEqual(await numbers(client, 'column', 'shifted', 'stepped', 'outside'), [9, 319, 61, 1041]);
    await client.resume();
    assert.deepEqual(await numbers(client, 'column'), [41]);
  });

  it("is worked out with a function's template argument, and enumerators of two namespaces", async () => {
    assert.deepEqual(await numbers(await stoppedAt('function'), 'scaled', 'signs'), [30, 16]);
  });

  it("is worked out with the standard library's limits and extremes, in a template's types", async () => {
    const locals = await (await stoppedAt('library')).locals();
    const shown = (name: string) => Number(locals[name].value.replace(' (recovered)', ''));
    assert.deepEqual(['margin', 'floor'].map(shown).map(Math.fround), [2 ** -22, 0.25]);
    assert.deepEqual(['spare', 'part'].map(shown), [1431644843, 3]);
  });

  it('never takes a name for that of a base which the template cannot see into', async () => {
    const [part] = await numbers(await stoppedAt('dependent'), 'part');
    assert.ok(part === 500 || Number.isNaN(part), String(part));
  });

  it('never takes a parameter of a partial specialization for that of its template', async () => {
    const [sum] = await numbers(await stoppedAt('renamed'), 'sum');
    assert.ok(sum === 31 || Number.isNaN(sum), String(sum));
  });
});
