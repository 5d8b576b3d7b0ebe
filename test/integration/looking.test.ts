// Variables, hover, Watch and the console, through the adapter. -O0 builds, so that the source gives every value.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, closeClients } from '../support/client';
import { compile, lineOf, programSource, scratchDirectory } from '../support/programs';
import { referenceStops } from '../support/reference';

const texts = (variables) => Object.fromEntries(variables.map(({ name, value }) => [name, value]));

async function inTopFrame(client, command, args) {
  return client.request(command, { frameId: (await client.top()).id, ...args });
}

async function scope(client, name, depth = 0) {
  const frameId = (await client.stack(depth + 1))[depth].id;
  const { scopes } = await client.request('scopes', { frameId });
  return client.variables(scopes.find((one) => one.name === name).variablesReference);
}

async function expanded(client, expression, paging = {}) {
  const { variablesReference } = await inTopFrame(client, 'evaluate', { expression, context: 'watch' });
  return client.variables(variablesReference, paging);
}

async function expectValues(client, table, context = 'watch') {
  const shown = {};
  for (const text of Object.keys(table)) shown[text] = await client.evaluate(text, context).catch(String);
  assert.deepEqual(shown, table);
}

describe('looking at C data', () => {
  let client;
  before(async () => {
    client = await Client.stoppedAt(compile('values.c', { level: '-O0', flags: ['-g3'] }), 'values.c', ['look']);
  });
  after(closeClients);

  it('shows values as gdb prints them, with no labels at -O0', async () => {
    const { values } = referenceStops('values.c', 'look')[0];
    const locals = await client.locals();
    for (const name of ['count', 'ratio', 'is_set', 'letter', 'color', 'point', 'flags', 'shape', 'numbers', 'sized']) {
      assert.equal(locals[name].value, values[name], name);
      assert.equal(locals[name].currency.state, 'current');
    }
    assert.match(locals.name.value, /^0x\w+ "café"$/);
    assert.equal(locals.point.type, 'struct point');
  });

  it('has the four scopes, with globals, thread-locals and registers', async () => {
    const { scopes } = await inTopFrame(client, 'scopes');
    assert.deepEqual(
      scopes.map(({ name }) => name),
      ['Arguments', 'Locals', 'Globals', 'Registers'],
    );
    const globals = texts(await scope(client, 'Globals'));
    assert.deepEqual([globals.calls, globals.origin, globals.per_thread], ['0', '{x = 3, y = 4}', '77']);
    const registers = await scope(client, 'Registers');
    assert.equal(BigInt(texts(registers).rip.split(' ')[0]), BigInt((await client.top()).instructionPointerReference));
    const vector = await client.variables(registers.find(({ name }) => name === 'Vector').variablesReference);
    assert.match(vector[0].name, /^[xyz]mm0$/);
    assert.match(texts(await scope(client, 'Registers', 1)).rax, /^<nonresident/);
  });

  it('lists a shadowed variable by its line, and gives the inner one on hover', async () => {
    const locals = await client.locals();
    assert.equal(locals.depth.value, '2');
    assert.equal(locals[`depth @ line ${lineOf('values.c', 'look') - 3}`].value, '1');
    assert.equal(await client.evaluate('depth', 'hover'), '2');
  });

  it('expands structs, unions, arrays and pointers, naming each child by an expression', async () => {
    const shape = await expanded(client, 'shape');
    assert.deepEqual(
      shape.map(({ name }) => name),
      ['corner', 'label', '<anonymous>'],
    );
    const [radius] = await client.variables(shape[2].variablesReference);
    const children = [radius, (await expanded(client, 'target'))[1], (await expanded(client, 'cursor'))[0]];
    assert.deepEqual(
      children.map(({ evaluateName, value }) => `${evaluateName} = ${value}`),
      ['shape.radius = 9', 'target->y = 4', '*cursor = 20'],
    );
    assert.equal((await client.locals()).nothing.variablesReference, 0);
  });

  it('walks a cyclic structure one step at a time', async () => {
    let rows = await expanded(client, 'ring');
    for (let step = 0; step < 20; step++) rows = await client.variables(rows[1].variablesReference);
    assert.equal(rows[0].value, '8');
  });

  it('pages an array of a million to its last element', async () => {
    const array = await inTopFrame(client, 'evaluate', { expression: 'million' });
    assert.equal(array.indexedVariables, 1000000);
    assert.ok(array.result.length < 300);
    const last = await client.variables(array.variablesReference, { filter: 'indexed', start: 999998, count: 100 });
    assert.deepEqual(texts(last), { '[999998]': '999998', '[999999]': '999999' });
    assert.deepEqual(await client.variables(array.variablesReference, { filter: 'named' }), []);
    const unpaged = await client.variables(array.variablesReference);
    assert.equal((await client.variables(unpaged.at(-1).variablesReference, { count: 1 }))[0].value, '1000');
  });

  it('evaluates C, with macros, calls and watch formats', async () => {
    await expectValues(client, {
      'numbers[count - 1] + target->x * -2': '24',
      '(char) (letter + 1)': "114 'r'",
      '((struct point *) numbers)->y': '20',
      'color == GREEN && !nothing': '1',
      'nothing && nothing->x': '0',
      '&numbers[3] - cursor': '2',
      '1e+2 + 0xe+1': '115',
      DOUBLED: '6',
      'halved(count)': '1.5',
      'numbers,x': '{0xa, 0x14, 0x1e, 0x28}',
      'count,b': '11',
      'numbers[0],o': '012',
      'letter,d': '113',
      'numbers[3],c': "40 '('",
      'cursor,2': '{20, 30}',
      'cursor,2,x': '{0x14, 0x1e}',
      'nothing->x': 'Error: Cannot access memory at address 0x0',
      unheard: 'Error: No symbol "unheard" in current context.',
    });
    assert.match(await client.evaluate('(void *) name,s'), /"café"$/);
    assert.equal(await client.evaluate('point', 'watch'), '{x = 1, y = 2}');
    assert.equal((await inTopFrame(client, 'evaluate', { expression: 'depth', format: { hex: true } })).result, '0x2');
  });

  it('refuses an expression that is too long or too deep', async () => {
    await assert.rejects(client.evaluate(`${'('.repeat(200)}1${')'.repeat(200)}`), /nest at most/);
    await assert.rejects(client.evaluate('1+'.repeat(600) + 1), /at most 1000 tokens/);
  });

  it('lets no hover change the program', async () => {
    const risky = [
      'calls = 5',
      'calls++',
      '--calls',
      'bump(1)',
      '(*bump)(1)',
      '{int} &calls = 1',
      '{int} &origin + bump(1)',
    ];
    for (const text of [...risky, '$rbx = 1']) await assert.rejects(client.evaluate(text, 'hover'), Error, text);
    await client.evaluate('sizeof(calls = 5) + sizeof bump(1)', 'hover').catch(String);
    assert.equal(await client.evaluate('calls'), '0');
  });

  it('lets no text start a second command', async () => {
    const witness = join(scratchDirectory(), 'ran');
    for (const first of ['1', '"a', "'", '1"', '-exec output 1', '-exec -gdb-version']) {
      for (const gap of ['\n', '\r', '\\\n', '"\n']) {
        await assert.rejects(client.evaluate(`${first}${gap}shell touch ${witness}`, 'repl'));
      }
    }
    assert.equal(existsSync(witness), false);
  });

  it('runs gdb commands with -exec, but none that would take over', async () => {
    assert.match(await client.evaluate('-exec info frame', 'repl', 1), /in main /);
    assert.match(await client.evaluate('-exec -data-evaluate-expression "1 + 1"', 'repl'), /"2"/);
    await assert.rejects(client.evaluate('-exec jump 1', 'repl'), /Restart/);
    await assert.rejects(client.evaluate('-exec pi', 'repl'), /terminal/);
    for (const opener of ['define mine', 'python', 'while 1', 'shell cat'])
      await client.evaluate(`-exec ${opener}`, 'repl').catch(String);
    assert.equal(await client.evaluate('count'), '3');
  });

  it('completes names, members and commands', async () => {
    const complete = async (text) =>
      (await inTopFrame(client, 'completions', { text, column: text.length + 1 })).targets.map(({ label }) => label);
    assert.deepEqual(await complete('1 + cu'), ['cursor']);
    assert.deepEqual(await complete('shape.ra'), ['radius', 'ratio']);
    assert.deepEqual(await complete('ring.next->n'), ['next']);
    assert.deepEqual(await complete('-exec info sharedl'), ['sharedlibrary']);
  });

  it('reads memory, up to where it ends', async () => {
    const { memoryReference } = (await client.locals()).numbers;
    const { data } = await client.request('readMemory', { memoryReference, offset: 4, count: 4 });
    assert.equal(Buffer.from(data, 'base64').readInt32LE(), 20);
    const nothing = await client.request('readMemory', { memoryReference: '0x0', count: 16 });
    assert.deepEqual([nothing.data, nothing.unreadableBytes], ['', 16]);
    await assert.rejects(client.request('readMemory', { memoryReference: 'main', count: 1 }), /not an address/);
    await assert.rejects(client.request('readMemory', { memoryReference, count: 2 ** 30 }), /"count"/);
  });

  it('disassembles around an address, with source lines', async () => {
    const memoryReference = `0x${BigInt((await client.top()).instructionPointerReference).toString(16)}`;
    const around = { memoryReference, instructionOffset: -300, instructionCount: 310 };
    const { instructions } = await client.request('disassemble', around);
    assert.equal(instructions.length, 310);
    const here = instructions[300];
    assert.deepEqual(
      [here.address, here.line, here.location.path],
      [memoryReference, lineOf('values.c', 'look'), programSource('values.c')],
    );
    assert.ok(instructions.slice(300).some(({ instruction }) => /^call .*<bump>/.test(instruction)));
    const start = instructions.findIndex(({ symbol }) => symbol === 'look');
    const listing = await client.evaluate(`-exec x/${310 - start}i look`, 'repl');
    assert.deepEqual(
      instructions.slice(start).map(({ address }) => address),
      listing.match(/0x\w+(?= <look[^>]*>:)/g),
    );
    const unmapped = await client.request('disassemble', { ...around, memoryReference: '0x1000' });
    assert.equal(unmapped.instructions.filter(({ presentationHint }) => presentationHint === 'invalid').length, 310);
  });

  it('calls a function that has a breakpoint, crashes or hangs, and stays where it was', async () => {
    await client.setBreakpoints('values.c', ['in-bump', 'in-mirrored', 'in-halved']);
    assert.equal(await client.evaluate('bump(4)', 'repl'), '4');
    assert.equal(await client.evaluate('calls'), '4');
    await assert.rejects(client.evaluate('((int (*)(void)) 8)()', 'repl'), /signal/);
    await client.evaluate('-exec python import candor.user_commands as it; it.CALL_SECONDS = 0.2', 'repl');
    await assert.rejects(client.evaluate('(int) sleep(1000)', 'repl'), /did not return/);
    assert.equal((await client.top()).line, lineOf('values.c', 'look'));
    assert.equal(client.events('stopped').length, 1);
  });

  it('shows what a function returned after stepping out of it', async () => {
    for (const [name, value] of [
      ['bump', '6'],
      ['mirrored', '{x = 4, y = 3}'],
      ['halved', '2.5'],
    ]) {
      await client.resume();
      await client.resume('stepOut');
      assert.equal((await client.locals())[`${name} returned`]?.value, value);
    }
  });
});

