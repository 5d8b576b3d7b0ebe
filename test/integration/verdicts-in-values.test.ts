// How verdicts reach summaries, children and expressions.
import assert from 'node:assert/strict';
import { explanationOf, valueText } from '../../adapter/dap/data/value-text';
import { evaluateItem, testCondition } from '../../adapter/debugger/values/evaluate';
import { FrameValues } from '../../adapter/debugger/values/frame-values';
import { childrenOf } from '../../adapter/debugger/values/item';
import { current, flagged, ints, longs, lost, pieced, recovered, ScriptedStop } from '../support/scripted-stop';

function viewer({ stop, frame }, mayChange = false) {
  const item = (text) => evaluateItem(FrameValues.of(stop, frame), text, { mayChange });
  return {
    item,
    condition: (text) => testCondition(stop, frame, text),
    children: async (text) =>
      (await childrenOf(await item(text), 0, 10)).map((child) => `${child.name} = ${valueText(child.reading)}`),
    async expect(table) {
      const shown = {};
      for (const text of Object.keys(table))
        shown[text] = await item(text).then((one) => valueText(one.reading), String);
      assert.deepEqual(shown, table);
    },
  };
}

const SUSPECT = '(suspect: line 1 moved)';
const NONCURRENT = '(noncurrent: line 1 moved)';
const LOST = '<nonresident: overwritten at line 3>';
const moved = (address, size, more = {}) => ({
  range: address === undefined ? undefined : { address, size },
  state: 'noncurrent',
  reason: 'line 1 moved',
  ...more,
});

describe('verdicts in C values', () => {
  let program;
  before(async () => (program = await ScriptedStop.at('values.c', 'look')));
  after(() => program.gdb.close());

  it('gives an expression the worst verdict of the operands that it used', async () => {
    const view = viewer(
      program.with({
        count: recovered(ints(50)),
        depth: flagged('suspect', ints(7)),
        letter: flagged('noncurrent', new Uint8Array([65])),
        ratio: lost,
        color: { state: 'uninitialized', evidence: [] },
      }),
    );
    await view.expect({
      'count + 1': '51 (recovered)',
      '(double) count / 4': '12.5 (recovered)',
      'count,x': '0x32 (recovered)',
      'count * depth': `350 ${SUSPECT}`,
      'depth + letter': `72 ${NONCURRENT}`,
      'count + ratio': LOST,
      color: '<uninitialized>',
      'count > 9 || ratio': '1 (recovered)',
      'depth ? count : ratio': `50 ${SUSPECT}`,
      'sizeof ratio + sizeof(struct point)': '16',
      '{int} &origin + count': '53 (recovered)',
    });
    assert.equal((await view.condition('count == 50')).isTrue, true);
    assert.equal((await view.condition('ratio > 0')).isTrue, undefined);
  });

  it("never takes a local from gdb's view of the frame", async () => {
    const view = viewer(program.with({ count: current(ints(50)) }));
    for (const text of ['point', 'point.x + count', 'look::point', "'look'::point", 'sizeof(int[depth])', 'outer']) {
      await assert.rejects(view.item(text), /scope|No symbol|cannot be read/, text);
    }
  });

  it('judges each field of a struct, bit-fields included', async () => {
    const bits = ints(1 | (29 << 1));
    const view = viewer(
      program.with({
        point: pieced(ints(11, 0), [0, 32, recovered(ints(11))], [32, 32, lost]),
        flags: pieced(bits, [0, 1, current(bits)], [1, 5, flagged('suspect', bits)], [6, 26, lost]),
        numbers: pieced(ints(1, 2, 0, 0), [0, 64, current(ints(1, 2))], [64, 64, lost]),
        ring: pieced(longs(4n, 0n), [0, 32, current(ints(4))], [32, 32, lost], [64, 64, current(longs(0n))]),
      }),
    );
    await view.expect({
      point: '{x = 11, y = <nonresident>} (recovered)',
      'point.x': '11 (recovered)',
      'point.y + 1': LOST,
      flags: `{ready = 1, level = -3 (suspect), code = <nonresident>} ${SUSPECT}`,
      'flags.ready': '1',
      'flags.level': `-3 ${SUSPECT}`,
      numbers: '{1, 2, <nonresident>, <nonresident>}',
      'numbers[1]': '2',
      'numbers[2]': LOST,
      ring: '{value = 4, next = 0x0}',
    });
    assert.deepEqual(await view.children('flags'), ['ready = 1', `level = -3 ${SUSPECT}`, `code = ${LOST}`]);
    assert.equal((await view.item('ring')).reading.standing.state, 'current', 'missing padding does not count');
    const { parts, evidence } = explanationOf((await view.item('point')).reading);
    assert.deepEqual(
      parts.map(({ state }) => state),
      ['recovered', 'nonresident'],
    );
    assert.equal(evidence[0].line, 2);
  });

  it('never makes the program allocate room for an array that is not in memory', async () => {
    await program.gdb.console('python made = []; gdb.events.inferior_call.connect(made.append)');
    const view = viewer(program.with({ numbers: recovered(ints(1, 2, 3, 4)) }), true);
    await view.expect({ numbers: '{1, 2, 3, 4} (recovered)', '*numbers': '1 (recovered)', '"hi"': '"hi"' });
    await assert.rejects(view.item('numbers + 1'), /not in memory/);
    await assert.rejects(view.item('&numbers'), /not in memory/);
    assert.equal(await program.gdb.console('python print(len(made))'), '0\n');
  });

  it('refuses a value that is too large for gdb, and goes on', async () => {
    const view = viewer(program.with({ million: current(ints(1)), count: current(ints(2)) }));
    await assert.rejects(view.item('million'), /at most \d+ bytes/);
    await view.expect({ 'count + 1': '3' });
  });

  it('flags what a flagged pointer or index leads to', async () => {
    const view = viewer(
      program.with({
        target: flagged('suspect', longs(await program.integer('&origin'))),
        numbers: current(await program.inMemory('numbers')),
        count: flagged('noncurrent', ints(2)),
      }),
    );
    await view.expect({ 'target->y': `4 ${SUSPECT}`, 'numbers[count]': `30 ${NONCURRENT}` });
    assert.deepEqual(await view.children('target'), [`x = 3 ${SUSPECT}`, `y = 4 ${SUSPECT}`]);
  });

  it('follows implicit pointers, also inside a struct', async () => {
    const to = (target, byteOffset = 0) => current({ kind: 'implicit-pointer', target, byteOffset });
    const view = viewer(
      program.with({
        cursor: to(recovered(ints(5, 6, 7)), 4),
        name: to(pieced(ints(65, 0), [0, 32, current(ints(65))], [32, 32, lost])),
        target: to(pieced(ints(0, 9), [0, 32, lost], [32, 32, current(ints(9))])),
        ring: pieced(longs(4n, 0n), [0, 64, current(longs(4n))], [64, 64, to(current(longs(21n, 0n)))]),
      }),
    );
    await view.expect({
      cursor: '<synthetic pointer>',
      '*cursor': '6 (recovered)',
      '*name': "65 'A'",
      'cursor[-1] + cursor[1]': '12 (recovered)',
      'target && target->y': '1',
      'target->x': LOST,
      ring: '{value = 4, next = <synthetic pointer>}',
      'ring.next->value': '21',
    });
    assert.deepEqual(await view.children('target'), [`x = ${LOST}`, 'y = 9']);
    for (const text of ['cursor[2]', 'cursor + 1', '(long) cursor']) {
      assert.equal((await view.item(text)).reading.standing.state, 'nonresident', text);
    }
  });

  it('checks everything that is read from memory against moved stores', async () => {
    const variables = {};
    for (const name of ['target', 'cursor', 'numbers', 'name']) variables[name] = current(await program.inMemory(name));
    const expected = { bytes: ints(99), method: 'recomputed' };
    const view = viewer(
      program.with(variables, [
        moved(await program.integer('&origin.y'), 4),
        moved(await program.integer('&numbers[1]'), 4, { expected }),
        moved(await program.integer('name + 2'), 1),
        moved(await program.integer('&million[999999]'), 4),
      ]),
    );
    await view.expect({
      '*target': `{x = 3, y = 4 (noncurrent)} ${NONCURRENT}`,
      'target->x': '3',
      'origin.y * 2': `8 ${NONCURRENT}`,
      '*cursor + 1': '100 (recovered)',
      '*(numbers + 2)': '30',
      'name[0]': "99 'c'",
      'million[5]': '5',
    });
    assert.deepEqual(await view.children('numbers'), ['[0] = 10', '[1] = 99 (recovered)', '[2] = 30', '[3] = 40']);
    for (const text of ['name', 'million']) assert.equal((await view.item(text)).reading.standing.state, 'noncurrent');
  });

  it('doubts all memory, and nothing else, when the moved store has no known address', async () => {
    const view = viewer(program.with({ count: current(ints(1)) }, [moved()]));
    await view.expect({ count: '1', 'origin.x': `3 ${SUSPECT}` });
  });
});

