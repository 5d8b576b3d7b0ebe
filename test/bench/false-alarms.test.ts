import assert from 'node:assert/strict';
import { agreement } from './builds/agreement';

/** Generated programs whose builds by clang behave alike, and were said to differ. */
const CASES = [
  { seed: 712, level: '-O2', fault: 'a static variable that is kept as 0 or 1' },
  { seed: 720, level: '-O2', fault: "a parameter's slot before the prologue fills it" },
  { seed: 736, level: '-O3', fault: 'a result whose unneeded bits are left out' },
];

describe('compare on generated programs', () => {
  for (const { seed, level, fault } of CASES) {
    it(`raises no alarm for ${fault}`, async () => {
      const rows = await agreement({ compilers: ['clang'], programs: [], seeds: [seed], levels: [level], mutants: 0 });
      const { compared, compareAlarms } = rows['clang generated']!;
      assert.equal(compareAlarms, 0);
      assert.ok(compared > 20);
    });
  }
});
