import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describeCompilers, scratchDirectory } from '../support/programs';
import { faultText, judge } from './judge';
import { observe } from './observe';
import { build, prepare } from './prepare';

/** 4, 8, 12 and 21 have tail recursion, globals that a callee changes, dead stores and markers moved past a call. */
const SEEDS = [1, 4, 8, 12, 21];

describeCompilers('generated programs', (compiler) => {
  for (const seed of SEEDS) {
    it(`show no wrong value and no invented frame for seed ${seed}`, async () => {
      const test = await prepare(seed, join(scratchDirectory(), String(seed)), {
        stops: 30,
        frames: 3,
        lines: undefined,
      });
      const { faults, comparisons } = judge(test, await observe(test, await build(test, compiler, '-O2'), 3, {}));
      assert.deepEqual(faults.map(faultText), []);
      assert.ok(comparisons.some(({ grade }) => grade === 'right'));
    });
  }
});
