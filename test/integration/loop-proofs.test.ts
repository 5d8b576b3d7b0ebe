import assert from 'node:assert/strict';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { storyOf } from '../../analysis/currency/track';
import { openModule } from '../../analysis/dwarf/module';
import { expressedAt } from '../../analysis/loops/elimination';
import { relationsBySolver, relationsOf } from '../../analysis/loops/relations';
import { FunctionModels } from '../../analysis/points/function-model';
import { SourceLibrary } from '../../analysis/source/library';
import { compile, describeCompilers, programSource, requireTool, scratchDirectory } from '../support/programs';

const SOURCE = 'loops/claims.c';
const REJECTED = 'rejected by the solver';

/** The counters whose value a function's registers tell in its loop. `edit` makes the source claim what the code does not do. */
async function provedIn(name, compiler, edit?: [string, string], relationsFor?: typeof relationsOf) {
  const flags = ['-shared', '-fPIC', '-gdwarf-4', '-fno-tree-vectorize'];
  const binary = compile(SOURCE, { compiler, flags: relationsFor ? flags : [...flags, '-fno-unroll-loops'] });
  const text = readFileSync(programSource(SOURCE), 'utf8');
  const copy = join(scratchDirectory(), 'claims.c');
  assert.ok(!edit || text.includes(edit[0]));
  writeFileSync(copy, edit ? text.replace(...edit) : text);
  utimesSync(copy, 1, 1);
  const models = new FunctionModels(new SourceLibrary({ locateSource: () => copy, notify: assert.fail }));
  const debug = [...openModule(binary).units()][0].functions.find(({ root }) => root.name === name)!;
  const timeline = (await models.of(debug)).timelineOf(debug.root)!;
  const [story, { code }] = [storyOf(timeline), timeline.part];
  const firstLoop = code.shape.loops.reduce((a, b) => (b.header < a.header ? b : a));
  const events = timeline.events.filter(({ isAnchored, lane }) => isAnchored && firstLoop.members.has(lane.block.id));
  const relations = (relationsFor ?? relationsOf)(timeline);
  const isProved = (subject) =>
    events.some((event) => {
      const track = story.trackOf(subject);
      const relation = relations.of(track, track.versions.at(event), event.index);
      const term = relation && expressedAt(relation.term, subject.size * 8, relations.analysis.machine, event.index);
      return term !== undefined;
    });
  const names = [...story.subjects.all].filter(isProved).map(({ variable }) => variable.name);
  return (await relations.analysis.conjectures?.settle()) === false ? REJECTED : names.sort();
}

describeCompilers('a relation that fails only on overflow', (compiler) => {
  it('is rejected where the register repeats itself sooner than the counter', async () => {
    assert.deepEqual(await provedIn('odd_stride', compiler), ['i', 'key']);
    assert.deepEqual(await provedIn('even_stride', compiler), ['key']);
    assert.deepEqual(await provedIn('wide_counter', compiler), ['key']);
  });
});

describeCompilers('a false relation', (compiler) => {
  it('is rejected when the code moves through memory at another stride', async () => {
    assert.deepEqual(await provedIn('pointer_bumped', compiler), ['i']);
    assert.deepEqual(await provedIn('pointer_bumped', compiler, ['i += 1', 'i += 2']), []);
  });

  it('is rejected when the code ends at another count', async () => {
    const start = 'int spare = 0;\n  for (int i = ';
    assert.deepEqual(await provedIn('counted_down', compiler), ['i']);
    assert.deepEqual(await provedIn('counted_down', compiler, [`${start}0`, `${start}1`]), []);
  });
});

describe('a relation that needs the solver', () => {
  const { NODE_OPTIONS = '' } = process.env;
  before(function () {
    requireTool(this, 'clang');
    // Here the solver's process runs from its source.
    process.env.NODE_OPTIONS = `${NODE_OPTIONS} --require tsx/cjs`;
  });
  after(() => void (process.env.NODE_OPTIONS = NODE_OPTIONS));
  const BOUND = '(bits + 7u) / 8u';
  const bySolver = (bound = BOUND) => provedIn('rounds', 'clang', [BOUND, bound], relationsBySolver);

  it('is proved by it, and not by algebra', async () => {
    assert.deepEqual(await provedIn('rounds', 'clang', undefined, relationsOf), []);
    assert.deepEqual(await bySolver(), ['i']);
  });

  it('is not even put to it when a trial shows it to be false', async () => {
    assert.deepEqual(await bySolver('(bits + 6u) / 8u'), []);
  });

  it('is rejected by it when one input in four billion shows it to be false', async () => {
    assert.equal(await bySolver(`${BOUND} + 8u * (bits == 123456789u)`), REJECTED);
  });

  it('is rejected by it when it fails only on overflow', async () => {
    const edit = (suffix): [string, string] => ['(size + 1000u) / 8u', `(size + 1000${suffix}) / 8u`];
    assert.deepEqual(await provedIn('padded', 'clang', edit('u'), relationsBySolver), ['i']);
    assert.equal(await provedIn('padded', 'clang', edit('ul'), relationsBySolver), REJECTED);
  });
});
