import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { builtCommand, Client, closeClients } from '../support/client';
import { echoed } from '../support/echo';
import { endOutsiders, eventually, gdbOf, isTraced, Outsider } from '../support/processes';
import { compile, describeCompilers, lineOf, requireTool, scratchDirectory } from '../support/programs';

const WAITER = 'run/waiter.c';
const STEPS = 'run/steps.c';
const CRASH = 'run/crash.c';

async function startWaiter() {
  const waiter = new Outsider(compile(WAITER));
  await waiter.prints(/waiting/);
  return waiter;
}

/** It passes the line that had a breakpoint, and then exits as it should. */
async function expectUnharmed(waiter) {
  await eventually(() => !isTraced(waiter.pid));
  waiter.output = '';
  waiter.child.kill('SIGUSR2');
  await Promise.race([waiter.prints(/alive/), waiter.ended]);
  waiter.child.kill('SIGINT');
  assert.equal(await waiter.ended, 42);
}

/** The value that only the views at that address give. */
async function expectTotalAtAdd(client) {
  assert.equal((await client.top()).line, lineOf(STEPS, 'add'));
  assert.equal(await client.evaluate('total'), '50');
}

function dumpCore(program, args = []) {
  const core = join(scratchDirectory(), 'a core');
  execFileSync(
    'gdb',
    ['-nx', '-batch', '-ex', 'run', '-ex', `gcore ${core}.tmp`.replace('a core', 'core'), '--args', program, ...args],
    { stdio: 'pipe' },
  );
  renameSync(`${core}.tmp`.replace('a core', 'core'), core);
  return core;
}

describe('attaching', () => {
  afterEach(closeClients);
  afterEach(endOutsiders);

  async function attach(waiter, attributes = {}) {
    const client = new Client();
    await client.start(
      { processId: waiter.pid, ...attributes },
      () => client.setBreakpoints(WAITER, ['answer']),
      'attach',
    );
    // A reply to this shows that the breakpoints are in.
    await client.setBreakpoints(WAITER, ['answer']);
    return client;
  }

  it('finds the program, stops at a breakpoint, and leaves it running', async () => {
    const waiter = await startWaiter();
    const client = await attach(waiter, { processId: String(waiter.pid) });
    waiter.child.kill('SIGUSR2');
    await client.stopped();
    assert.equal(await client.evaluate('number'), '1');
    await client.close();
    await waiter.prints(/alive 1/);
    await expectUnharmed(waiter);
  });

  it('stays stopped for stopAtConnect, and kills the program only when told to', async () => {
    const waiter = await startWaiter();
    const client = await attach(waiter, { program: compile(WAITER), stopAtConnect: true });
    await client.stopped();
    assert.equal((await client.stack()).at(-1).line, lineOf(WAITER, 'wait'));
    await client.request('disconnect', { terminateDebuggee: true });
    assert.equal(await waiter.ended, 'SIGKILL');
  });

  const endings = {
    'a disconnect while it runs': (client) => client.request('disconnect'),
    'the editor going away': (client) => client.adapter.stdin.end(),
    'the adapter being killed': (client) => client.adapter.kill('SIGKILL'),
    'gdb being killed': async (client) => {
      process.kill(gdbOf(client), 'SIGKILL');
      await client.event('terminated');
    },
  };
  for (const [name, end] of Object.entries(endings)) {
    it(`leaves the program running and unpatched after ${name}`, async () => {
      const waiter = await startWaiter();
      await end(await attach(waiter));
      await expectUnharmed(waiter);
    });
  }

  it('reads the build that is running, though its file has been replaced', async () => {
    const program = join(scratchDirectory(), 'waiter');
    copyFileSync(compile(WAITER), program);
    const waiter = new Outsider(program);
    await waiter.prints(/waiting/);
    rmSync(program);
    copyFileSync(compile(WAITER, { level: '-O0' }), program);
    const client = await attach(waiter, { program });
    waiter.child.kill('SIGUSR2');
    await client.stopped();
    assert.equal(await client.evaluate('number'), '1');
    await client.close();
    await expectUnharmed(waiter);
  });

  it('explains a refusal', async () => {
    const waiter = await startWaiter();
    await attach(waiter);
    await assert.rejects(attach(waiter), /Cannot attach to process[^]*already traces it, and ptrace allows/);
    const gone = new Outsider('true');
    await gone.ended;
    await assert.rejects(attach(gone), /There is no process/);
  });

  it('explains ptrace permissions, and leaves the program alone', async () => {
    const waiter = new Outsider(compile(WAITER), ['private']);
    await waiter.prints(/waiting/);
    // root may trace anything, so the adapter gives up that right.
    const ordinary = process.getuid() === 0 ? ['setpriv', '--bounding-set=-sys_ptrace', '--inh-caps=-sys_ptrace'] : [];
    const client = new Client(process.env, [...ordinary, process.execPath, builtCommand(), 'dap']);
    await assert.rejects(
      client.start({ processId: waiter.pid }, undefined, 'attach'),
      /Cannot attach to process[^]*needs ptrace permission.*ptrace_scope.*SYS_PTRACE/,
    );
    await expectUnharmed(waiter);
  });

  it('works through customLaunchSetupCommands', async () => {
    const waiter = await startWaiter();
    const client = new Client();
    const customLaunchSetupCommands = [{ text: `-target-attach ${waiter.pid}` }];
    await client.start({ program: compile(WAITER), customLaunchSetupCommands, launchCompleteCommand: 'None' });
    await client.stopped();
    assert.equal((await client.stack()).at(-1).name, 'main');
    await client.close();
    await expectUnharmed(waiter);
  });
});

