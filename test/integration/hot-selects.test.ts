// Lines that became conditional moves. Each test would take hours if every pass halted the program.
import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers } from '../support/programs';

const SOURCE = 'probes/selects.c';

/** One variable's value at each stop from here on. */
async function valuesAtStops(client: Client, name: string) {
  const values = [];
  do {
    values.push(parseInt(await client.evaluate(name)));
    await client.request('continue', { threadId: client.threadId });
  } while (await client.stoppedOrEnded());
  return values;
}

describeCompilers('a breakpoint on a conditional move', (compiler) => {
  afterEach(closeClients);
  const program = () => compile(SOURCE, { compiler, flags: ['-pthread'] });

  for (const [marker, name, expected] of [
    ['largest', 'best', [0, 5]],
    ['match', 'i', [700_000]],
    ['low', 'value', [-9]],
    ['high', 'value', [8]],
    ['fee', 'amount', [5, -9, 8]],
    ['wrapped', 'step', [6]],
  ] as const) {
    it(`stops each time that the line "${marker}" runs`, async () => {
      assert.deepEqual(await valuesAtStops(await Client.stoppedAt(program(), SOURCE, [marker]), name), expected);
    });
  }

  it('stops in each thread', async () => {
    const client = await Client.stoppedAt(program(), SOURCE, ['largest'], { args: ['threads'] });
    assert.deepEqual((await valuesAtStops(client, 'item')).sort(), [5, 5, 8, 8]);
  });

  it('counts only the passes that run the line', async () => {
    const client = await Client.stoppedAt(program(), SOURCE, [{ marker: 'largest', hitCondition: '2' }]);
    assert.equal(parseInt(await client.evaluate('item')), 8);
  });

  it('stops in a pass that was under way when it was set', async () => {
    const client = await Client.stoppedAt(program(), SOURCE, [{ marker: 'clamping', condition: 'value == 8' }]);
    await client.resume('stepIn', { granularity: 'instruction' });
    await client.resume('stepIn', { granularity: 'instruction' });
    await client.resume('stepIn', { granularity: 'instruction' });
    await client.setBreakpoints(SOURCE, ['high']);
    assert.equal((await client.resume()).reason, 'breakpoint');
  });
});
