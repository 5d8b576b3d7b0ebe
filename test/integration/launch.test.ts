import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { Client, closeClients } from '../support/client';
import { echoed } from '../support/echo';
import { descendantsOf, endOutsiders, Outsider } from '../support/processes';
import { compile, lineOf, programSource, scratchDirectory } from '../support/programs';

const ECHO = 'run/echo.c';

async function runEcho(launch, env?) {
  const client = new Client(env);
  await client.start({ program: compile(ECHO), ...launch });
  return { client, status: await client.exitCode(), output: client.output('stdout') };
}

async function gdbSays(client, command) {
  return client.evaluate(`-exec ${command}`, 'repl');
}

describe('launching', () => {
  afterEach(closeClients);
  afterEach(endOutsiders);

  it('gives each argument to the program as written, whatever the login shell', async () => {
    const planted = join(scratchDirectory(), 'planted');
    const args = [
      '',
      ' ',
      'a b',
      `"'`,
      '$HOME',
      '*',
      '\\',
      '\\n',
      'é漢',
      '>x',
      '|',
      '&',
      '#',
      '~',
      'a\r\n',
      `\nshell touch ${planted}`,
    ];
    args.push(`$(touch ${planted})`, `;touch ${planted}`, '--thread', '&');
    const { output, status } = await runEcho({ args }, { ...process.env, SHELL: '/bin/false' });
    assert.deepEqual(echoed(output, 'arg'), args);
    assert.equal(status, args.length + 10);
    assert.deepEqual(echoed(output, 'cwd'), [dirname(compile(ECHO))]);
    assert.ok(!existsSync(planted));
  });

  it('redirects for a bare operator, and takes one string as shell text', async () => {
    const cwd = scratchDirectory();
    writeFileSync(join(cwd, 'in put'), 'typed\n');
    await runEcho({ cwd, env: { ECHO_MODE: 'read' }, args: ['one', '<', 'in put', '>', 'out', '2>&1'] });
    const written = readFileSync(join(cwd, 'out'), 'utf8');
    assert.deepEqual([echoed(written, 'arg'), echoed(written, 'line')], [['one'], ['typed\n']]);
    assert.match(written, /to stderr/);
    await runEcho({ cwd, env: { ECHO_MODE: 'read' }, args: ['two', '<', 'in put', '>>', 'out', '2>', 'errors'] });
    assert.deepEqual(echoed(readFileSync(join(cwd, 'out'), 'utf8'), 'arg'), ['one', 'two']);
    assert.match(readFileSync(join(cwd, 'errors'), 'utf8'), /^to stderr/);
    const { output } = await runEcho({ cwd, env: { WORD: 'w' }, args: `"a b" $WORD in*` });
    assert.deepEqual(echoed(output, 'arg'), ['a b', 'w', 'in put']);
  });

  it('sets cwd and the environment, with envFile on top and variables filled in', async () => {
    const cwd = join(scratchDirectory(), `a "b' é`);
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'vars'), Buffer.from('\ufeffexport ECHO_A="from file"\r\n', 'utf16le'));
    const launch = {
      cwd,
      envFile: 'vars',
      environment: [
        { name: 'ECHO_A', value: 'overridden' },
        { name: 'ECHO_B', value: ' two\nlines\n' },
        { name: 'ECHO_C', value: '' },
      ],
      env: { ECHO_D: '${outer} $X\n=y', ECHO_GONE: null },
      variables: { outer: '<${inner}>', inner: 'in' },
    };
    const { output } = await runEcho(launch, { ...process.env, ECHO_GONE: '1', ECHO_KEPT: '1' });
    const expected = ['ECHO_A=from file', 'ECHO_B= two\nlines\n', 'ECHO_C=', 'ECHO_D=<in> $X\n=y', 'ECHO_KEPT=1'];
    assert.deepEqual(echoed(output, 'env').sort(), expected);
    assert.deepEqual(echoed(output, 'cwd'), [cwd]);
  });

  it('gives the program the PYTHONUNBUFFERED that it keeps from gdb', async () => {
    const client = new Client({ ...process.env, PYTHONUNBUFFERED: 'x' });
    await client.start({ program: '/usr/bin/printenv', args: ['PYTHONUNBUFFERED'] });
    await client.exitCode();
    assert.equal(client.output('stdout'), 'x\n');
  });

  it('passes on output that looks like MI or is not UTF-8, all of it before the exit', async () => {
    const { client, output, status } = await runEcho({ env: { ECHO_MODE: 'noise' } });
    assert.equal(status, 10);
    assert.match(output, /\*stopped,reason="exited"\n1\^done\n[^]*\ufffd\ufffd café\n0\n1\n[^]*19999\nthe end$/);
    const names = client.log.map((message) => message['event']);
    assert.ok(names.lastIndexOf('output') < names.indexOf('exited'));
  });

  for (const [externalConsole, kind] of [
    [false, 'integrated'],
    [true, 'external'],
  ]) {
    it(`runs on the editor's ${kind} terminal, which the program can read`, async () => {
      const client = new Client();
      let terminal;
      client.runInTerminal = (request) => {
        assert.equal(request.kind, kind);
        terminal = new Outsider(request.args[0], request.args.slice(1));
        return {};
      };
      await client.start({ program: compile(ECHO), externalConsole, env: { ECHO_MODE: 'read' } });
      await terminal.prints(/terminal 1 1/);
      terminal.child.stdin.write('héllo\r');
      assert.equal(await client.exitCode(), 10);
      await client.close();
      assert.equal(await terminal.ended, 0);
      assert.deepEqual(echoed(terminal.output, 'line'), ['héllo\n']);
      assert.equal(client.output('stdout'), '');
    });
  }

  for (const attribute of ['stopAtEntry', 'stopOnEntry']) {
    it(`stops in main for ${attribute}`, async () => {
      const client = new Client();
      await client.start({ program: compile(ECHO), [attribute]: true });
      assert.equal((await client.stopped()).reason, 'entry');
      const { name, line } = await client.top();
      assert.deepEqual([name, line], ['main', lineOf(ECHO, 'first')]);
      assert.equal(await client.runToEnd(), 10);
    });
  }

  it('takes a cppdbg configuration, and names what it ignores once', async () => {
    const folder = scratchDirectory();
    const gdb = join(folder, 'my gdb');
    writeFileSync(gdb, `#!/bin/sh\nexec gdb -iex 'set $wrapped = 1' "$@"\n`, { mode: 0o755 });
    const client = await Client.stoppedAt(compile(ECHO), ECHO, ['last'], {
      name: 'cppdbg',
      type: 'candor',
      request: 'launch',
      MIMode: 'gdb',
      targetArchitecture: 'x64',
      miDebuggerPath: gdb,
      miDebuggerArgs: `-nx -iex "set listsize 33"`,
      additionalSOLibSearchPath: '/one;/two words',
      visualizerFile: 'my.natvis',
      stopAtEntery: true,
      logging: { engineLogging: true, moduleLoad: true, programOutput: false, traceResponse: true },
      setupCommands: [
        { text: '-enable-pretty-printing' },
        { text: '-gdb-set disassembly-flavor intel' },
        { text: 'no-such-command', ignoreFailures: true },
        { text: 'echo set up\\n' },
      ],
    });
    assert.match(await gdbSays(client, 'p $wrapped'), /= 1/);
    assert.match(await gdbSays(client, 'show listsize'), /33/);
    assert.match(await gdbSays(client, 'show disassembly-flavor'), /intel/);
    assert.match(await gdbSays(client, 'show solib-search-path'), /\/one:\/two words/);
    assert.match(await gdbSays(client, 'show debuginfod enabled'), /"off"/);
    const printed = client.output('console');
    assert.deepEqual(printed.match(/^Candor ignores.*/gm), [
      'Candor ignores these attributes: "visualizerFile", "stopAtEntery" (did you mean "stopAtEntry"?).',
    ]);
    for (const line of [
      /^set up$/m,
      /^to gdb: /m,
      /^from gdb: /m,
      /^Loaded .*libc\./m,
      /^from editor: /m,
      /^to editor: /m,
    ]) {
      assert.match(printed, line);
    }
    assert.equal(client.output('stdout'), '');
  });

  it('prints signals and requests only as logging says', async () => {
    for (const isOn of [false, true]) {
      const client = new Client();
      await client.start({ program: compile('run/crash.c'), logging: { exceptions: isOn, trace: isOn } });
      await client.stopped();
      await client.top();
      const printed = [/^SIGSEGV: /m, /^from editor: /m, /^to editor: /m].map((line) => line.test(client.output()));
      assert.deepEqual(printed, [isOn, isOn, false]);
    }
  });

  it('turns debuginfod on when asked', async () => {
    const client = new Client({ ...process.env, DEBUGINFOD_URLS: '' });
    await client.start({ program: compile(ECHO), stopAtEntry: true, debuginfod: { enabled: true, timeout: 7 } });
    await client.stopped();
    assert.match(await gdbSays(client, 'show debuginfod enabled'), /"on"/);
    assert.match(await gdbSays(client, 'python import os; print(os.environ["DEBUGINFOD_TIMEOUT"])'), /^7/);
  });

  it('sets no breakpoints when running without debugging', async () => {
    const client = new Client();
    await client.start({ program: compile(ECHO), noDebug: true, stopAtEntry: true }, () =>
      client.setBreakpoints(ECHO, ['last']),
    );
    assert.equal(await client.exitCode(), 10);
  });

  it('runs a program without debug information, with a hint', async () => {
    const client = new Client();
    await client.start({ program: compile(ECHO, { flags: ['-g0'] }), stopAtEntry: true }, async () => {
      assert.equal((await client.setBreakpoints(ECHO, ['last']))[0].verified, false);
    });
    await client.stopped();
    assert.equal((await client.top()).name, 'main');
    assert.match(client.output(), /has no debug information\. Compile it with -g/);
    assert.equal(await client.runToEnd(), 10);
  });

  for (const flags of [['-static'], ['-no-pie']]) {
    it(`stops in a program linked with ${flags}`, async () => {
      const client = await Client.stoppedAt(compile(ECHO, { flags }), ECHO, ['last']);
      assert.deepEqual(
        (await client.stack()).map(({ name, line }) => [name, line]),
        [['main', lineOf(ECHO, 'last')]],
      );
    });
  }

  it('restarts with the same breakpoints and new arguments', async () => {
    const program = compile(ECHO);
    const client = await Client.stoppedAt(program, ECHO, [{ marker: 'last', hitCondition: '1' }]);
    await assert.rejects(client.request('restart', { arguments: { program: `${program}-missing` } }), /does not exist/);
    await client.request('restart', { arguments: { program, args: ['again'] } });
    await client.stopped();
    assert.equal(descendantsOf(client.adapter.pid).length, 2);
    assert.equal(client.events('terminated').length, 0);
    assert.equal(await client.runToEnd(), 11);
  });

  describe('paths', () => {
    async function stopIn(path, launch) {
      const client = new Client();
      const breakpoints = [{ line: lineOf(ECHO, 'last') }];
      await client.start(launch, () => client.request('setBreakpoints', { source: { path }, breakpoints }));
      await client.stopped();
      assert.equal((await client.top()).source.path, path);
      return client;
    }

    function buildIn(folder, name, ...flags) {
      mkdirSync(folder, { recursive: true });
      copyFileSync(programSource(ECHO), join(folder, `${name}.c`));
      execFileSync('gcc', ['-g', '-O2', ...flags, `${name}.c`, '-o', name], { cwd: folder });
      return join(folder, name);
    }

    it('may hold spaces, quotes, accents, CJK and line breaks', async () => {
      const program = buildIn(join(scratchDirectory(), `a "b' $é\\ 漢\nkill`), 'prö gram');
      await stopIn(`${program}.c`, { program });
    });

    it('may go through a symbolic link in the editor or in the build', async () => {
      const root = scratchDirectory();
      const program = buildIn(join(root, 'real'), 'echo');
      symlinkSync(join(root, 'real'), join(root, 'link'));
      await stopIn(join(root, 'link/echo.c'), { program });
      execFileSync('gcc', ['-g', '-O2', join(root, 'link/echo.c'), '-o', program]);
      await stopIn(join(root, 'real/echo.c'), { program });
    });

    it('may be relative in the build', async () => {
      const folder = scratchDirectory();
      const program = buildIn(folder, 'echo', `-fdebug-prefix-map=${folder}=.`);
      await stopIn(`${program}.c`, { program });
    });

    it('follow both forms of sourceFileMap, and are guessed without one', async () => {
      const root = scratchDirectory();
      const [built, moved] = [join(root, 'built'), join(root, 'moved')];
      buildIn(built, 'echo');
      renameSync(built, moved);
      const program = join(moved, 'echo');
      for (const to of [moved, { editorPath: moved, useForBreakpoints: true }]) {
        const client = await stopIn(`${program}.c`, { program, sourceFileMap: { [built]: to } });
        assert.doesNotMatch(client.output(), /sourceFileMap/);
      }
      assert.match((await stopIn(`${program}.c`, { program })).output(), /If that is wrong, set "sourceFileMap"/);
    });

    it('map frames but not breakpoints for useForBreakpoints: false', async () => {
      const root = scratchDirectory();
      const [built, copy] = [join(root, 'built'), join(root, 'copy')];
      const program = buildIn(built, 'echo');
      buildIn(copy, 'echo');
      const sourceFileMap = { [built]: { editorPath: copy, useForBreakpoints: false } };
      const client = new Client();
      await client.start({ program, sourceFileMap }, () => client.setBreakpoints(`${program}.c`, ['last']));
      await client.stopped();
      assert.equal((await client.top()).source.path, join(copy, 'echo.c'));
    });
  });

  describe('refusals', () => {
    function file(bytes, mode = 0o755) {
      const path = join(scratchDirectory(), 'file');
      writeFileSync(path, bytes);
      chmodSync(path, mode);
      return path;
    }

    const binary = () => readFileSync(compile(ECHO));
    const oldGdb = `#!/bin/sh\nread line\nprintf '%s\\n' '~"GNU gdb (GDB) 9.2\\n"' '1^done'\nread line\n`;
    const cases = {
      'a missing program': [() => ({ program: join(scratchDirectory(), 'absent') }), /does not exist\. Build it/],
      'a script': [() => ({ program: file('#!/bin/sh\n') }), /is a script/],
      'a file that is not ELF': [() => ({ program: file('MZ') }), /not an ELF executable/],
      'an ARM program': [() => ({ program: file(binary().fill(183, 18, 19)) }), /x86-64 programs only/],
      'a file that may not run': [() => ({ program: file(binary(), 0o644) }), /chmod \+x/],
      'a missing folder': [() => ({ cwd: join(scratchDirectory(), 'absent') }), /correct "cwd"/],
      'a missing gdb': [() => ({ miDebuggerPath: join(scratchDirectory(), 'gdb') }), /was not found.*apt install gdb/],
      'an old gdb': [() => ({ miDebuggerPath: file(oldGdb) }), /gdb 9, which is too old/],
      'a failing setup command': [
        () => ({ setupCommands: [{ text: 'frobnicate' }] }),
        /"frobnicate" in "setupCommands" failed/,
      ],
      'a redirection that fails': [
        () => ({ args: ['<', join(scratchDirectory(), 'absent')] }),
        /did not start[^]*redirection/,
      ],
    };
    for (const [name, [launch, message]] of Object.entries(cases)) {
      it(`explains ${name}, and leaves no process`, async () => {
        const client = new Client();
        await client.initialize();
        await assert.rejects(client.request('launch', { program: compile(ECHO), ...launch() }), message);
        assert.deepEqual(descendantsOf(client.adapter.pid), []);
      });
    }
  });
});
