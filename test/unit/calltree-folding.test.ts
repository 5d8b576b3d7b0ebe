import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Forest, Sequence } from '../../analysis/calltree/tree';

function folded(names: string[]) {
  const forest = new Forest();
  const sequence = new Sequence(forest);
  for (const name of names) {
    const routine = forest.routine({ name, identity: name, isLibrary: true, file: undefined, line: undefined });
    const edge = forest.edge({ routine, how: 'call', file: undefined, line: 0, column: 0, isUndescribed: false });
    sequence.add(new Sequence(forest).close(edge, undefined));
  }
  return sequence.close(undefined, undefined);
}

const unfolded = ({ edge, children, counts }) =>
  edge ? edge.routine.name : children.map((child, at) => unfolded(child).repeat(counts[at])).join('');

describe('folding repeated calls', () => {
  it('loses no call, and keeps their order', () => {
    const runs = fc.array(fc.tuple(fc.stringMatching(/^[abc]{1,5}$/), fc.integer({ min: 1, max: 6 })));
    const property = fc.property(runs, (parts) => {
      const names = parts.map(([text, times]) => text.repeat(times)).join('');
      assert.equal(unfolded(folded([...names])), names);
      assert.equal(folded([...names]).size, names.length);
    });
    fc.assert(property, { seed: 1 });
  });

  it('folds a loop of several calls into one entry', () => {
    assert.deepEqual(folded([...'abbc'.repeat(1000)]).counts, [1000]);
  });
});
