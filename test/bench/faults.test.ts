import assert from 'node:assert/strict';
import { type Compiler, requireFiles, requireTool } from '../support/programs';
import { CORPUS, EXTRAS } from './corpus';
import { DEBUGGERS } from './debuggers';
import { build, recordedAt } from './expectations';
import { score } from './score';
import { visit } from './visit';

async function scoreAt(
  test: Mocha.Context,
  name: string,
  file: string,
  line: number,
  compiler: Compiler,
  level: string,
) {
  const program = [...CORPUS, ...EXTRAS].find((each) => each.name === name)!;
  requireTool(test, compiler);
  requireFiles(test, program.files);
  const [sample] = recordedAt(program, compiler, [{ file: program.files.find((path) => path.endsWith(file))!, line }]);
  const { stops } = await visit(DEBUGGERS.candor(), {}, build(program, compiler, level), sample!);
  return score(sample!, stops);
}

/** How one variable is shown at the first stops on a line of stb_sprintf, in whichever frames have it. */
async function gradesOf(test: Mocha.Context, variable: string, line: number, compiler: Compiler, level: string) {
  const { values } = await scoreAt(test, 'sprintf', 'stb_sprintf.h', line, compiler, level);
  return values.flatMap(({ name, grade }) => (name === variable ? grade : []));
}

const MISLEADING = [
  ['sprintf', 'stb_sprintf.h', 1306, 'gcc', '-O2', "two nested tests made one, under the inner one's marker"],
  ['sprintf', 'stb_sprintf.h', 1306, 'gcc', '-O3', "the same, where the outer test's marker is in doubt too"],
  ['sprintf', 'stb_sprintf.h', 1314, 'clang', '-O1', "a loop's value that is named late, after a macro"],
  ['format', 'format-inl.h', 222, 'gcc', '-O2', "a join that keeps the markers of one way's inlined call"],
  ['format', 'format-inl.h', 230, 'gcc', '-O2', "the same, behind another function's markers"],
  ['format', 'format.h', 3229, 'gcc', '-O2', 'a conditional move in a later block than its test'],
  ['numeric', 'stb_dxt.h', 332, 'clang', '-O2', 'code from after an unrolled loop, mixed with its body'],
  ['numeric', 'stb_perlin.h', 304, 'clang', '-O2', 'a spill that is named before the call that updates it'],
  ['format', 'format.h', 651, 'clang', '-O2', 'a constant that outlives a write through a pointer'],
  ['image', 'stb_image_write.h', 1347, 'clang', '-O2', 'one expression for all the lanes of a vector'],
  ['numeric', 'stb_image_resize.h', 1963, 'clang', '-O2', 'one store for four statements, in one copy of a loop'],
  ['format', 'format.h', 2045, 'gcc', '-O2', 'a template far from any marker of its own'],
  ['format', 'format.h', 2951, 'gcc', '-O2', 'a statement without code in a function that was split'],
  ['editing', 'stb_textedit.h', 921, 'clang', '-O2', 'a comparison that is made again, in a function with a goto'],
  ['parsing', 'reader.h', 1303, 'gcc', '-O3', 'a counter described by a register that its loop overwrites'],
  ['parsing', 'reader.h', 1164, 'gcc', '-O3', 'an increment between two markers of the statement before it'],
  ['digest', 'stb.h', 6495, 'clang', '-O2', 'an unrolled loop whose body is a macro'],
  ['special', 'bessel_function.tcc', 223, 'clang', '-O2', 'a counter described by one that runs the other way'],
] as const;

const ALWAYS_RIGHT = ['right', 'right', 'right', 'right'];

describe('the corpus', () => {
  for (const [name, file, line, compiler, level, fault] of MISLEADING) {
    it(`has no wrong value at ${file}:${line}, despite ${fault}`, async function () {
      const { values, stopsMade, stopsExtra } = await scoreAt(this, name, file, line, compiler, level);
      assert.deepEqual(
        values.filter(({ grade }) => grade === 'wrong'),
        [],
      );
      assert.ok(stopsMade > 0);
      assert.equal(stopsExtra, 0);
    });
  }

  it('has probes for a value that was first asked for too many joins back', async function () {
    assert.deepEqual(await gradesOf(this, 'fl', 1036, 'gcc', '-O2'), ALWAYS_RIGHT);
  });

  it("has no value rolled ahead to another variable's result", async function () {
    assert.deepEqual(await gradesOf(this, 'pr', 924, 'gcc', '-O3'), ALWAYS_RIGHT);
  });

  it("has no stop where the line did not run, which would pair a caller's value with a later call", async function () {
    const grades = await gradesOf(this, 'round', 1205, 'clang', '-O2');
    assert.deepEqual(new Set(grades.filter((grade) => grade !== 'absent')), new Set(['right']));
  });

  it('has no doubt about a spill slot, for stores through pointers that cannot reach it', async function () {
    assert.deepEqual(await gradesOf(this, 'tlen', 516, 'clang', '-O2'), ALWAYS_RIGHT);
  });
});
