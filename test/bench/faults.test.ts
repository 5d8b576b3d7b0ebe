import assert from 'node:assert/strict';
import { CORPUS } from './corpus';
import { DEBUGGERS } from './debuggers';
import { build, recordedAt } from './expectations';
import { score } from './score';
import { visit } from './visit';

describe('the corpus', () => {
  it("has no value rolled ahead to another variable's result", async () => {
    const program = CORPUS.find(({ name }) => name === 'sprintf')!;
    const [sample] = recordedAt(program, 'gcc', [{ file: program.files[0]!, line: 924 }]);
    const { stops } = await visit(DEBUGGERS.candor(), {}, build(program, 'gcc', '-O3'), sample!);
    const grades = score(sample!, stops).values.flatMap(({ name, grade }) => (name === 'pr' ? grade : []));
    assert.deepEqual(grades, ['right', 'right', 'right', 'right']);
  });
});
