import assert from 'node:assert/strict';
import { join } from 'node:path';
import { scratchDirectory } from '../support/programs';
import { faultText, judge } from './judge';
import { observe } from './observe';
import { build, prepare } from './prepare';

/** Generated programs that showed a wrong value, or made a wrong stop, where no short program does. */
const CASES = [
  { seed: 13, compiler: 'gcc', lines: [139], fault: "an empty case that shares another's block" },
  { seed: 19, compiler: 'gcc', lines: [87], fault: 'a merged tail that keeps the markers of one copy' },
  { seed: 60, compiler: 'gcc', lines: [25, 28], fault: 'a struct that is patched in its register' },
  { seed: 37, compiler: 'gcc', lines: [45], fault: "a tail-call frame given a later run's captures" },
  { seed: 43, compiler: 'gcc', lines: [102], fault: 'an expression that is true of one way into a join' },
  { seed: 125, compiler: 'gcc', lines: [70], fault: 'a location that reads memory behind a dropped store' },
  { seed: 161, compiler: 'gcc', lines: [20], fault: "a variable's last constant, given to its whole scope" },
  { seed: 33, compiler: 'clang', lines: [36], fault: "an inlined return placed after its caller's stores" },
  { seed: 396, compiler: 'gcc', lines: [20], fault: 'a returned struct that is never stored' },
  { seed: 16, compiler: 'clang', lines: [22], fault: "a call's result taken for the next iteration's" },
  { seed: 79, compiler: 'clang', lines: [97], fault: 'a location from the middle of an inlined call' },
  { seed: 34, compiler: 'clang', lines: [43], fault: 'a recursive call that left no code' },
  { seed: 80, compiler: 'gcc', lines: [41], fault: "a case without code that joins at another case's last marker" },
  { seed: 84, compiler: 'gcc', lines: [26], fault: 'one store for several iterations' },
  {
    seed: 108,
    compiler: 'gcc',
    lines: [41],
    fault: "a parameter's register that the loop of a recursion leaves alone",
  },
  { seed: 155, compiler: 'clang', lines: [44], fault: 'a variable described as minus itself' },
  {
    seed: 344,
    compiler: 'clang',
    lines: [33],
    fault: "a loop's one store, ordered after the statement that follows the loop",
  },
  { seed: 1007, compiler: 'clang', lines: [28], fault: "a later statement's sum, folded into a join" },
  { seed: 1107, compiler: 'clang', lines: [22], fault: 'an assignment whose code sank below the next one' },
  { seed: 1150, compiler: 'clang', lines: [41], fault: 'a value from before its mask' },
  { seed: 1188, compiler: 'clang', lines: [29], fault: 'a loop of which one branch is left' },
  { seed: 1193, compiler: 'gcc', lines: [59], fault: 'cold blocks of two inlined calls, side by side' },
  { seed: 1043, compiler: 'clang', lines: [49, 50], fault: "a later statement's first load, made on one way to it" },
] as const;

describe('generated programs', () => {
  for (const { seed, compiler, lines, fault } of CASES) {
    it(`have no fault for ${fault}`, async () => {
      const test = await prepare(seed, join(scratchDirectory(), String(seed)), {
        stops: 30,
        frames: 2,
        lines: [...lines],
      });
      const { faults, comparisons } = judge(test, await observe(test, await build(test, compiler, '-O2'), 2, {}));
      assert.deepEqual(faults.map(faultText), []);
      assert.ok(comparisons.some(({ grade }) => grade === 'right'));
    });
  }
});
