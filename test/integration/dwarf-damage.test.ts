import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { openModule } from '../../analysis/dwarf/module';
import { exercise, mutationsOf } from '../fuzz/exercise';
import { functionNamed, SAMPLE, variableNamed } from '../support/dwarf';
import { compile, describeCompilers, programSource, scratchDirectory } from '../support/programs';
import { syntheticModule } from '../support/synthetic-dwarf';

/** The path of a copy that `damage` has changed or shortened. */
function damagedCopy(binary, damage) {
  const image = readFileSync(binary);
  const path = join(scratchDirectory(), 'damaged');
  writeFileSync(path, damage(image, openModule(binary)) ?? image);
  return path;
}

describe('files that are not programs', () => {
  it('are refused with the cause and a remedy', () => {
    const pipe = join(scratchDirectory(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    const binary = compile(SAMPLE);
    assert.throws(() => openModule(`${binary}.absent`), /does not exist\. Build it/);
    assert.throws(() => openModule(scratchDirectory()), /is not a file/);
    assert.throws(() => openModule(pipe), /is not a file/);
    assert.throws(() => openModule(programSource(SAMPLE[0])), /not an ELF program/);
    assert.throws(() => openModule(damagedCopy(binary, (image) => image.fill(183, 18, 19))), /not built for x86-64/);
    assert.throws(() => openModule(damagedCopy(binary, (image) => image.subarray(0, 100))), /truncated or damaged/);
  });
});

describe('damaged DWARF', () => {
  it('costs one variable when its location list is lost', () => {
    const path = damagedCopy(compile(SAMPLE), (image, module) => {
      const { die } = variableNamed(functionNamed(module, 'price'), 'qty');
      image.writeUInt32LE(0x7fffffff, module.elf.section('.debug_info').fileOffset + die.attribute(0x02).position);
    });
    const price = functionNamed(openModule(path), 'price');
    assert.deepEqual(
      ['qty', 'unit'].map((name) => variableNamed(price, name).location.kind),
      ['unreadable', 'list'],
    );
  });

  it('costs one unit when its version is unknown', () => {
    const path = damagedCopy(
      compile(SAMPLE),
      (image, { elf }) => void (image[elf.section('.debug_info').fileOffset + 4] = 9),
    );
    const module = openModule(path);
    assert.deepEqual(
      ['price', 'tally'].map((name) => module.functionAt(module.symbolNamed(name).address)?.root.name),
      [undefined, 'tally'],
    );
    assert.match(module.problems.join(), /DWARF version 9 is not supported/);
  });

  it('refuses a section that would decompress past the limit', () => {
    const path = damagedCopy(compile(SAMPLE, { flags: ['-gz', '-no-pie'] }), (image, { elf }) => {
      image.writeBigUInt64LE(1n << 40n, elf.section('.debug_info').fileOffset + 8);
    });
    const module = openModule(path);
    assert.deepEqual([...module.units()], []);
    assert.match(module.problems.join(), /limit of 2 GiB/);
  });

  it('refuses nesting past the limit, and keeps what came before', () => {
    const nested = (depth) =>
      syntheticModule(
        { early: 'regx 0' },
        { extra: `.fill ${depth}, 1, 4; .byte 3; .string "deep"; .byte 0; .fill ${depth}, 1, 0` },
      );
    const [shallow, deep] = [nested(999), nested(100_000)];
    assert.deepEqual(
      [shallow, deep].map((module) => [...module.units()][0].globals.length),
      [2, 1],
    );
    assert.match(deep.problems.join(), /nest deeper than the limit of 1000/);
  });

  it('gives up on a type that is made of itself', () => {
    const module = syntheticModule({}, { extra: '.Lself: .byte 5; .string "self"; .long .Lself - .Lunit' });
    assert.equal([...module.units()][0].typeNamed('self').kind, 'unknown');
    assert.match(module.problems.join(), /types chain further than the limit/);
  });
});

describeCompilers('mutated and truncated binaries', (compiler) => {
  it('are read in part or refused, and never throw', async () => {
    const outcomes = new Set();
    const mutants = mutationsOf(readFileSync(compile(SAMPLE, { compiler, flags: ['-gdwarf-5'] })));
    await fc.assert(
      fc.asyncProperty(mutants, async (image) => void outcomes.add(await exercise(image))),
      { seed: 1, numRuns: 300, endOnFailure: true },
    );
    assert.ok(outcomes.has('partly read'));
  });
});