describe('verdicts in C++ values', () => {
  let program;
  before(async () => (program = await ScriptedStop.at('values.cpp', 'containers')));
  after(() => program.gdb.close());

  it('pretty-prints a recovered vector, even without its capacity', async () => {
    const start = await program.integer('small._M_impl._M_start');
    const bounds = longs(start, start + 8n, 0n);
    const view = viewer(
      program.with({
        small: pieced(bounds, [0, 128, recovered(bounds)], [128, 64, lost]),
        large: pieced(bounds, [0, 64, current(bounds)], [64, 128, lost]),
      }),
    );
    await view.expect({
      small: 'std::vector of length 2 = {1, 2} (recovered)',
      'small[1] + small.size()': '4 (recovered)',
      'small.capacity()': LOST,
      'large.size()': LOST,
    });
    assert.deepEqual(await view.children('small'), ['[0] = 1 (recovered)', '[1] = 2 (recovered)']);
    assert.match(valueText((await view.item('large')).reading), /^\{.*_M_finish = <nonresident>/);
  });

  it('checks what pretty printers read against moved stores', async () => {
    const variables = {};
    for (const name of ['small', 'text', 'ages']) variables[name] = current(await program.inMemory(name));
    const view = viewer(
      program.with(variables, [
        moved(await program.integer('small._M_impl._M_start + 1'), 4),
        moved(await program.integer('text._M_dataplus._M_p + 1'), 1),
      ]),
    );
    await view.expect({
      small: `std::vector of length 3, capacity 3 = {1, 2 (noncurrent), 3} ${NONCURRENT}`,
      'small[0]': '1',
      'small[1]': `2 ${NONCURRENT}`,
      text: `"hello" ${NONCURRENT}`,
    });
    assert.deepEqual(await view.children('ages'), [`["ann"] = 31 ${SUSPECT}`, `["bob"] = 42 ${SUSPECT}`]);
  });

  it('reaches members through the verdict of `this`', async () => {
    const method = await ScriptedStop.at('values.cpp', 'in-method');
    try {
      const self = longs(await method.integer('this'));
      await viewer(method.with({ this: flagged('suspect', self) }), true).expect({
        'tricks + legs': `6 ${SUSPECT}`,
        'twice()': `4 ${SUSPECT}`,
        'config::limit': '12',
      });
      await assert.rejects(viewer(method.with({})).item('tricks'), /scope/);
    } finally {
      await method.gdb.close();
    }
  });
});
