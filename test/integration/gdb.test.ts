import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { Gdb } from '../../adapter/gdb/gdb';

describe('the gdb process', () => {
  let gdb;
  let folder;
  before(async () => {
    folder = mkdtempSync(join(tmpdir(), 'candor-gdb-'));
    gdb = await Gdb.start({ args: ['-nx'] });
    await gdb.console('python import candor.bridge; candor.bridge._helpers["echo"] = lambda **given: given');
  });
  after(async () => {
    await gdb.close();
    rmSync(folder, { recursive: true });
  });

  /** A stand-in that answers every command as an unsuitable gdb would. */
  function standIn(version) {
    const path = join(folder, `gdb-${version}`);
    const script = `#!/bin/sh
while read -r line; do
  token=\${line%%-*}
  case $line in
    *gdb-exit*) exit;;
    *version*) echo '~"GNU gdb (Debian 99.1-1) ${version}"'; echo "$token^done";;
    *python*) echo "$token"'^error,msg="Python scripting is not supported in this copy of GDB."';;
    *) echo "$token^done";;
  esac
done`;
    writeFileSync(path, script, { mode: 0o755 });
    return path;
  }

  const text = fc.string({ unit: fc.constantFrom(...'"\\\n\r\t -;$\'é漢😀07n\x1b') });

  it('gets back any argument as it was sent', async () => {
    const property = fc.asyncProperty(text, async (value) => {
      await gdb.mi('-inferior-tty-set', `x${value}`);
      assert.equal((await gdb.mi('-inferior-tty-show')).inferior_tty_terminal, `x${value}`);
    });
    await fc.assert(property, { seed: 7, numRuns: 200 });
  });

  it('carries JSON to a Python helper and back', async () => {
    const property = fc.asyncProperty(text, async (value) => {
      assert.deepEqual(await gdb.python('echo', { value }), { value });
    });
    await fc.assert(property, { seed: 7, numRuns: 200 });
  });

  it("runs nothing of a helper's arguments when gdb refuses the call", async () => {
    const heard = [];
    const listen = (record) => heard.push(record);
    gdb.on('stream', listen).on('aborted', listen);
    await assert.rejects(gdb.python('echo', { value: 'quit' }, { thread: 99 }), /thread/i);
    assert.deepEqual(await gdb.python('echo', { value: 1 }), { value: 1 });
    gdb.off('stream', listen).off('aborted', listen);
    assert.deepEqual(heard, []);
  });

  it('gives each console command its own output or error', async () => {
    const replies = await Promise.allSettled(['output 1+1', 'nonsense', 'output 3'].map((line) => gdb.console(line)));
    assert.equal(replies[0].value, '2');
    assert.match(replies[1].reason.message, /Undefined command/);
    assert.equal(replies[2].value, '3');
  });

  it('refuses a second line', async () => {
    await assert.rejects(gdb.console('output 1\noutput 2'), /single line/);
    await assert.rejects(gdb.miVerbatim('-gdb-version\n-gdb-exit'), /single line/);
  });

  it('runs through a pipe program, and leaves no process', async () => {
    const piped = await Gdb.start({ args: ['-nx', '-ex', "set $a = 'a'"], pipe: { program: 'sh', args: ['-c'] } });
    assert.equal(await piped.console('output $a'), "97 'a'");
    await piped.close();
    assert.throws(() => process.kill(-piped.pid, 0), /ESRCH/);
  });

  it('names a gdb that is missing, too old, without Python or not gdb', async () => {
    await assert.rejects(Gdb.start({ path: join(folder, 'none') }), /not found.*apt install gdb/);
    await assert.rejects(Gdb.start({ path: standIn('10.1') }), /gdb 10, which is too old/);
    await assert.rejects(Gdb.start({ path: standIn('13.1') }), /needs a gdb with Python/);
    await assert.rejects(Gdb.start({ path: 'false' }), /did not start as gdb/);
  });

  it('fails every command when gdb dies', async () => {
    const doomed = await Gdb.start({ args: ['-nx'] });
    const exit = once(doomed, 'exit');
    doomed.signal('SIGKILL');
    await assert.rejects(doomed.console('output 1'), /ended unexpectedly \(signal SIGKILL\)/);
    assert.match((await exit)[0].message, /ended unexpectedly/);
    await assert.rejects(doomed.mi('-gdb-version'), /ended unexpectedly/);
  });
});
