import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { builtCommand } from '../support/client';
import { compile, lineOf, programSource, scratchDirectory } from '../support/programs';

const at = (marker) => `${programSource('inspected.c')}:${lineOf('inspected.c', marker)}`;
const named = (frame, name) => frame.variables.find((variable) => variable.name === name);

function inspect(args, options = {}) {
  return spawnSync(process.execPath, [builtCommand(), 'inspect', ...args], { encoding: 'utf8', ...options });
}

describe('candor inspect', () => {
  let program;
  before(() => (program = compile('inspected.c')));

  it("prints each variable beside plain gdb's, finding the file by its name", () => {
    const { stdout, status } = inspect(['--break', `inspected.c:${lineOf('inspected.c', 'early')}`, '--', program]);
    assert.equal(status, 0);
    assert.match(stdout, /^#0 {2}price at /m);
    assert.match(stdout, /^ +total +50 +110$/m);
  });

  it("gives JSON for several hits, with the values of gdb's own stops", () => {
    const { stops } = JSON.parse(inspect(['--json', '--hits', '2', '--break', at('early'), program]).stdout);
    const commands = [`break ${at('early')}`, 'run', 'print total', 'continue', 'print total'];
    const alone = execFileSync('gdb', ['-nx', '-batch', ...commands.flatMap((line) => ['-ex', line]), program]);
    const totals = stops.map(({ frames }) => named(frames[0], 'total'));
    assert.deepEqual(
      totals.map(({ value, state }) => [value, state]),
      [
        ['50', 'current'],
        ['60', 'current'],
      ],
    );
    assert.deepEqual(
      totals.map(({ gdb }) => gdb),
      String(alone).match(/(?<=^\$\d = ).*/gm),
    );
  });

  it("runs the program once, on this command's input, with its output on standard error", () => {
    const input = join(scratchDirectory(), 'input');
    writeFileSync(input, 'typed');
    const args = ['--hits', '9', '--break', at('early'), '--', program, '> $x'];
    const { stdout, stderr, status } = inspect(args, { stdio: [openSync(input, 'r'), 'pipe', 'pipe'] });
    assert.equal(status, 0);
    assert.equal(stderr.match(/> \$x\|typed/g).length, 1);
    assert.match(stderr, /only 3 of the 9/);
    assert.doesNotMatch(stdout, /sink \d/);
  });

  it('shows a crash, live and from its core file', () => {
    const core = join(scratchDirectory(), 'core');
    const commands = ['-ex', 'run a b < /dev/null', '-ex', `generate-core-file ${core}`];
    execFileSync('gdb', ['-nx', '-batch', ...commands, program], { stdio: 'ignore' });
    const [live] = JSON.parse(inspect(['--json', '--break', at('early'), program, 'a', 'b']).stdout).stops;
    const [dead] = JSON.parse(inspect(['--json', '--core', core, program]).stdout).stops;
    assert.deepEqual([live.reason, dead.reason], ['SIGSEGV', 'core']);
    for (const { frames } of [live, dead]) {
      assert.equal(frames[0].line, lineOf('inspected.c', 'crash'));
      assert.match(named(frames[0], 'argc').value, /^3\b/);
    }
  });

  it('has help, and exits with 2 and a reason when it has nothing to print', () => {
    assert.match(inspect(['--help']).stdout, /--core FILE/);
    assert.match(inspect(['--brake']).stderr, /Unknown option '--brake'\. "candor inspect --help" lists/);
    for (const [args, reason] of [
      [[program], /--break FILE:LINE/],
      [['--break', at('early'), '--hits', '0', program], /--hits takes/],
      [['--break', at('early'), `${program}.none`], /\.none/],
      [['--break', 'other.c:3', program], /neither a file/],
      [['--break', at('never'), program], /without reaching/],
    ]) {
      const { stdout, stderr, status } = inspect(args);
      assert.deepEqual([status, stdout], [2, '']);
      assert.match(stderr, reason);
    }
  });
});
