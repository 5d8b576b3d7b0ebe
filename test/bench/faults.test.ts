import assert from 'node:assert/strict';
import type { Compiler } from '../support/programs';
import { CORPUS } from './corpus';
import { DEBUGGERS } from './debuggers';
import { build, recordedAt } from './expectations';
import { score } from './score';
import { visit } from './visit';

/** How one variable is shown at the first stops on a line of stb_sprintf, in whichever frames have it. */
async function gradesOf(variable: string, line: number, compiler: Compiler, level: string) {
  const program = CORPUS.find(({ name }) => name === 'sprintf')!;
  const [sample] = recordedAt(program, compiler, [{ file: program.files[0]!, line }]);
  const { stops } = await visit(DEBUGGERS.candor(), {}, build(program, compiler, level), sample!);
  return score(sample!, stops).values.flatMap(({ name, grade }) => (name === variable ? grade : []));
}

const ALWAYS_RIGHT = ['right', 'right', 'right', 'right'];

describe('the corpus', () => {
  it("has no value rolled ahead to another variable's result", async () => {
    assert.deepEqual(await gradesOf('pr', 924, 'gcc', '-O3'), ALWAYS_RIGHT);
  });

  it("has no stop where the line did not run, which would pair a caller's value with a later call", async () => {
    const grades = await gradesOf('round', 1205, 'clang', '-O2');
    assert.deepEqual(new Set(grades.filter((grade) => grade !== 'absent')), new Set(['right']));
  });

  it('has no doubt about a spill slot, for stores through pointers that cannot reach it', async () => {
    assert.deepEqual(await gradesOf('tlen', 516, 'clang', '-O2'), ALWAYS_RIGHT);
  });
});