describe('looking at C++ data', () => {
  let client;
  before(async () => {
    const printer = join(scratchDirectory(), 'stubborn.py');
    const script = `class Endless:
    def to_string(self):
        while True: pass
gdb.pretty_printers.append(lambda value: Endless() if value.type.name == "Stubborn" else None)`;
    writeFileSync(printer, script);
    const launch = { setupCommands: [{ text: `source ${printer}` }] };
    const program = compile('values.cpp', { level: '-O0' });
    client = await Client.stoppedAt(program, 'values.cpp', ['containers', 'in-method'], launch);
  });
  after(closeClients);

  it('gives up on a pretty printer that never returns, and shows the fields', async () => {
    assert.equal((await client.locals()).stubborn.value, '{secret = 5}');
  });

  it('prints library containers as gdb does', async () => {
    const expressions = ['small', 'text', 'ages'];
    await expectValues(client, referenceStops('values.cpp', 'containers', { expressions })[0].values);
    assert.deepEqual(texts(await expanded(client, 'ages')), { '["ann"]': '31', '["bob"]': '42' });
  });

  it('evaluates their common methods without running the program', async () => {
    const table = {
      'small[1] + small.size()': '5',
      'text.size()': '5',
      'text[1]': "101 'e'",
      'owned->tricks': '2',
      'first + config::limit': '13',
      'static_cast<Dog *>(animal)->tricks': '2',
      'Dog::population': '9',
    };
    await expectValues(client, table, 'hover');
  });

  it('shows the most derived object behind a pointer', async () => {
    assert.deepEqual(texts(await expanded(client, 'animal')), { '<Animal>': '{legs = 4}', tricks: '2' });
  });

  it('reaches the last element of a vector of a million, and of a list', async () => {
    assert.equal((await client.locals()).large.indexedVariables, 1000000);
    assert.deepEqual(texts(await expanded(client, 'large', { start: 999999, count: 5 })), { '[999999]': '999999' });
    const more = (await expanded(client, 'chain')).at(-1);
    assert.equal((await client.variables(more.variablesReference)).at(-1).value, '1499');
  });

  it('gives a short answer for containers that are not yet constructed', async () => {
    await expectValues(client, { '*garbage': 'std::vector that is not valid' });
    assert.match(await client.evaluate('*gibberish').catch(String), /Cannot access memory/);
    assert.equal(await client.evaluate('first'), '1');
  });

  it('finds members without `this->`', async () => {
    await client.resume();
    await expectValues(client, { 'rounds * tricks + legs + population': '19', 'twice()': '4' });
  });
});
