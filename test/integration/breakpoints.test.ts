import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { programOf } from '../support/processes';
import { compile, describeCompilers, lineOf, programSource } from '../support/programs';
import { referenceStops } from '../support/reference';

const STEPS = 'run/steps.c';
const THROWS = 'run/throws.cpp';
const WATCH = 'run/watch.c';

/** Continues to the end, and returns what `look` saw at each stop. */
async function collect(client, look) {
  const seen = [];
  for (
    let stop;
    (stop = await client.stoppedOrEnded());
    await client.request('continue', { threadId: stop.threadId })
  ) {
    seen.push(await look(stop));
  }
  return seen;
}

async function started(program, configure, launch = {}) {
  const client = new Client();
  await client.start({ program, ...launch }, () => configure(client));
  return client;
}

describeCompilers('line breakpoints', (compiler) => {
  afterEach(closeClients);

  it('stop in source order at statements that share an address, and once in each inlined copy', async () => {
    const markers = ['add', 'double', 'tax', 'twice-first'];
    let ids;
    const client = await started(compile(STEPS, { compiler }), async (client) => {
      ids = (await client.setBreakpoints(STEPS, markers)).map(({ id }) => id);
    });
    const stops = await collect(client, async ({ hitBreakpointIds }) => [(await client.top()).line, hitBreakpointIds]);
    assert.deepEqual(
      stops,
      [0, 1, 2, 3, 3].map((index) => [lineOf(STEPS, markers[index]), [ids[index]]]),
    );
  });

  it('say where one on a line without code went', async () => {
    const client = await started(compile(STEPS, { compiler }), async (client) => {
      const [{ verified, line, message }] = await client.setBreakpoints(STEPS, ['no-code']);
      assert.deepEqual([verified, line], [true, lineOf(STEPS, 'sum-return')]);
      assert.ok(message);
    });
    assert.deepEqual(await collect(client, async () => (await client.top()).name), ['sum']);
  });
});