describeCompilers('a crash', (compiler) => {
  afterEach(closeClients);

  async function look(launch) {
    const client = new Client();
    await client.start(launch);
    const { reason, threadId } = await client.stopped();
    const exception = await client.request('exceptionInfo', { threadId });
    const frames = (await client.stack()).map(({ name, line }) => [name, line]);
    const variables = [];
    for (const depth of frames.keys()) {
      const locals = Object.values(await client.locals(depth)).filter(({ name }) => !name.startsWith('argv'));
      variables.push(...locals.map(({ name, value }) => [name, value]));
    }
    return { client, seen: { reason, exception, frames, variables } };
  }

  it('looks the same live and in its core file, with the faulting line on top', async () => {
    const program = compile(CRASH, { compiler });
    const live = await look({ program, recovery: 'static' });
    assert.deepEqual(live.seen.frames, [
      ['load [inlined]', lineOf(CRASH, 'fault')],
      ['weigh', lineOf(CRASH, 'load')],
      ['main', lineOf(CRASH, 'weigh')],
    ]);
    assert.deepEqual(live.seen.exception, {
      exceptionId: 'SIGSEGV',
      description: 'Segmentation fault at address 0x10',
      breakMode: 'always',
    });
    assert.match(Object.fromEntries(live.seen.variables).weight, /^7/);
    const dead = await look({ program, coreDumpPath: dumpCore(program) });
    assert.deepEqual(dead.seen, live.seen);
    await assert.rejects(dead.client.resume(), /A core file cannot run/);
    assert.equal(await live.client.runToEnd(), 128 + 11);
  });
});

describe('a core file', () => {
  afterEach(closeClients);

  it('finds a moved library through additionalSOLibSearchPath', async () => {
    const root = scratchDirectory();
    const [old, moved] = [join(root, 'old'), join(root, 'moved')];
    mkdirSync(old);
    copyFileSync(compile('run/plugin.c', { flags: ['-shared', '-fPIC'] }), join(old, 'libplugin.so'));
    const program = compile('run/plugin-user.c', { flags: [`-L${old}`, '-lplugin', `-Wl,-rpath,${old}`] });
    const coreDumpPath = dumpCore(program, ['abort']);
    renameSync(old, moved);
    const client = new Client();
    await client.start({ program, coreDumpPath, additionalSOLibSearchPath: `${old};${moved}` });
    await client.stopped();
    assert.ok((await client.request('modules')).modules.some(({ path }) => path === join(moved, 'libplugin.so')));
  });

  it('is refused with another build of the program', async () => {
    const launch = { program: compile(CRASH, { level: '-O1' }), coreDumpPath: dumpCore(compile(CRASH)) };
    await assert.rejects(new Client().start(launch), /is not the build that made the core file/);
  });

  it('must be one', async () => {
    await assert.rejects(
      new Client().start({ program: compile(CRASH), coreDumpPath: compile(CRASH) }),
      /not a core file/,
    );
  });
});

