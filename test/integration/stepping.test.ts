import assert from 'node:assert/strict';
import { Client, closeClients } from '../support/client';
import { eventually, isSleeping, programOf } from '../support/processes';
import { compile, describeCompilers, lineOf } from '../support/programs';

const STEPS = 'run/steps.c';
const THROWS = 'run/throws.cpp';

async function expectAt(client, source, marker, name?) {
  const top = await client.top();
  assert.equal(top.line, lineOf(source, marker), `expected to be at @${marker}, and was at ${top.name}:${top.line}`);
  if (name) assert.equal(top.name, name);
}

/** Each step is a request and the marker where it must end. */
async function walk(client, source, ...steps) {
  for (const step of steps) {
    const [command, marker] = step.split(' ');
    assert.equal((await client.resume(command)).reason, 'step');
    await expectAt(client, source, marker);
  }
}

/** The tests of a suite share one run of the program, so they come in the order of its lines. */
function sharedRun(source, options) {
  const run = {
    client: undefined,
    async goTo(mark) {
      if (run.client) {
        await run.client.setBreakpoints(source, [mark]);
        await run.client.resume();
      } else {
        run.client = await Client.stoppedAt(compile(source, options), source, [mark]);
      }
      await run.client.setBreakpoints(source, []);
      return run.client;
    },
  };
  after(closeClients);
  return run;
}

for (const level of ['-O2', '-O0']) {
  describeCompilers(`stepping through C at ${level}`, (compiler) => {
    const run = sharedRun(STEPS, { compiler, level });

    it('goes through statements that share an address, one by one', async () => {
      const client = await run.goTo('multiply');
      for (const [marker, total] of [
        ['add', 50],
        ['double', 55],
        ['tax', 110],
      ]) {
        await walk(client, STEPS, `next ${marker}`);
        if (compiler === 'gcc') assert.equal(parseInt(await client.evaluate('total')), total);
      }
      await walk(client, STEPS, 'next pay', 'stepIn sink');
    });

    it('goes into and out of an inlined function', async () => {
      const client = await run.goTo('before-inline');
      await walk(client, STEPS, 'next call-inline', 'stepIn twice-first', 'next twice-second');
      const names = (await client.stack()).map(({ name }) => name);
      assert.deepEqual(names, [level === '-O0' ? 'twice' : 'twice [inlined]', 'with_inline', 'main']);
      await client.resume('stepOut');
      const { name, line } = await client.top();
      assert.equal(name, 'with_inline');
      assert.ok([lineOf(STEPS, 'call-inline'), lineOf(STEPS, 'after-inline')].includes(line));
    });

    it('follows a tail call when stepping in', async () => {
      const client = await run.goTo('tail-call');
      await walk(client, STEPS, 'stepIn last-first');
      const names = (await client.stack()).map(({ name }) => name);
      assert.deepEqual(names, ['last', level === '-O0' ? 'jumper' : 'jumper [tail call]', 'main']);
    });

    it('stays in the same activation of a recursive function', async () => {
      const client = await run.goTo({ marker: 'recurse', hitCondition: '2' });
      const depth = (await client.stack()).length;
      await walk(client, STEPS, 'next after-recurse');
      assert.equal((await client.stack()).length, depth);
      await client.resume('stepOut');
      assert.equal((await client.stack()).length, depth - 1);
    });

    it('follows a longjmp', async () => {
      await walk(await run.goTo('leap'), STEPS, 'next landed');
    });

    it('steps out of a callback, through the C library', async () => {
      const client = await run.goTo('compare');
      await client.resume('stepOut');
      assert.equal((await client.top()).name, 'main');
    });

    it('never shows the branch that was not taken', async () => {
      // Without optimization, clang gives the jump over the other branch to the closing brace.
      const brace = compiler === 'clang' && level === '-O0' ? ['next else'] : [];
      await walk(await run.goTo('choose'), STEPS, 'next taken', 'next taken-tail', ...brace, 'next joined');
    });

    it('goes round a loop in order, and ends a step at a breakpoint on the way', async () => {
      const client = await run.goTo('body');
      await walk(client, STEPS, 'next report', 'next loop', 'next body', 'next report');
      await client.setBreakpoints(STEPS, ['sink']);
      assert.equal((await client.resume('next')).reason, 'breakpoint');
      await expectAt(client, STEPS, 'sink');
    });

    it('steps by instruction, over a call or into it', async () => {
      const client = await run.goTo('several');
      const pc = async () => BigInt((await client.top()).instructionPointerReference);
      const isAtCall = async () => /call/.test(await client.evaluate('-exec x/i $pc', 'repl'));
      const byInstruction = { granularity: 'instruction' };
      while (!(await isAtCall())) await client.resume('stepIn', byInstruction);
      const call = await pc();
      await client.resume('next', byInstruction);
      assert.equal(await pc(), call + 5n);
      while (!(await isAtCall())) await client.resume('next', byInstruction);
      await client.resume('stepIn', byInstruction);
      assert.match(await client.evaluate('-exec info symbol $pc', 'repl'), /^(sink|last|twice) in section/);
    });

    it('runs to the end after the last line of main', async () => {
      const client = await run.goTo('main-return');
      for (let steps = 0; ; steps++) {
        assert.ok(steps < 2);
        await client.request('next', { threadId: 1 });
        if (!(await client.stoppedOrEnded())) break;
        assert.equal((await client.top()).name, 'main');
      }
    });
  });
}

