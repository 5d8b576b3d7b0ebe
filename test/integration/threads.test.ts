import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { echoed } from '../support/echo';
import { compile, lineOf } from '../support/programs';

const THREADS = 'run/threads.c';
const FORKS = 'run/forks.c';

describe('threads and stacks', () => {
  afterEach(closeClients);

  it('names the thread that steps, while others pass the same lines', async () => {
    const client = await Client.stoppedAt(compile(THREADS), THREADS, ['work'], { args: ['3', '100000000'] });
    const worker = client.threadId;
    assert.ok(worker > 1);
    await client.setBreakpoints(THREADS, []);
    for (const [command, marker] of [
      ['stepIn', 'tick'],
      ['stepOut', 'rest'],
    ]) {
      assert.equal((await client.resume(command)).threadId, worker);
      assert.equal((await client.top()).line, lineOf(THREADS, marker));
    }
    const { threads } = await client.request('threads');
    assert.deepEqual(
      threads.map(({ name }) => name.split(' ')[0]),
      ['threads', 'worker', 'worker', 'worker'],
    );
    assert.equal((await client.stack(50, 1)).at(-1).name, 'main');
  });

  it('loses no hit when threads race through a logpoint', async () => {
    const client = new Client();
    const marks = [{ marker: 'tick', logMessage: 'round {round}' }];
    await client.start({ program: compile(THREADS), args: ['4', '25'] }, () => client.setBreakpoints(THREADS, marks));
    // Each of these interrupts the program.
    for (let count = 0; count < 20; count++) await client.setBreakpoints(THREADS, marks).catch(() => undefined);
    assert.equal(await client.exitCode(), 0);
    const rounds = [...client.output().matchAll(/^round (\d+)/gm)].map(([, round]) => Number(round));
    assert.deepEqual(
      rounds.sort((left, right) => left - right),
      Array.from({ length: 100 }, (_, index) => index >> 2),
    );
  });

  it('steps over a barrier and a join among 200 threads, and unwinds none of the others', async () => {
    const launch = { args: ['200', '1'], logging: { engineLogging: true } };
    const client = await Client.stoppedAt(compile(THREADS), THREADS, ['release'], launch);
    assert.equal((await client.request('threads')).threads.length, 201);
    for (const marker of ['join', 'joined']) {
      assert.equal((await client.resume('next')).threadId, 1);
      assert.equal((await client.top()).line, lineOf(THREADS, marker));
    }
    assert.deepEqual(client.output().match(/^to gdb: .*(--thread (?!1\b)|-thread-info).*/gm), null);
  });

  it('steps on a stack 200 deep, and unwinds only its top', async () => {
    const client = new Client();
    const program = compile('probes/passings.c', { flags: ['-pthread'] });
    await client.start({ program, args: ['descend', '200'], logging: { engineLogging: true } }, () =>
      client.request('setFunctionBreakpoints', { breakpoints: [{ name: 'rest' }] }),
    );
    await client.stopped();
    await client.resume('next');
    await client.top();
    const counts = [...client.output().matchAll(/"machine_frames",\{"count":(\d+)/g)].map(([, count]) => Number(count));
    assert.ok(counts.length > 0 && Math.max(...counts) <= 16);
    assert.ok((await client.stack(300)).length > 200);
  });

  it('pages through an overflowed stack, and unwinds only what is asked for', async () => {
    const client = new Client();
    await client.start({ program: compile('run/crash.c'), args: ['overflow'], logging: { engineLogging: true } });
    assert.equal((await client.stopped()).text, 'SIGSEGV');
    assert.equal((await client.stack(20)).length, 20);
    const counts = [...client.output().matchAll(/"machine_frames",\{"count":(\d+)/g)].map(([, count]) => Number(count));
    assert.ok(counts.reduce((sum, count) => sum + count) < 100);
    const { stackFrames, totalFrames } = await client.request('stackTrace', {
      threadId: 1,
      startFrame: 1500,
      levels: 20,
    });
    assert.deepEqual(
      stackFrames.map(({ name, line }) => [name, line]),
      Array(20).fill(['forever', lineOf('run/crash.c', 'forever')]),
    );
    assert.equal(totalFrames, undefined);
  });

  it("knows the C library's names, though its debug file is read late", async function () {
    const client = await Client.stoppedAt(compile(THREADS), THREADS, ['started']);
    const libc = (await client.request('modules')).modules.find(({ name }) => name.startsWith('libc.'));
    if (libc.symbolStatus !== 'Debug information found' && process.env.CI !== 'true') this.skip();
    assert.equal(await client.evaluate('atoi("4")'), '4');
    assert.match(await client.evaluate('sizeof(struct malloc_state) > 0'), /^(1|true)/);
  });
});

describe('fork and exec', () => {
  afterEach(closeClients);

  const follow = (...settings) => ({ setupCommands: settings.map((setting) => ({ text: `-gdb-set ${setting}` })) });

  it('stays with the parent, and lets the child run clean', async () => {
    const client = await Client.stoppedAt(compile(FORKS), FORKS, ['fork', 'shared', 'child']);
    await client.resume('next');
    assert.equal((await client.top()).line, lineOf(FORKS, 'forked'));
    await client.resume();
    assert.equal(await client.evaluate('side'), '1');
    assert.equal(await client.runToEnd(), 27);
  });

  it('follows the child, and then the program that it runs', async () => {
    const client = new Client();
    await client.start(
      { program: compile(FORKS), args: [compile('run/echo.c'), 'x'], ...follow('follow-fork-mode child') },
      async () => {
        await client.setBreakpoints(FORKS, ['shared', 'parent']);
        await client.setBreakpoints('run/echo.c', ['last']);
      },
    );
    await client.stopped();
    assert.equal(await client.evaluate('side'), '2');
    await client.resume();
    assert.equal((await client.top()).line, lineOf('run/echo.c', 'last'));
    assert.deepEqual(echoed(client.output('stdout'), 'arg'), ['x']);
    assert.equal(await client.runToEnd(), 11);
  });

  for (const settings of [['follow-fork-mode child'], ['schedule-multiple on']]) {
    it(`keeps both sides with detach-on-fork off and ${settings}, and outlives the child`, async () => {
      const client = await Client.stoppedAt(
        compile(FORKS),
        FORKS,
        ['shared'],
        follow('detach-on-fork off', ...settings),
      );
      assert.equal(await client.evaluate('side'), '2');
      await client.resume();
      assert.equal(await client.evaluate('side'), '1');
      assert.equal(await client.runToEnd(), 27);
    });
  }
});
