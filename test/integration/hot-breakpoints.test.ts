// Each of these would take an hour if every hit halted the program.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { processStatus } from '../../adapter/debugger/program/local-process';
import { Client, closeClients } from '../support/client';
import { compile, describeCompilers } from '../support/programs';

const SOURCE = 'probes/hot.c';
const CALLS = 3_000_000;
const TOTAL = new RegExp(`^${4 * (CALLS - 1)}\\s`);

const hot = (options = {}) => compile(SOURCE, { flags: ['-pthread'], ...options });
const numberOf = async (client: Client, name: string) => parseInt(await client.evaluate(name));
const messages = (client: Client) => client.events('breakpoint').map(({ body }) => body.breakpoint.message);

describeCompilers('breakpoints in hot code', (compiler) => {
  afterEach(closeClients);

  it('bring back an overwritten value on a rare branch', async () => {
    const client = await Client.stoppedAt(hot({ compiler }), SOURCE, ['rare']);
    assert.equal((await client.locals()).lost.value, '41 (recovered)');
    assert.equal(await client.runToEnd(), 0);
    assert.match(client.output('stdout'), TOTAL);
  });

  it('capture as they step, with no breakpoint ahead', async () => {
    const client = await Client.stoppedAt(hot({ compiler }), SOURCE, ['start']);
    await client.setBreakpoints(SOURCE, []);
    await client.resume('next');
    await client.resume('next');
    assert.equal((await client.locals()).lost.value, '41 (recovered)');
  });

  for (const level of ['-O0', '-O2']) {
    it(`stop exactly where a condition holds, at ${level}`, async () => {
      const condition = 'call % 1000000 == 999999 && head.next->weight == 5';
      const client = await Client.stoppedAt(hot({ compiler, level }), SOURCE, [{ marker: 'hot', condition }]);
      assert.equal(await numberOf(client, 'call'), 999_999);
      await client.resume('next');
      await client.resume();
      assert.equal(await numberOf(client, 'call'), 1_999_999);
      await client.resume();
      assert.equal(await client.runToEnd(), 0);
      assert.deepEqual(messages(client).filter(Boolean), []);
    });
  }
});

describe('breakpoints in hot code', () => {
  afterEach(closeClients);

  it('count the hits of all threads', async () => {
    const mark = { marker: 'hot', condition: 'call & 1', hitCondition: `%${CALLS / 4}` };
    const client = await Client.stoppedAt(hot(), SOURCE, [mark], { args: ['threads'] });
    for (let stops = 1; stops < 4; stops++) await client.resume();
    assert.equal(await numberOf(client, 'call'), CALLS - 1);
    assert.equal(await client.runToEnd(), 0);
  });

  it('stop with a message for a bad pointer, in each thread, and go on unharmed', async () => {
    const mark = { marker: 'hot', condition: 'item->weight == 9' };
    const client = new Client();
    await client.start({ program: hot(), args: ['threads'] }, () => client.setBreakpoints(SOURCE, [mark]));
    const threads = new Set();
    for (const stop of [() => client.stopped(), () => client.resume()]) {
      const { reason, text, threadId } = await stop();
      assert.equal(reason, 'breakpoint');
      assert.match(text, /cannot be judged/);
      assert.equal(await numberOf(client, 'call'), CALLS - 7);
      threads.add(threadId);
    }
    assert.equal(threads.size, 2);
    assert.equal(await client.runToEnd(), 0);
  });

  for (const [condition, launch, reason] of [
    ['call * 0.5 > 1', {}, /slow.*arithmetic on double/],
    ['call > 2', { probes: 'trap' }, /slow.*"trap"/],
  ] as const) {
    it(`say why "${condition}" is slow, and still honour it`, async () => {
      const client = await Client.stoppedAt(hot(), SOURCE, [{ marker: 'hot', condition }], launch);
      assert.equal(await numberOf(client, 'call'), 3);
      assert.match(messages(client).at(-1), reason);
    });
  }

  it('say that a value needed a trap that was withdrawn', async () => {
    const client = await Client.stoppedAt(hot(), SOURCE, ['rare'], { probes: 'trap' });
    assert.match((await client.locals()).lost.value, /^<nonresident.*(withdrawn|too often)/);
  });

  it("can be paused and stepped, always in the program's own code", async () => {
    const client = new Client();
    const marks = ['rare', { marker: 'hot', condition: 'call == 2' }];
    await client.start({ program: hot(), args: ['spin'] }, () => client.setBreakpoints(SOURCE, marks));
    await client.outputMatching(/spinning/);
    for (let pauses = 0; pauses < 12; pauses++) {
      await client.request('pause', { threadId: 1 });
      assert.equal((await client.stopped()).reason, 'pause');
      assert.match((await client.stack()).map(({ name }) => name).join(), /spin.*main/);
      const before = (await client.top()).instructionPointerReference;
      if (pauses % 2 === 1) {
        await client.resume('stepIn', { granularity: 'instruction' });
        assert.notEqual((await client.top()).instructionPointerReference, before);
      }
      await client.request('continue', { threadId: 1 });
      await sleep(5);
    }
  });

  for (const ending of ['a disconnect', "gdb's death"]) {
    it(`leave an attached program running after ${ending}`, async () => {
      const child = spawn(hot(), ['spin']);
      try {
        await once(child.stdout, 'data');
        const status = () => readFileSync(`/proc/${child.pid}/status`, 'utf8');
        const mappings = () => readFileSync(`/proc/${child.pid}/maps`, 'utf8');
        const before = mappings();
        const client = new Client();
        const marks = ['rare', { marker: 'hot', condition: 'item->weight == 9', hitCondition: '>0' }];
        await client.start(
          { program: hot(), processId: child.pid },
          () => client.setBreakpoints(SOURCE, marks),
          'attach',
        );
        while (mappings() === before) await sleep(20);
        // Nothing can save a program whose gdb dies while it has borrowed the registers, so let that pass.
        for (const { ticks } = processStatus(child.pid); processStatus(child.pid).ticks < ticks + 20;) await sleep(20);
        if (ending === 'a disconnect') await client.request('disconnect');
        else process.kill(Number(/TracerPid:\s+(\d+)/.exec(status())[1]), 'SIGKILL');
        if (ending !== 'a disconnect') await client.event('terminated');
        await client.close();
        if (ending === 'a disconnect') assert.equal(mappings(), before);
        await sleep(50);
        assert.match(status(), /State:\s+R/);
      } finally {
        child.kill('SIGKILL');
      }
    });
  }
});

describe('probes in a library', () => {
  afterEach(closeClients);

  for (const probes of ['auto', 'trap']) {
    it(`come and go with it, with probes: ${probes}`, async () => {
      const flags = ['-shared', '-fPIC'];
      const [plugin, other] = [compile('probes/plugin.c', { flags }), compile('probes/rows.c', { flags })];
      const launch = { args: [plugin, other, plugin], probes };
      const client = await Client.stoppedAt(compile('probes/plugins.c'), 'probes/plugin.c', ['late'], launch);
      assert.equal((await client.locals()).lost.value, '7 (recovered)');
      await client.resume();
      assert.equal((await client.locals()).lost.value, '21 (recovered)');
      assert.equal(await client.runToEnd(), 0);
      assert.doesNotMatch(client.output(), /Probes are missing/);
    });
  }
});