describeCompilers('stepping over calls', (compiler) => {
  const run = sharedRun(STEPS, { compiler });

  it('passes over an inlined function', async () => {
    await walk(await run.goTo('call-inline'), STEPS, 'next after-inline');
  });

  it('ends in the caller after a tail call', async () => {
    await walk(await run.goTo('tail-call'), STEPS, 'next after-jumper');
  });

  it('does not go into the C library', async () => {
    await walk(await run.goTo('sort'), STEPS, 'stepIn after-sort');
  });

  it('offers each call on the line, goes into the one chosen, and shows what it returned', async () => {
    const client = await run.goTo('several');
    const { targets } = await client.request('stepInTargets', { frameId: (await client.top()).id });
    assert.deepEqual(targets.map(({ label }) => label).sort(), ['last', 'sink', 'twice']);
    await client.resume('stepIn', { targetId: targets.find(({ label }) => label === 'last').id });
    await expectAt(client, STEPS, 'last-first');
    await client.resume('stepOut');
    const returned = Object.values(await client.locals()).find(({ name }) => /return/i.test(name));
    assert.equal(returned.value, '10');
  });
});

describeCompilers('stepping through C++', (compiler) => {
  const run = sharedRun(THROWS, { compiler });

  async function stepToHandler(client) {
    await client.resume('next');
    if ((await client.top()).line === lineOf(THROWS, 'catch')) await client.resume('next');
    await expectAt(client, THROWS, 'handler', 'attempt');
  }

  it('follows an exception to its handler', async () => {
    await stepToHandler(await run.goTo('will-throw'));
  });

  it('stays in the function that catches', async () => {
    await stepToHandler(await run.goTo('attempt'));
  });

  it('does not bounce over an initializer list', async () => {
    await walk(await run.goTo('before-list'), THROWS, 'next list', 'next after-list');
  });

  it('goes through a thunk into a virtual function', async () => {
    await walk(await run.goTo('virtual'), THROWS, 'stepIn override');
  });
});

describe('stepping into other code', () => {
  afterEach(closeClients);

  it('goes through an unbound PLT entry into a library', async () => {
    const library = compile('run/plugin.c', { flags: ['-shared', '-fPIC'] });
    const program = compile('run/plugin-user.c', { flags: [library, '-Wl,-z,lazy'] });
    const client = await Client.stoppedAt(program, 'run/plugin-user.c', ['call']);
    await walk(client, 'run/plugin.c', 'stepIn scale');
  });

  it("falls back on gdb's lines in assembly", async () => {
    const client = await Client.stoppedAt(compile(['run/assembly-user.c', 'run/assembly.S']), 'run/assembly.S', [
      'first',
    ]);
    await expectAt(client, 'run/assembly.S', 'first', 'triple');
    await walk(client, 'run/assembly.S', 'next second');
    await client.resume('stepOut');
    assert.equal((await client.top()).name, 'main');
  });

  it('keeps up when a script moves the program', async () => {
    const client = await Client.stoppedAt(compile(STEPS), STEPS, ['main-first', 'taken']);
    await assert.rejects(client.evaluate('-exec python gdb.execute("continue")', 'repl'), /set the program running/);
    await client.event('continued');
    assert.equal((await client.stopped()).reason, 'breakpoint');
    await expectAt(client, STEPS, 'taken');
  });

  it('can be paused in a call that blocks, and steps from the C library back to the source', async () => {
    const WAITER = 'run/waiter.c';
    const client = await Client.stoppedAt(compile(WAITER), WAITER, ['wait']);
    await client.setBreakpoints(WAITER, []);
    await client.request('next', { threadId: 1 });
    await eventually(() => isSleeping(programOf(client)));
    assert.equal((await client.resume('pause')).reason, 'pause');
    process.kill(programOf(client), 'SIGINT');
    await walk(client, WAITER, 'next interrupted');
  });

  it('steps over a line that loads a library', async () => {
    const args = [compile('run/plugin.c', { flags: ['-shared', '-fPIC'] })];
    const client = await Client.stoppedAt(compile('run/plugin-host.c'), 'run/plugin-host.c', ['open'], { args });
    await walk(client, 'run/plugin-host.c', 'next opened');
  });
});

describeCompilers('a line that begins with a repeated instruction', (compiler) => {
  const SOURCE = 'run/repeats.c';
  afterEach(closeClients);

  it('stops once for each execution, and is stepped over whole', async () => {
    const client = await Client.stoppedAt(compile(SOURCE, { compiler }), SOURCE, ['repeated']);
    await walk(client, SOURCE, 'next after');
    for (const value of ['8', '9']) {
      await client.resume();
      assert.match(await client.evaluate('value'), new RegExp(`^${value}\\b`));
    }
    assert.equal(await client.runToEnd(), 0);
    assert.match(client.output('stdout'), /^7\s+8\s+9\s+$/);
  });
});
