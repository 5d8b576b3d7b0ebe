import assert from 'node:assert/strict';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openModule } from '../../analysis/dwarf/module';
import { provedLocations } from '../../analysis/loops/proved-locations';
import { FunctionModels } from '../../analysis/points/function-model';
import { SourceLibrary } from '../../analysis/source/library';
import { compile, describeCompilers, programSource, scratchDirectory } from '../support/programs';

const SOURCE = 'loops/claims.c';

/** The variables of a function that have a proved location. `edit` makes the source claim what the code does not do. */
async function provedIn(name, compiler, edit?: [string, string]) {
  const binary = compile(SOURCE, {
    compiler,
    flags: ['-shared', '-fPIC', '-gdwarf-4', '-fno-unroll-loops', '-fno-tree-vectorize'],
  });
  const text = readFileSync(programSource(SOURCE), 'utf8');
  const copy = join(scratchDirectory(), 'claims.c');
  assert.ok(!edit || text.includes(edit[0]));
  writeFileSync(copy, edit ? text.replace(...edit) : text);
  utimesSync(copy, 1, 1);
  const models = new FunctionModels(new SourceLibrary({ locateSource: () => copy, notify: assert.fail }));
  const debug = [...openModule(binary).units()][0].functions.find(({ root }) => root.name === name);
  return [...new Set(provedLocations(await models.of(debug!)).map(({ variable }) => variable.name))].sort();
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
