import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers } from '../support/programs';

async function scopeReference(client, name) {
  const { scopes } = await client.request('scopes', { frameId: (await client.top()).id });
  return scopes.find((scope) => scope.name === name).variablesReference;
}

const set = async (client, variablesReference, name, value) =>
  (await client.request('setVariable', { variablesReference, name, value })).value;

describe('changing data at -O0', () => {
  afterEach(closeClients);

  it('writes variables, fields, bit-fields, elements and memory, and the program uses them', async () => {
    const client = await Client.stoppedAt(compile('values.c', { level: '-O0' }), 'values.c', ['look']);
    const { point, flags, shape } = await client.locals();
    const frameId = (await client.top()).id;
    assert.equal(await set(client, await scopeReference(client, 'Arguments'), 'count', 'depth * 4'), '8');
    assert.equal(await set(client, point.variablesReference, 'y', '-7'), '-7');
    assert.equal((await client.variables(point.variablesReference))[1].value, '-7');
    assert.equal(await set(client, flags.variablesReference, 'level', '-9'), '-9');
    assert.equal(
      (await client.request('setExpression', { frameId, expression: 'cursor[1]', value: '31' })).value,
      '31',
    );
    assert.equal(await client.evaluate('numbers[2]++', 'repl'), '31');
    assert.equal(await client.evaluate('numbers[2] *= 2', 'repl'), '64');
    await client.request('writeMemory', { memoryReference: shape.memoryReference, offset: 8, data: btoa('f') });
    assert.match(await client.evaluate('shape.label'), /^"fox/);
    await assert.rejects(
      client.request('writeMemory', { memoryReference: '0x0', data: 'AA==' }),
      /Nothing was written/,
    );
    await assert.rejects(client.evaluate('point = 3', 'repl'), /cannot be assigned/);
    await assert.rejects(client.evaluate('count + 1 = 3', 'repl'), /not stored/);
    await assert.rejects(client.evaluate('million = numbers', 'repl'), /at most/);
    assert.equal(await client.evaluate('million[5]'), '5');
    assert.ok(client.events('invalidated').length > 0);
    await client.runToEnd();
    assert.match(client.output('stdout'), /^8 -7 -9 700 64 fox/);
  });

  it('shows a change that is made before the variables of a stop are asked for', async () => {
    const client = await Client.stoppedAt(compile('values.c', { level: '-O0' }), 'values.c', ['look']);
    await client.locals();
    await client.resume('next');
    await client.evaluate('count = 26', 'repl');
    assert.equal((await client.locals()).count.value, '26');
    await client.resume('next');
    const inHex = await client.variables(await scopeReference(client, 'Arguments'), { format: { hex: true } });
    assert.equal(inHex.find(({ name }) => name === 'count').value, '0x1a');
  });
});

describeCompilers('optimized data', (compiler) => {
  let client;
  before(async () => {
    client = await Client.stoppedAt(compile('changing.c', { compiler }), 'changing.c', [
      'before-use',
      'before-passing',
      'after-passing',
    ]);
  });
  after(closeClients);

  it('has a row for an entry value that differs, and evaluates it', async () => {
    const locals = await client.locals();
    assert.equal(locals.amount.value, '11');
    assert.match(locals['amount@entry'].value, /^10\b/);
    assert.equal(locals['pair@entry'], undefined);
    assert.match(await client.evaluate('amount - amount@entry'), /^1\b/);
  });

  it('copies a value bare, and explains it as it shows it', async () => {
    const { value, currency } = (await client.locals())['amount@entry'];
    assert.equal(await client.evaluate('amount@entry', 'clipboard'), '10');
    const variablesReference = await scopeReference(client, 'Arguments');
    const explained = await client.request('candor/explain', { variablesReference, name: 'amount@entry' });
    assert.deepEqual([explained.value, explained.state, explained.method], [value, currency.state, currency.method]);
    assert.ok(explained.evidence.length > 0);
  });

  it('refuses to set a variable that was folded away', async () => {
    await assert.rejects(
      set(client, await scopeReference(client, 'Locals'), 'factor', '7'),
      /factor cannot be changed/,
    );
    assert.match(await client.evaluate('factor'), /^6\b/);
  });

  it('sets a variable in a register, and the program uses it', async () => {
    assert.match(await set(client, await scopeReference(client, 'Arguments'), 'amount', '-20'), /^-20\b/);
    await client.resume();
    assert.match(client.output('stdout'), /^0\s+-20\s+-120\s*$/);
  });

  it('never brings back, as true, the value from before a change', async () => {
    await set(client, await scopeReference(client, 'Arguments'), 'given', '77');
    await client.resume();
    assert.match(client.output('stdout'), /\b77\s*$/);
    assert.match(await client.evaluate('given'), /^77\b|suspect|nonresident/);
  });
});
