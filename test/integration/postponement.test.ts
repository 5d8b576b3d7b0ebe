import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers, lineOf } from '../support/programs';

const SOURCE = 'run/copies.c';

describeCompilers('a line with copies in many functions', (compiler) => {
  afterEach(closeClients);
  const program = () => compile(SOURCE, { compiler, flags: ['-pthread'] });

  it('is stopped at in each, however the function is first entered', async () => {
    const client = await Client.stoppedAt(program(), SOURCE, ['note']);
    const codes = [];
    do {
      codes.push(parseInt(await client.evaluate('code')));
      await client.request('continue', { threadId: client.threadId });
    } while (await client.stoppedOrEnded());
    assert.deepEqual(codes, [1, 2, 3, 2, 4, 2, ...Array.from({ length: 40 }, (_, at) => 10 + at)]);
  });

  async function beforeFirstCall(): Promise<Client> {
    const client = await Client.stoppedAt(program(), SOURCE, ['note', 'over']);
    while ((await client.top()).line !== lineOf(SOURCE, 'over')) await client.resume();
    return client;
  }

  it('does not cut short a step over the first call of one', async () => {
    const client = await beforeFirstCall();
    await client.resume('next');
    assert.equal((await client.top()).line, lineOf(SOURCE, 'after'));
  });

  it("does not cut short gdb's own step either", async () => {
    const client = await beforeFirstCall();
    await client.evaluate('-exec next', 'repl');
    await client.stopped();
    assert.equal((await client.top()).name, 'main');
    assert.equal((await client.top()).line, lineOf(SOURCE, 'after'));
  });
});
