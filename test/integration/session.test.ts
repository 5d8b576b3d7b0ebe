import assert from 'node:assert/strict';
import { getEventListeners, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { serveConnection } from '../../adapter/dap/connection';
import { killIfHung } from '../../adapter/debugger/watchdog';
import { Gdb } from '../../adapter/gdb/gdb';
import { builtCommand, Client, closeClients } from '../support/client';
import { allGone, descendantsOf, endOutsiders, gdbOf, Outsider, programOf } from '../support/processes';
import { compile, lineOf, programSource } from '../support/programs';

const THREADS = 'run/threads.c';
const ENDLESS = { args: ['3', '1000000000'] };

async function debugging(isRunning) {
  const client = await Client.stoppedAt(compile(THREADS), THREADS, ['started'], ENDLESS);
  if (isRunning) await client.request('continue', { threadId: 1 });
  return { client, processes: descendantsOf(client.adapter.pid) };
}

describe('the session', () => {
  afterEach(closeClients);
  afterEach(endOutsiders);

  it('answers unknown requests, and those that come at the wrong time', async () => {
    const client = new Client();
    await client.initialize();
    for (const command of ['rewind', 'constructor']) await assert.rejects(client.request(command), /does not know/);
    await assert.rejects(client.request('next', { threadId: 1 }), /Send "launch" or "attach" first/);
    assert.deepEqual(await client.request('threads'), { threads: [] });
    await client.setBreakpoints(THREADS, ['started']);
    await client.request('configurationDone');
    await client.request('launch', { program: compile(THREADS), ...ENDLESS });
    await client.stopped();
    await assert.rejects(client.request('launch', { program: compile(THREADS) }), /already being debugged/);
    await assert.rejects(client.request('next', { threadId: 99 }), /no thread 99/);
    const { id: frameId } = await client.top();
    await client.request('continue', { threadId: 1 });
    await assert.rejects(client.top(), /not stopped/);
    await client.resume('pause');
    await assert.rejects(client.request('scopes', { frameId }), /no longer on the stack/);
  });

  for (const isRunning of [false, true]) {
    describe(isRunning ? 'while the program runs' : 'while the program is stopped', () => {
      it('ends with one terminate', async () => {
        const { client, processes } = await debugging(isRunning);
        await client.request('terminate');
        await client.event('terminated');
        assert.equal(processes.length, 2);
        await allGone(processes);
      });

      it('ends with one message when gdb dies', async () => {
        const { client, processes } = await debugging(isRunning);
        process.kill(gdbOf(client), 'SIGKILL');
        await client.event('terminated');
        assert.equal(client.output().match(/gdb ended unexpectedly/g).length, 1);
        await allGone(processes);
      });

      it('ends when the program is killed from outside', async () => {
        const { client, processes } = await debugging(isRunning);
        process.kill(programOf(client), 'SIGKILL');
        assert.equal(await client.exitCode(), 128 + 9);
        await allGone(processes);
      });

      it('leaves no process when the adapter is killed or the editor goes away', async () => {
        for (const end of [(adapter) => adapter.kill('SIGKILL'), (adapter) => adapter.stdin.end()]) {
          const { client, processes } = await debugging(isRunning);
          end(client.adapter);
          await allGone([client.adapter.pid, ...processes]);
        }
      });
    });
  }

  it('shows progress, takes a cancel and can be stopped while gdb hangs', async () => {
    const { client, processes } = await debugging(false);
    process.kill(gdbOf(client), 'SIGSTOP');
    const stuck = client.send('evaluate', { expression: '-exec info threads', context: 'repl' });
    const waiting = client.send('threads');
    const bodyOf = (name, isMeant) =>
      client.until(() =>
        client
          .events(name)
          .map(({ body }) => body)
          .find(isMeant),
      );
    const { progressId } = await bodyOf('progressStart', ({ requestId }) => requestId === stuck);
    await client.request('cancel', { progressId });
    assert.equal((await client.response(stuck)).message, 'cancelled');
    await bodyOf('progressEnd', (body) => body.progressId === progressId);
    await client.request('terminate');
    await client.response(waiting);
    await allGone(processes);
  });

  it('kills a gdb that hangs, and no other', async () => {
    const gdb = await Gdb.start();
    await killIfHung(gdb, 60_000);
    await gdb.mi('-gdb-version');
    gdb.signal('SIGSTOP');
    await killIfHung(gdb, 50);
    await assert.rejects(gdb.mi('-gdb-version'), /has not answered/);
  });

  it('refuses a message that is over the limit, at its header', async () => {
    const { client, processes } = await debugging(false);
    client.adapter.stdin.write('Content-Length: 999999999\r\n\r\n');
    await client.exited;
    assert.match(client.output('important'), /over the limit of 16 MiB/);
    assert.equal(client.adapter.exitCode, 2);
    await allGone(processes);
  });

  it('listens on loopback only, and drops a connection that is not DAP', async () => {
    const server = new Outsider(process.execPath, [builtCommand(), 'dap', '--port', '0']);
    const port = Number((await server.prints(/Listening on 127\.0\.0\.1:(\d+)/))[1]);
    const digits = port.toString(16).toUpperCase().padStart(4, '0');
    assert.match(readFileSync('/proc/net/tcp', 'utf8'), new RegExp(` 0100007F:${digits} 00000000:0000 0A`));
    const json = JSON.stringify({ seq: 1, type: 'request', command: 'initialize', arguments: {} });
    const message = `Content-Length: ${json.length}\r\n\r\n${json}`;
    const browser = connect(port, '127.0.0.1');
    browser.write(`POST / HTTP/1.1\r\n${message}`);
    assert.doesNotMatch((await browser.toArray()).join(''), /"response"/);
    const editor = connect(port, '127.0.0.1');
    editor.write(message);
    assert.match(String((await once(editor, 'data'))[0]), /"success":true/);
    server.child.kill();
    assert.equal(await server.ended, 0);
  });

  it('keeps no hold on the session of a client that has left', async () => {
    const { signal } = new AbortController();
    const input = new PassThrough();
    const served = serveConnection(input, new PassThrough(), signal);
    assert.equal(getEventListeners(signal, 'abort').length, 1);
    input.end();
    await served;
    assert.deepEqual(getEventListeners(signal, 'abort'), []);
  });

  it("passes on each of gdb's warnings once", async () => {
    const client = await Client.stoppedAt(compile(THREADS), THREADS, ['tick'], ENDLESS);
    const warn = 'gdb.write("warning: %s\\n" % next(words, "last"), gdb.STDLOG)';
    await client.evaluate(
      `-exec python words = iter(["again"] * 2); gdb.events.stop.connect(lambda _: ${warn})`,
      'repl',
    );
    for (let stop = 0; stop < 3; stop++) await client.resume();
    assert.deepEqual(client.output().match(/gdb warning: (again|last)/g), ['gdb warning: again', 'gdb warning: last']);
  });

  it('answers each of 5,000 random requests once, and leaves no process', async () => {
    let seed = 20_240_229;
    const random = (limit) => ((seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) >>> 8) % limit;
    const pick = (...choices) => choices[random(choices.length)];
    const client = await Client.stoppedAt(compile(THREADS), THREADS, ['tick'], ENDLESS);
    const processes = new Set(descendantsOf(client.adapter.pid));
    // Ids are handed out in order, so those near the newest one seen are often good.
    let newestId = 1;
    const id = () => Math.max(newestId - 3 + random(8), 0);
    const thread = () => ({ threadId: pick(client.threadId, client.threadId, random(6)) });
    const line = () => ({
      line: lineOf(THREADS, pick('tick', 'work', 'rest', 'joined')),
      ...pick({}, {}, { condition: 'ticks % 2' }, { logMessage: '{round}' }),
    });
    const makers = {
      continue: thread,
      next: () => ({ ...thread(), granularity: pick('line', 'instruction') }),
      stepIn: thread,
      stepOut: thread,
      pause: thread,
      threads: () => ({}),
      stackTrace: () => ({ ...thread(), levels: random(4) }),
      exceptionInfo: thread,
      scopes: () => ({ frameId: id() }),
      stepInTargets: () => ({ frameId: id() }),
      variables: () => ({ variablesReference: id() }),
      evaluate: () => ({
        expression: pick('ticks', 'round', '1 +', '*(int *) 0', '"\n'),
        context: pick('hover', 'watch'),
        frameId: pick(id(), undefined),
      }),
      setBreakpoints: () => ({
        source: { path: programSource(THREADS) },
        breakpoints: Array.from({ length: random(3) }, line),
      }),
      setFunctionBreakpoints: () => ({ breakpoints: pick([], [{ name: 'tick' }]) }),
      readMemory: () => ({ memoryReference: pick('0x0', 'x'), count: 8 }),
      modules: () => ({ moduleCount: 1 }),
      cancel: () => ({ requestId: sent.at(-1 - random(20)) }),
      configurationDone: () => ({}),
      attach: () => ({}),
      nonsense: () => ({}),
    };
    const garbage = () => pick(null, 7, [], {}, { threadId: 'one', frameId: -1, source: 3, breakpoints: [null] });
    const sent = [];
    while (sent.length < 5000) {
      const command = pick(...Object.keys(makers));
      sent.push(client.send(command, random(12) === 0 ? garbage() : makers[command]()));
      // Never waits for a reply, but reads what has come, so that the storm meets every state of the program.
      if (random(10) > 0) continue;
      await new Promise((resolve) => setTimeout(resolve, 5));
      newestId =
        client.log.findLast((message) => message['body']?.stackFrames?.length)?.['body'].stackFrames[0].id ?? newestId;
    }
    await Promise.all(sent.map((sequence) => client.response(sequence)));
    await client.request('pause', { threadId: 1 });
    await client.request('terminate');
    await client.close();
    const replies = client.log.filter(({ type }) => type === 'response').map((reply) => reply['request_seq']);
    assert.equal(new Set(replies).size, replies.length);
    assert.ok(client.events('stopped').length > 1);
    assert.equal(client.events('exited').length, 0);
    assert.doesNotMatch(client.output(), /cannot go on|unexpectedly/);
    await allGone([...processes]);
  });
});
