import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describeCompilers, scratchDirectory } from '../support/programs';
import { faultText, judge } from './judge';
import { observe } from './observe';
import { build, prepare, type Case } from './prepare';

/** `npm run generated -- --seeds N` runs the same check, and keeps the files of a seed that fails. */
const SEEDS = [1, 2, 3];
const OPTIONS = { stops: 30, frames: 3 };

const cases = new Map<number, Case>();

describeCompilers('a generated program', (compiler) => {
  async function check(seed: number, level: string) {
    if (!cases.has(seed)) cases.set(seed, await prepare(seed, join(scratchDirectory(), String(seed)), OPTIONS));
    const test = cases.get(seed)!;
    const { faults, comparisons } = judge(
      test,
      await observe(test, await build(test, compiler, level), OPTIONS.frames, {}),
    );
    assert.deepEqual(faults.map(faultText), []);
    const locals = comparisons.filter(({ where }) => where === 'top frame');
    return locals.filter(({ grade }) => grade === 'right').length / locals.length;
  }

  it('shows every local at -O0', async () => {
    assert.equal(await check(SEEDS[0]!, '-O0'), 1);
  });

  for (const seed of SEEDS) {
    it(`stops as at -O0, and shows no wrong value unflagged: seed ${seed}`, async () => {
      assert.ok((await check(seed, '-O2')) > 1 / 3, 'showing next to nothing must not pass');
    });
  }
});
