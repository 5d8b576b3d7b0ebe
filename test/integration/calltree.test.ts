import assert from 'node:assert/strict';
import { bothBuilds, candor } from '../support/command';
import { describeCompilers, lineOf, requireTool } from '../support/programs';

const at = (marker) => `calls.c:${lineOf('compare/calls.c', marker)}`;
const against = ([reference, optimized], ...args) => candor(['calltree', optimized, '--against', reference, ...args]);

describeCompilers('candor calltree', (compiler) => {
  it('restores inlined and tail calls, and folds repeats', () => {
    assert.deepEqual(
      candor(['calltree', bothBuilds('compare/calls.c', compiler)[1]])
        .stdout.trimEnd()
        .split('\n'),
      [
        'main',
        `  note_twice [inlined]  ${at('inlined')}  x5`,
        `    note  ${at('first')}`,
        `    note  ${at('second')}`,
        `  forward  ${at('forward')}`,
        `    note [tail call]  ${at('tail')}`,
        `  qsort  ${at('sort')}`,
        '    by_value',
        `  measure  ${at('measure')}`,
        `    strlen [tail call]  ${at('library-tail')}`,
        `  clear  ${at('clear')}`,
        `    memset [tail call]  ${at('undescribed')}`,
        `  common  ${at('common')}`,
        `    common [tail call]  ${at('recursion')}`,
        `      common [tail call]  ${at('recursion')}`,
        `  puts  ${at('print')}`,
      ],
    );
  });

  it('finds the call that is missing where a null check was dropped', () => {
    const { json, status } = against(bothBuilds('compare/null-check.c', compiler), '--json');
    const [{ kind, first }] = json.real;
    const calls = [first.reference, ...first.reference.through].map(({ name, line }) => `${name}:${line}`);
    assert.deepEqual([status, kind, first.optimized], [1, 'call-missing', null]);
    assert.ok(
      calls.includes(`complain:${lineOf('compare/null-check.c', compiler === 'gcc' ? 'dropped' : 'assumed')}`),
      calls.join(),
    );
  });
});

describe('candor calltree', () => {
  it("takes a tail call that clang leaves undescribed for the compiler's fault", function () {
    requireTool(this, 'clang');
    const builds = bothBuilds('compare/calls.c', 'clang');
    const { json, status } = against(builds, '--json');
    const summary = (group) => json[group].map(({ kind, first }) => [kind, first.reference.name, first.optimized.name]);
    assert.deepEqual([status, json.real], [0, []]);
    assert.deepEqual(summary('unexpected'), [['tail-call-missing', 'memset', 'memset']]);
    assert.equal(json.unexpected[0].count, 2, 'the recursion that became a loop is the other');
    assert.deepEqual(summary('expected'), [['library-call-replaced', 'printf', 'puts']]);
    const strict = against(builds, '--strict');
    assert.match(
      strict.stdout,
      new RegExp(`A tail call is not described.*\n +reference: memset at .*${at('undescribed')}`),
    );
    assert.equal(strict.status, 1);
  });

  it('tells a dropped call that leaves no trace in the output from one that gcc may remove', () => {
    const { real, expected } = against(bothBuilds('compare/quiet.c', 'gcc', ['-O3']), '--json').json;
    assert.deepEqual(
      real.map(({ count, first }) => [count, first.reference.name]),
      [[1, 'count_failure']],
    );
    assert.ok(expected.some(({ first }) => first.reference?.name === 'adjust'));
  });

  it('ends a callback that ends in a tail call, and can leave out the inside of the standard library', () => {
    const [, optimized] = bothBuilds('compare/callbacks.cpp', 'gcc');
    const { children } = candor(['calltree', optimized, '--own', '--json']).json.threads[0];
    const shape = (call) => [call.name.replace(/<.*/, ''), ...call.children.map(shape)];
    assert.deepEqual(shape(children.at(-1)), ['main', ['qsort', ['by_name', ['strcmp']]], ['std::for_each', ['note']]]);
    assert.equal(children.at(-1).children[1].children[0].count, 8);
  });

  it('traces a function that leaves no room for a jump after its last call', () => {
    const { real, expected, notes } = against(bothBuilds('compare/merged-stores.c', 'gcc', ['-O1']), '--json').json;
    assert.deepEqual([real, expected, notes], [[], [], []]);
  });

  it('finds a build equal to itself', () => {
    const optimized = bothBuilds('compare/control.cpp', 'gcc', [], ['-pthread'])[1];
    const { real, unexpected, expected } = against([optimized, optimized], '--json').json;
    assert.deepEqual([real, unexpected, expected], [[], [], []]);
  });

  it('gives each thread its tree, and follows exceptions and longjmp', () => {
    const { threads } = candor([
      'calltree',
      bothBuilds('compare/control.cpp', 'gcc', [], ['-pthread'])[0],
      '--json',
    ]).json;
    const names = ({ children }) => children.map(({ name }) => name);
    const [main] = threads[0].children;
    assert.deepEqual(
      names(main).filter((name) => /^(risky|jump_out|interpret|raise)$/.test(name)),
      ['risky', 'jump_out', 'interpret', 'raise'],
    );
    assert.deepEqual(names(main.children.find(({ name }) => name === 'raise')), ['on_signal']);
    assert.deepEqual(
      threads.slice(1).map(({ children: [work] }) => [work.name, names(work), work.children[0].count]),
      [
        ['work', ['choose'], 7],
        ['work', ['choose'], 7],
      ],
    );
  });

  it('writes Trace Events that nest', () => {
    const { traceEvents } = candor(['calltree', bothBuilds('compare/calls.c', 'gcc')[1], '--format', 'trace']).json;
    const named = (wanted) => traceEvents.filter(({ name, ph }) => name === wanted && ph === 'X');
    const inside = (outer) => named('note').filter(({ ts, dur }) => ts > outer.ts && ts + dur < outer.ts + outer.dur);
    assert.deepEqual(
      named('note_twice').map((call) => inside(call).length),
      [2, 2, 2, 2, 2],
    );
    assert.equal(inside(named('main')[0]).length, 11);
  });

  it('folds a long run, and stops at its time limit', () => {
    const { json, status } = candor([
      'calltree',
      bothBuilds('compare/late.c', 'gcc')[1],
      '--json',
      '--timeout',
      '1',
      '--',
      '9'.repeat(15),
    ]);
    assert.deepEqual([status, json.incomplete, json.ending], [0, 'time limit', 'still running']);
    const whole = candor(['calltree', bothBuilds('compare/late.c', 'gcc')[0], '--', '300000']).stdout;
    assert.match(whole, /^main\n {2}atol .*\n {2}has_room .* x300000\n {2}printf .*\n$/);
  });
});
