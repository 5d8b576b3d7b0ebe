import assert from 'node:assert/strict';
import { judge } from './judge';

const frame = (name: string, line: number, values = {}) => ({ name, line, values });
const execution = (line: number, i: number) => ({
  frames: [frame('f', line, { i: String(i) }), frame('main', 30)],
  globals: {},
});
const stop = (line: number, text: string, callers = [frame('main', 30)]) => ({
  frames: [frame('f', line, { i: { text } }), ...callers],
  globals: {},
});

const test = { lines: [5, 6], executions: [execution(5, 0), execution(6, 0), execution(5, 1)], exitCode: 0 };

function faults(stops: ReturnType<typeof stop>[], more = {}) {
  return judge(test, { stops, excusedLines: [], errors: [], exitCode: 0, ...more }).faults.map(
    ({ kind, line }) => `${kind} ${line}`,
  );
}

describe('the checker of generated programs', () => {
  it('accepts true, flagged and absent values', () => {
    assert.deepEqual(
      faults([stop(5, '0 (recovered)'), stop(6, '<nonresident: gone>'), stop(5, '0 (suspect: why)')]),
      [],
    );
  });

  it("finds a value from another iteration, and a false 'uninitialized'", () => {
    assert.deepEqual(faults([stop(5, '0'), stop(6, '<uninitialized>'), stop(5, '0')]), ['wrong 5', 'wrong 6']);
  });

  it('finds missed and extra stops, unless the breakpoint gave notice', () => {
    const stops = [stop(6, '0'), stop(6, '0'), stop(5, '1')];
    assert.deepEqual(faults(stops), ['missed 5', 'extra 6']);
    assert.deepEqual(faults(stops, { excusedLines: [5] }), ['extra 6']);
  });

  it('finds stops out of order', () => {
    assert.deepEqual(faults([stop(6, '0'), stop(5, '0'), stop(5, '1')]), ['order 6']);
  });

  it('finds an invented frame', () => {
    assert.deepEqual(faults([stop(5, '0', [frame('g', 20), frame('main', 30)]), stop(6, '0'), stop(5, '1')]), [
      'frame 5',
    ]);
  });

  it('finds another exit status', () => {
    assert.deepEqual(faults([stop(5, '0'), stop(6, '0'), stop(5, '1')], { exitCode: 1 }), ['error undefined']);
  });
});