describe('gdbserver', () => {
  before(function () {
    requireTool(this, 'gdbserver');
  });
  afterEach(closeClients);
  afterEach(endOutsiders);

  async function serve(options, ...command) {
    const server = new Outsider('gdbserver', [...options, '127.0.0.1:0', ...command]);
    const [, port] = await server.prints(/Listening on port (\d+)/);
    return { server, miDebuggerServerAddress: `127.0.0.1:${port}` };
  }

  it('stops at the connection, then at a breakpoint with its verdicts', async () => {
    const program = compile(STEPS);
    const { server, miDebuggerServerAddress } = await serve([], program);
    const postRemoteConnectCommands = [{ text: 'info connections' }];
    const client = await Client.stoppedAt(program, STEPS, ['add'], {
      miDebuggerServerAddress,
      stopAtConnect: true,
      postRemoteConnectCommands,
    });
    assert.match(client.output(), new RegExp(`remote ${miDebuggerServerAddress}`));
    assert.notEqual((await client.top()).name, 'price');
    await client.resume();
    await expectTotalAtAdd(client);
    assert.equal(await client.runToEnd(), 0);
    assert.equal(await server.ended, 0);
  });

  it('fetches the program from the server when attach names none', async () => {
    const program = compile(STEPS, { flags: ['-Wl,--build-id=none'] });
    const { miDebuggerServerAddress } = await serve([], program);
    const client = new Client();
    await client.start({ miDebuggerServerAddress }, () => client.setBreakpoints(STEPS, ['add']), 'attach');
    await client.stopped();
    await expectTotalAtAdd(client);
  });

  it('starts the program for useExtendedRemote, and pauses it', async () => {
    const { miDebuggerServerAddress } = await serve(['--multi', '--once']);
    const launch = { miDebuggerServerAddress, useExtendedRemote: true, args: ['2', '100000000'] };
    const client = await Client.stoppedAt(compile('run/threads.c'), 'run/threads.c', ['tick'], launch);
    await client.setBreakpoints('run/threads.c', []);
    await client.request('continue', { threadId: 1 });
    await client.setBreakpoints('run/threads.c', ['joined']);
    assert.equal((await client.resume('pause')).reason, 'pause');
    assert.equal((await client.request('threads')).threads.length, 3);
  });

  it('can be reached through customLaunchSetupCommands', async () => {
    const program = compile(STEPS);
    const { miDebuggerServerAddress } = await serve([], program);
    const customLaunchSetupCommands = [{ text: 'set sysroot /' }, { text: `target remote ${miDebuggerServerAddress}` }];
    await expectTotalAtAdd(
      await Client.stoppedAt(program, STEPS, ['add'], {
        customLaunchSetupCommands,
        launchCompleteCommand: 'exec-continue',
      }),
    );
  });
});

describe('pipeTransport', () => {
  afterEach(closeClients);

  const pipeTransport = { pipeProgram: 'sh', pipeArgs: ['-c'], debuggerPath: 'gdb', pipeEnv: { ECHO_PIPED: 'yes' } };

  it("keeps the program's output out of the pipe's MI", async () => {
    const client = new Client();
    await client.start({ program: compile('run/echo.c'), pipeTransport, args: ['a b'], env: { ECHO_MODE: 'noise' } });
    assert.equal(await client.exitCode(), 11);
    assert.deepEqual(echoed(client.output('stdout'), 'arg'), ['a b']);
    assert.ok(echoed(client.output('stdout'), 'env').includes('ECHO_PIPED=yes'));
    assert.match(client.output('stdout'), /19999\nthe end$/);
  });

  it('gives the pipe program separate words for quoteArgs: false', async () => {
    const pipe = { pipeProgram: 'env', pipeArgs: ['ECHO_PIPED=by env'], debuggerPath: 'gdb', quoteArgs: false };
    const client = new Client();
    await client.start({ program: compile('run/echo.c'), pipeTransport: pipe });
    assert.equal(await client.exitCode(), 10);
    assert.deepEqual(echoed(client.output('stdout'), 'env'), ['ECHO_PIPED=by env']);
  });

  it('fetches a program that it cannot match with a file here, and gives verdicts', async () => {
    const folder = scratchDirectory();
    copyFileSync(compile(STEPS, { flags: ['-Wl,--build-id=none'] }), join(folder, 'steps'));
    const pipe = { ...pipeTransport, pipeCwd: folder, pipeArgs: ['-c', 'exec ${debuggerCommand}'] };
    await expectTotalAtAdd(await Client.stoppedAt('./steps', STEPS, ['add'], { pipeTransport: pipe }));
  });
});
