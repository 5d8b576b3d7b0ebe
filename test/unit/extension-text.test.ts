import assert from 'node:assert/strict';
import { runningProcesses } from '../../extension/launch/processes';
import { abridged } from '../../extension/text/abridged';
import { expressionAt } from '../../extension/text/expression-at';
import { lastMentions } from '../../extension/text/mentions';

describe('the expression under the pointer', () => {
  // The pointer is on the character after ^.
  const cases = {
    'x = a->b[i].^c + 1;': 'a->b[i].c',
    'x = a->^b[i].c;': 'a->b',
    'x = a->b[^i].c;': 'i',
    'x = a->b[i^].c;': 'a->b[i]',
    'x = grid[row][t[k] + 1].to^tal;': 'grid[row][t[k] + 1].total',
    'return (*p).^x;': '(*p).x',
    'y = ((struct s *)p)->^x;': '((struct s *)p)->x',
    'n = ns::box::^count;': 'ns::box::count',
    'return ::^count;': '::count',
    'a\n  .b\n  .^c': 'a\n  .b\n  .c',
    'if (a > ^größe)': 'größe',
    'total^ += 5;': 'total',
    "n = 1'000 + ^k + 2'000;": 'k',
    'puts("//"); ^k++;': 'k',
    'next(p)->^x': undefined,
    'a[i++].^x': undefined,
    'a[f(i)].^x': undefined,
    'a[i = 2].^x': undefined,
    '/* the\n ^total */': undefined,
    'puts("^total");': undefined,
    'R"x(a )" ^total)x"': undefined,
    're^turn 1;': undefined,
    'x = 1.^5f;': undefined,
    'a +^ b': undefined,
  };
  for (const [marked, expected] of Object.entries(cases)) {
    it(`in ${JSON.stringify(marked)} is ${JSON.stringify(expected) ?? 'none'}`, () => {
      const text = marked.replace('^', '');
      const span = expressionAt(text, marked.indexOf('^'));
      assert.equal(span && text.slice(span.start, span.end), expected);
    });
  }
});

describe('the lines of inline values', () => {
  const lines = [
    'namespace shop {',
    'int other(int late) { return late; }',
    'struct item price(int qty,',
    '                  int unit) {',
    '  int total = qty * 2; // unit }',
    '  if (order.qty) {',
    '    total += 5;',
    '    int late = unit;',
  ];

  for (const ending of ['\n', '\r\n']) {
    it(`are the last uses in the function up to the stop, with ${JSON.stringify(ending)}`, () => {
      const mentions = lastMentions(lines.join(ending), 6);
      assert.deepEqual(
        ['qty', 'unit', 'total', 'late'].map((name) => mentions.get(name)),
        [4, 3, 6, undefined],
      );
    });
  }
});

describe('an inline value', () => {
  it('is whole when it is short', () => {
    assert.equal(abridged('110 (suspect: line 8 may have run early)'), '110 (suspect: line 8 may have run early)');
  });

  it('keeps its label when it is cut', () => {
    const elements = `{${'1000, '.repeat(40)}0}`;
    assert.match(abridged(`${elements} (noncurrent: f(x) ran early)`), /^\{1000, .{30,60}… \(noncurrent\)$/);
    assert.match(abridged(`${elements} (recovered)`), /… \(recovered\)$/);
    assert.equal(abridged(`7 (suspect: ${'why '.repeat(30)})`), '7 (suspect)');
  });
});

describe('the process list', () => {
  it('has this process, with its command line, before its parent', async () => {
    const processes = await runningProcesses();
    const [own, parent] = [process.pid, process.ppid].map((pid) => processes.findIndex(({ id }) => id === pid));
    assert.match(processes[own!]!.commandLine, /mocha/);
    assert.ok(own! < parent!);
  });
});
