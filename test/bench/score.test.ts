import assert from 'node:assert/strict';
import { CORPUS } from './corpus';
import { DEBUGGERS } from './debuggers';
import { build, samplesOf } from './expectations';
import { gradeOf } from './numbers';
import { plainName, score } from './score';
import { accuracy, methodShares } from './tables';
import { visit } from './visit';

const execution = (i: number) => [{ name: 'f', values: { i: String(i) } }];
const sample = { file: '/src/a.c', line: 5, executions: [0, 1, 2, 3, 4, 5, 6, 7].map(execution) };

function stop(value: string, { line = 5, method = undefined as string | undefined } = {}) {
  const variable = { name: 'i', value, variablesReference: 0, currency: { state: 'current', method } };
  return [{ name: 'f [inlined]', file: '/src/a.c', line, variables: [variable] }];
}

const gradesOf = (...stops: ReturnType<typeof stop>[]) => score(sample, stops).values.map(({ grade }) => grade);

describe('the benchmark', () => {
  it('grades a value by its number and its warning', () => {
    const texts = ['50', '0x32 (recovered)', '51', '51 (noncurrent: why)', '50 (suspect: why)', '<optimized out>'];
    const grades = texts.map((text) => gradeOf(text, '50', 0));
    assert.deepEqual(grades, ['right', 'right', 'wrong', 'warned', 'doubted', 'absent']);
  });

  it('sees one function in the spellings of different debuggers', () => {
    const names = ['put', 'put.isra.0', 'ns::box<a<int>>::put(int) const', 'int put<char>(char*) [inlined]'];
    assert.deepEqual(new Set(names.map(plainName)), new Set(['put']));
  });

  it('lets a loop skip iterations, but not repeat a stale counter', () => {
    assert.deepEqual(gradesOf(stop('0'), stop('4')), ['right', 'right', 'missed', 'missed']);
    assert.deepEqual(gradesOf(stop('0'), stop('0')), ['right', 'wrong', 'missed', 'missed']);
  });

  it('counts a stop at another line as missed', () => {
    assert.deepEqual(gradesOf(stop('9', { line: 6 })), ['missed', 'missed', 'missed', 'missed']);
  });

  it("gives each method's share of the right recovered values", () => {
    const stops = [
      stop('0'),
      stop('1', { method: 'captured' }),
      stop('2', { method: 'followed' }),
      stop('99', { method: 'followed' }),
    ];
    const table = methodShares([{ ...score(sample, stops), viewMs: [] }], true);
    assert.deepEqual(table, { right: 3, recovered: 2, captured: 50, followed: 50 });
  });

  it('gives plain gdb full marks at -O0', async () => {
    const loops = CORPUS.find(({ name }) => name === 'loops')!;
    const results = [];
    for (const one of samplesOf(loops, 'gcc', 1, 2)) {
      const seen = await visit(DEBUGGERS.gdb(), {}, build(loops, 'gcc', '-O0'), one);
      results.push({ ...score(one, seen.stops), ...seen });
    }
    const { right, stops, stacks, errors } = accuracy(results);
    assert.deepEqual({ right, stops, stacks, errors }, { right: 100, stops: 100, stacks: 100, errors: 0 });
  });
});
