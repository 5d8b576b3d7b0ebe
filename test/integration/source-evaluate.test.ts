import assert from 'node:assert/strict';
import {
  argumentValue,
  edgeTaken,
  evaluateExpression,
  executeNode,
  operandsOf,
  valueAssigned,
} from '../../analysis/source/evaluate';
import { parseExpression } from '../../analysis/source/parse-expression';
import { compile, describeCompilers } from '../support/programs';
import {
  environmentOf,
  integerBytes,
  markedNode,
  memoryAt,
  openSource,
  type OpenSource,
} from '../support/source-models';

const FILE = 'source/evaluated.c';
const int = (value: number) => integerBytes(value, 4);
const double = (value: number) => new Uint8Array(Float64Array.of(value).buffer);
const BASE = 0x1000n;
const readMemory = memoryAt(BASE, new Uint8Array(Int32Array.of(10, 20, 0x0003_0002, 0b110).buffer));

type Values = Parameters<typeof environmentOf>[1];

describeCompilers('the evaluator', (compiler) => {
  let source: OpenSource;
  before(async () => {
    source = await openSource(compile(FILE, { compiler, level: '-O0', flags: ['-w'] }));
  });
  const node = (marker: string) => markedNode(source.model('statements'), FILE, marker);
  const variable = (name: string) => source.model('statements').variables.find((each) => each.name === name)!;
  const given = (values: Values) => environmentOf(source.instance('statements'), values, { readMemory });
  const after = (marker: string, name: string, values: Values) =>
    valueAssigned(node(marker), variable(name), given(values));

  it('asks only for what a variable depends on', async () => {
    const environment = given({ a: 100, b: 2, c: 5 });
    assert.deepEqual(await valueAssigned(node('chain'), variable('a'), environment), int(3));
    assert.deepEqual(environment.asked, ['b']);
    assert.deepEqual(await after('chain', 'c', { b: 2, c: 5 }), int(15));
    const { variables, readsMemory, calls } = operandsOf(node('chain'), { kind: 'variable', variable: variable('c') });
    assert.deepEqual([variables.map(({ name }) => name).sort(), readsMemory, calls], [['b', 'c'], false, []]);
  });

  it('settles an uncertain assignment by its guard', async () => {
    assert.deepEqual(await after('guarded', 'a', { b: 1 }), int(7));
    assert.deepEqual(await after('guarded', 'a', { a: 4, b: 0 }), int(4));
    assert.equal(await after('guarded', 'a', { a: 4 }), undefined);
  });

  it('gives no value for undefined behavior, volatile or long double', async () => {
    const cases: [string, Values][] = [
      ['sum', { b: 2 ** 31 - 1, c: 1 }],
      ['quotient', { b: 1, c: 0 }],
      ['quotient', { b: -(2 ** 31), c: -1 }],
      ['shift', { b: 1, c: 32 }],
      ['shift', { b: 1, c: -1 }],
      ['truncate', { d: double(3e9) }],
      ['volatile', { v: 1 }],
      ['wide', { wide: new Uint8Array(16) }],
    ];
    for (const [marker, values] of cases) assert.equal(await after(marker, 'a', values), undefined, marker);
    assert.deepEqual(await after('quotient', 'a', { b: -7, c: 2 }), int(-3));
  });

  it('loads elements, members and bit-fields', async () => {
    assert.deepEqual(await after('load', 'a', { p: BASE, q: BASE + 8n }), int(20 + 3 - 2));
  });

  it('reports stores, and patches a part of a local', async () => {
    const { stores, assigned } = await executeNode(node('store'), given({ p: BASE, b: 9 }));
    assert.deepEqual(stores, [{ address: BASE, size: 4, bytes: int(9) }]);
    assert.deepEqual(assigned.get(variable('p'))?.bytes, integerBytes(BASE + 4n, 8));
    assert.deepEqual(await after('field', 'r', { r: 0xff_0002_0001n, b: 10 }), integerBytes(0xfa_0002_0001n, 8));
  });

  it('trusts a load only if no store or call can come before it', async () => {
    const type = source.unit.typeNamed('int')!;
    const withResult = { ...given({ p: BASE, b: 1 }), callResult: async () => ({ type, bytes: int(1) }) };
    assert.equal(await after('after-store', 'a', { p: BASE }), undefined);
    assert.equal(await valueAssigned(node('beside-call'), variable('a'), withResult), undefined);
    assert.deepEqual(await after('before-call', 'c', { p: BASE }), int(10));
    const call = node('before-call');
    assert.deepEqual(await argumentValue(call, call.calls[0]!, 0, type, withResult), int(2));
  });

  it('knows pure functions and constants', async () => {
    assert.deepEqual(await after('pure', 'a', { b: -4, c: 1 }), int(4 + 31));
    // clang leaves out an enum that no variable has.
    const expected = source.unit.enumeratorNamed('GREEN') ? int(8 + 4 + 5 + 0x32) : undefined;
    assert.deepEqual(await after('constants', 'a', { b: 2 }), expected);
  });

  it('picks the edge of a condition or a switch', async () => {
    const taken = async (marker: string, values: Values) => (await edgeTaken(node(marker), given(values)))?.to;
    assert.equal(await taken('test', { b: 1, c: 2 }), node('then'));
    assert.equal(await taken('test', { b: 2, c: 2 }), node('switch'));
    assert.equal(await taken('test', { b: 2 }), undefined);
    assert.equal(await taken('switch', { b: 100 }), node('letter'));
    if (compiler === 'clang') return;
    assert.equal(await taken('switch', { b: 5 }), node('green'));
    assert.equal(await taken('switch', { b: 6 }), node('otherwise'));
  });

  it('refuses floating point that the flags let the compiler change', async () => {
    assert.deepEqual(await after('fused', 'd', { d: double(3) }), double(10));
    for (const flag of ['-mfma', '-ffast-math']) {
      const loose = await openSource(
        compile(FILE, { compiler, level: '-O0', flags: ['-w', flag, '-grecord-gcc-switches'] }),
      );
      const model = loose.model('statements');
      const environment = environmentOf(loose.instance('statements'), { d: double(3) });
      assert.equal(
        await valueAssigned(markedNode(model, FILE, 'fused'), model.parameters.at(-1)!, environment),
        undefined,
        flag,
      );
    }
  });

  it("evaluates a user's expression, and rejects other text", async () => {
    const expression = await parseExpression('(b) - 1 > 0 ? (unsigned char)-b : p[1] // note', 'c');
    assert.deepEqual((await evaluateExpression(expression, given({ b: 2, p: BASE })))?.bytes, int(254));
    for (const text of ['', 'a +', 'a; b', 'a) + (b'])
      await assert.rejects(parseExpression(text, 'c'), /is not a C expression/);
  });

  it('gives no value, and does not fail, on an expression that is too deep', async () => {
    const sum = (terms: number) => parseExpression(Array(terms).fill('1').join('+'), 'c');
    assert.deepEqual((await evaluateExpression(await sum(240), given({})))?.bytes, int(240));
    assert.equal(await evaluateExpression(await sum(1500), given({})), undefined);
  });

  it('reads members of this, and converts to the type of a template', async () => {
    const CPP = 'source/shapes.cpp';
    const cpp = await openSource(compile(CPP, { compiler, level: '-O0', flags: ['-w'] }));
    const run = async (name: string, marker: string, values: Values) => {
      const environment = environmentOf(cpp.instance(name), values, { readMemory });
      const { assigned } = await executeNode(markedNode(cpp.model(name), CPP, marker), environment);
      return [...assigned.values()].map((value) => value?.bytes);
    };
    assert.deepEqual(await run('Counter::operator()', 'reached', { this: BASE, times: 3 }), [int(10 + 20 * 3)]);
    assert.deepEqual(await run('scaled', 'narrowed', { by: 3 }), [Uint8Array.of(300 - 256)]);
  });
});
