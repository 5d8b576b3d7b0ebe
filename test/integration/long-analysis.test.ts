// The function is large enough that its analysis takes many times as long as these tests let it run.
import assert from 'node:assert/strict';
import { sizedProgram } from '../bench/speed/sized-program';
import { Client, closeClients } from '../support/client';
import { allGone, descendantsOf, hasWorkedFor } from '../support/processes';

describe('during a long analysis', () => {
  let sized;
  before(() => (sized = sizedProgram({ units: 1, cases: 400, threads: 1, depth: 1, breakpoints: 1 })));
  afterEach(closeClients);

  async function launched() {
    const client = new Client();
    await client.initialize();
    await client.request('launch', { program: sized.program, logging: { engineLogging: true } });
    return client;
  }

  it('disconnect abandons it, and leaves no process', async () => {
    const client = await launched();
    const processes = descendantsOf(client.adapter.pid);
    const breakpoints = [{ line: sized.lines[0] }];
    const placing = client.send('setBreakpoints', { source: { path: sized.source }, breakpoints });
    await hasWorkedFor(client.adapter.pid, 200);
    await client.request('disconnect');
    await client.response(placing);
    assert.doesNotMatch(client.output(), /set_traps .*"address"/);
    await allGone(processes);
  });

  it('pause stops the program before its probes are planned, and they are there afterwards', async () => {
    const client = await launched();
    await client.request('setFunctionBreakpoints', { breakpoints: [{ name: 'emit' }] });
    await client.request('configurationDone');
    await hasWorkedFor(client.adapter.pid, 100);
    assert.equal((await client.resume('pause')).reason, 'pause');
    assert.doesNotMatch(client.output(), /probes_arm/);
    assert.equal((await client.resume()).reason, 'function breakpoint');
    assert.match(client.output(), /probes_arm/);
  });
});
