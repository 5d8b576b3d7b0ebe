import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { builtCommand, Client, closeClients } from '../support/client';
import { executionsShown, recordPasses, referenceExecutions } from '../support/executions';
import { compile, describeCompilers, lineOf, requireTool, scratchDirectory } from '../support/programs';

const SOURCE = 'loops/solved.c';
const lines = ['rounds', 'second-half', 'either', 'bank'].map((marker) => lineOf(SOURCE, marker));
let reference;
const referenceAt = (line) => (reference ??= referenceExecutions(SOURCE, lines))[line];

function solversOf({ adapter: { pid } }: Client): string[] {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ');
  return children.filter((child) => readFileSync(`/proc/${child}/cmdline`, 'utf8').includes('z3-process'));
}

describeCompilers('loops with bit operations, at -O3', (compiler) => {
  it('show the counter in every pass', async () => {
    const passes = await recordPasses(compile(SOURCE, { compiler, level: '-O3' }), SOURCE, lines, {
      recovery: 'static',
    });
    for (const line of lines) {
      const shown = executionsShown(passes[line], referenceAt(line));
      const ends = shown.map((execution, pass) => execution + passes[line][pass].inFlight);
      assert.deepEqual([0, ...ends], [...shown, referenceAt(line).length], `line ${line}`);
      assert.ok(
        passes[line].every(({ values }) => values.i),
        `line ${line}`,
      );
    }
  });
});

describe('the solver', () => {
  const program = () => compile(SOURCE, { compiler: 'clang' });
  before(function () {
    requireTool(this, 'clang');
  });
  afterEach(closeClients);

  it('starts only when a value that needs it is asked for, and ends with the session', async () => {
    const client = await Client.stoppedAt(program(), SOURCE, ['plain', 'rounds']);
    assert.equal(parseInt(await client.evaluate('i')), 0);
    await client.setBreakpoints(SOURCE, ['rounds']);
    await client.resume();
    const { text } = await client.resume();
    await client.stack();
    assert.deepEqual(solversOf(client), []);

    const { result } = await client.request('evaluate', { expression: 'i', frameId: (await client.top()).id });
    assert.equal(result, `${/(\d+) iterations/.exec(text!)![1]} (recovered)`);
    const [solver] = solversOf(client);
    assert.ok(solver);
    await client.close();
    const isRunning = () =>
      existsSync(`/proc/${solver}`) && !/\) Z /.test(readFileSync(`/proc/${solver}/stat`, 'utf8'));
    while (isRunning()) await sleep(20);
  });

  it('lets candor repair give the counter to plain gdb', () => {
    const [binary, output] = [compile(SOURCE, { level: '-O3' }), join(scratchDirectory(), 'repaired')];
    execFileSync(process.execPath, [builtCommand(), 'repair', binary, '-o', output]);
    const commands = [`break solved.c:${lineOf(SOURCE, 'either')}`, 'run', 'continue', 'print i'].flatMap((each) => [
      '-ex',
      each,
    ]);
    const shownIn = (path) =>
      execFileSync('gdb', ['-nx', '-batch', ...commands, path], { encoding: 'utf8', stdio: 'pipe' });
    assert.match(shownIn(binary), /^\$1 = <optimized out>$/m);
    // A vector holds four elements.
    assert.match(shownIn(output), /^\$1 = 4$/m);
  });
});