describe('breakpoints', () => {
  afterEach(closeClients);

  it('judge conditions and hit counts, and log, on the values of the source', async () => {
    const reference = referenceStops(STEPS, 'report').map(({ values }) => values);
    const client = await started(compile(STEPS), (client) =>
      client.setBreakpoints(STEPS, [
        { marker: 'add', condition: 'total == 50' },
        { marker: 'double', condition: 'total == 50' },
        { marker: 'body', condition: 'i % 2 == 1', hitCondition: '>= 3' },
        { marker: 'report', logMessage: '\\{{i}\\} {total} {nonsense}' },
      ]),
    );
    const stops = await collect(client, async () => {
      const { line } = await client.top();
      return line === lineOf(STEPS, 'add') ? 'add' : parseInt(await client.evaluate('i'));
    });
    assert.deepEqual(stops, ['add', 5, 7]);
    const logged = client
      .output('console')
      .replaceAll(' (recovered)', '')
      .match(/^\{.* <.*nonsense.*>$/gm);
    assert.deepEqual(
      logged.map((text) => text.split(' <')[0]),
      reference.map(({ i, total }) => `{${i}} ${total}`),
    );
  });

  it('stop and say so when a condition cannot be judged', async () => {
    const marks = [
      { marker: 'add', condition: '1\nkill' },
      { marker: 'done', condition: 'tax == -1' },
    ];
    const client = await started(compile(STEPS), (client) => client.setBreakpoints(STEPS, marks), { recovery: 'off' });
    const texts = await collect(client, ({ text }) => text);
    assert.equal(texts.length, 2);
    assert.match(texts[0], /cannot be judged/);
    assert.match(texts[1], /"tax == -1" cannot be judged: a value in it is nonresident/);
  });

  it('do not fire in a function that an expression calls', async () => {
    const client = await Client.stoppedAt(compile(STEPS), STEPS, ['sink']);
    assert.equal(await client.evaluate('last(21)'), '42');
    assert.equal(client.events('stopped').length, 1);
    assert.equal((await client.stack())[1].name, 'price');
  });

  it('refuse a hit count that is none', async () => {
    const client = await started(compile(STEPS), async (client) => {
      const [{ verified, message }] = await client.setBreakpoints(STEPS, [{ marker: 'add', hitCondition: 'often' }]);
      assert.deepEqual([verified, /A hit count is a number/.test(message)], [false, true]);
    });
    assert.equal(await client.exitCode(), 0);
  });

  it('go on functions, inlined or in the C library', async () => {
    const breakpoints = [{ name: 'twice' }, { name: 'qsort' }, { name: 'absent' }, { name: 'main\nkill' }];
    const client = await started(compile(STEPS), (client) => client.request('setFunctionBreakpoints', { breakpoints }));
    const stops = await collect(
      client,
      async ({ reason }) => `${reason}: ${(await client.top()).name.replace('__GI_', '')}`,
    );
    assert.deepEqual(
      stops,
      ['twice [inlined]', 'qsort', 'twice [inlined]'].map((name) => `function breakpoint: ${name}`),
    );
  });

  it('on functions take conditions and hit counts too', async () => {
    const reference = referenceStops(STEPS, 'sink').map(({ values }) => values.value);
    const breakpoints = [{ name: 'sink', condition: 'value > 1', hitCondition: '2' }];
    const client = await started(compile(STEPS), (client) => client.request('setFunctionBreakpoints', { breakpoints }));
    const stops = await collect(client, async () => String(parseInt(await client.evaluate('value'))));
    assert.deepEqual(stops, [reference.filter((value) => Number(value) > 1)[1]]);
  });

  it('judge a condition on a variable that only recovery knows', async () => {
    const [{ values }] = referenceStops(STEPS, 'done');
    const marks = [{ marker: 'done', condition: `tax == ${values.tax}` }];
    const client = await Client.stoppedAt(compile(STEPS), STEPS, marks);
    assert.equal(client.events('stopped')[0].body.text, undefined);
    assert.equal(await client.evaluate('tax'), `${values.tax} (recovered)`);
    await client.setBreakpoints(STEPS, [{ marker: 'done', condition: `tax != ${values.tax}` }]);
    await client.request('restart');
    assert.equal(await client.exitCode(), 0);
  });

  it('leave the registers alone when a signal comes as the program leaves one', async () => {
    const client = new Client();
    const launch = { args: ['urgent'], setupCommands: [{ text: 'handle SIGURG stop' }], recovery: 'static' };
    const program = compile('probes/passings.c', { flags: ['-pthread'] });
    await client.start({ program, ...launch }, () =>
      client.request('setFunctionBreakpoints', { breakpoints: [{ name: 'rest' }] }),
    );
    await client.stopped();
    assert.match(await client.evaluate('-exec x/i $pc', 'repl'), /%rip/);
    const registers = () => client.evaluate('-exec info registers rax rcx rdx rbx rsi rdi rbp rip', 'repl');
    const before = await registers();
    process.kill(programOf(client), 'SIGURG');
    assert.equal((await client.resume()).text, 'SIGURG');
    assert.equal(await registers(), before);
  });

  it('go on a column that breakpointLocations offers', async () => {
    const source = { path: programSource(STEPS) };
    const line = lineOf(STEPS, 'loop');
    let step;
    const client = await started(compile(STEPS), async (client) => {
      step = (await client.request('breakpointLocations', { source, line })).breakpoints.at(-1);
      await client.request('setBreakpoints', { source, breakpoints: [step] });
    });
    const places = await collect(client, async () => (await client.top()).column);
    assert.deepEqual(places, Array(8).fill(step.column));
    assert.ok(step.column > 25);
  });

  it('go on an instruction, but not where there is none', async () => {
    const client = await Client.stoppedAt(compile(STEPS), STEPS, ['sink']);
    const { instructionPointerReference: instructionReference } = (await client.stack())[1];
    await client.setBreakpoints(STEPS, []);
    const wanted = [{ instructionReference }, { instructionReference: '0x10' }, { instructionReference: 'main' }];
    const { breakpoints } = await client.request('setInstructionBreakpoints', { breakpoints: wanted });
    assert.deepEqual(
      breakpoints.map(({ verified }) => verified),
      [true, false, false],
    );
    assert.equal((await client.resume()).reason, 'instruction breakpoint');
    assert.equal((await client.top()).instructionPointerReference, instructionReference);
  });

  it('follow dlopen and dlclose, from the constructor on', async () => {
    const library = compile('run/plugin.c', { flags: ['-shared', '-fPIC'] });
    const configure = async (client) => {
      assert.equal((await client.setBreakpoints('run/plugin.c', ['constructor', 'scale']))[0].verified, false);
    };
    const client = await started(compile('run/plugin-host.c'), configure, { args: [library] });
    const names = await collect(client, async () => {
      const { modules } = await client.request('modules');
      const { sources } = await client.request('loadedSources');
      const top = await client.top();
      assert.equal(modules.find(({ id }) => id === top.moduleId).path, library);
      assert.ok(sources.some(({ path }) => path === programSource('run/plugin.c')));
      return top.name;
    });
    assert.deepEqual(names, ['prepare', 'plugin_scale', 'prepare', 'plugin_scale']);
    const changes = client.events('breakpoint').filter(({ body }) => body.breakpoint.id === 1);
    assert.deepEqual(
      changes.map(({ body }) => body.breakpoint.verified),
      [true, false, true, false],
    );
    const files = client.events('loadedSource').filter(({ body }) => body.source.name === 'plugin.c');
    assert.deepEqual(
      files.map(({ body }) => body.reason),
      ['removed', 'new', 'removed'],
    );
    const loads = client.events('module').filter(({ body }) => body.module.path === library);
    assert.deepEqual(
      loads.map(({ body }) => body.reason),
      ['new', 'removed', 'new', 'removed'],
    );
  });

  it('can be set, and the program paused, while it waits for SIGINT', async () => {
    const client = await started(compile('run/waiter.c'), async () => undefined);
    await client.outputMatching(/waiting/);
    await client.request('pause', { threadId: 1 });
    assert.equal((await client.stopped()).reason, 'pause');
    assert.equal((await client.stack()).at(-1).name, 'main');
    await client.request('continue', { threadId: 1 });
    assert.equal((await client.setBreakpoints('run/waiter.c', ['answer']))[0].verified, true);
    process.kill(programOf(client), 'SIGUSR2');
    assert.equal((await client.stopped()).reason, 'breakpoint');
    process.kill(programOf(client), 'SIGINT');
    assert.equal(await client.runToEnd(), 42);
  });

  it('stop where C++ throws and catches, and name the type', async () => {
    const filters = { filters: ['throw'], filterOptions: [{ filterId: 'catch', condition: 'runtime' }] };
    const client = await started(compile(THROWS), (client) => client.request('setExceptionBreakpoints', filters));
    const stops = await collect(client, async ({ reason, threadId }) => {
      const { exceptionId, description } = await client.request('exceptionInfo', { threadId });
      const own = (await client.stack()).find(({ source }) => source?.path === programSource(THROWS));
      return [reason, exceptionId, description.split(' ').at(-1), own.name];
    });
    assert.deepEqual(stops, [
      ['exception', 'Failure', 'thrown', 'fail'],
      ['exception', 'std::runtime_error', 'thrown', 'fail'],
      ['exception', 'std::runtime_error', 'caught', 'attempt'],
    ]);
  });

  describe('on data', () => {
    async function watch(client, name, options = {}) {
      const { dataId } = await client.request('dataBreakpointInfo', { name, frameId: (await client.top()).id });
      return (await client.request('setDataBreakpoints', { breakpoints: [{ dataId, ...options }] })).breakpoints[0];
    }

    it('stop after a write, with or without the hardware', async () => {
      const client = await Client.stoppedAt(compile(WATCH), WATCH, ['begin', 'end']);
      const { id } = await watch(client, 'counter', { condition: 'counter > 1' });
      for (const expected of [2, 3]) {
        const { reason, hitBreakpointIds } = await client.resume();
        assert.deepEqual([reason, hitBreakpointIds], ['data breakpoint', [id]]);
        assert.equal(parseInt(await client.evaluate('counter')), expected);
      }
      const isSoftware = !/hw watchpoint/.test(await client.evaluate('-exec info watchpoints', 'repl'));
      assert.equal(/Hardware watchpoints do not fire/.test(client.output()), isSoftware);
      assert.equal((await client.resume()).reason, 'breakpoint');
    });

    it('end with the function that has the variable', async () => {
      const client = await Client.stoppedAt(compile(WATCH, { level: '-O0' }), WATCH, ['owner', 'end']);
      await watch(client, 'local');
      assert.equal((await client.resume()).reason, 'data breakpoint');
      assert.equal((await client.resume()).reason, 'breakpoint');
      assert.match(client.events('breakpoint').at(-1).body.breakpoint.message, /has returned/);
    });

    it('take an address, and refuse a variable that is in a register', async () => {
      const client = await Client.stoppedAt(compile(WATCH), WATCH, ['bump']);
      const refused = await client.request('dataBreakpointInfo', { name: 'target', frameId: (await client.top()).id });
      assert.deepEqual([refused.dataId, /not in memory/.test(refused.description)], [null, true]);
      const [name] = /0x\w+/.exec(await client.evaluate('target'));
      const { dataId } = await client.request('dataBreakpointInfo', { name, asAddress: true, bytes: 3 });
      await client.request('setDataBreakpoints', { breakpoints: [{ dataId }] });
      assert.equal((await client.resume()).reason, 'data breakpoint');
    });
  });
});
