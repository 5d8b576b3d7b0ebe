import assert from 'node:assert/strict';
import { coveragePage } from '../../extension/commands/coverage-page';
import { plain } from '../../extension/text/plain';
import { wordsOf } from '../../extension/text/words';

describe("the editor's commands", () => {
  it('split arguments at spaces outside quotes, and expand nothing', () => {
    assert.deepEqual(wordsOf(` a 'b c'd "e \\" f" g\\ h '' $HOME *`), ['a', 'b cd', 'e " f', 'g h', '', '$HOME', '*']);
    assert.deepEqual(wordsOf(''), []);
    assert.equal(wordsOf('a "b'), undefined);
  });

  it("keep a program's text from becoming a link or an icon", () => {
    assert.doesNotMatch(plain('[run](command:x) $(bug)'), /\]\(|\$\(/);
  });

  it("keep a function's name text in the page of coverage", () => {
    const figures = { variables: 1, percent: { compiler: 1, withEntryValues: 2, recovered: 99.99, stale: 0 } };
    const worstFunctions = [{ ...figures, name: 'f<img src=x>', file: '/a"b.c', line: 3 }];
    const rest = { histogram: [], functions: { optimized: 1, analyzed: 1 }, notes: ['<b>'] };
    const page = coveragePage(
      { binary: '<i>', total: figures, parameters: figures, locals: figures, worstFunctions, ...rest },
      '',
    );
    assert.doesNotMatch(page, /<img|<b>|<i>|a"b/);
    assert.match(page, /99\.9%/);
  });
});
