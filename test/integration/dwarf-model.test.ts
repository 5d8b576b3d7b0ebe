import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { openModule } from '../../analysis/dwarf/module';
import { expressionAt, readLocation } from '../../analysis/dwarf/read-location';
import { callersOf } from '../../analysis/frames/callers';
import { contextWith, functionNamed, SAMPLE, variableNamed } from '../support/dwarf';
import { compile, describeCompilers, lineOf, programSource } from '../support/programs';

describeCompilers('the model of a module', (compiler) => {
  const open = (sources, ...flags) => openModule(compile(sources, { compiler, flags }));

  for (const version of ['-gdwarf-4', '-gdwarf-5']) {
    it(`lays out structs as the program does, with ${version}`, () => {
      const module = open(SAMPLE, version);
      const [size, offset] = execFileSync(module.path, { encoding: 'utf8' }).split(' ').map(Number);
      const { type } = variableNamed(functionNamed(module, 'main'), 'record');
      assert.deepEqual([type.name, type.size], ['Record', size]);
      assert.deepEqual(
        type.members.map(({ name, bitOffset, bitSize, type }) => [name, bitOffset, bitSize, type.name]),
        [
          ['kind', 0, 3, 'uint8_t'],
          ['depth', 3, 11, 'int32_t'],
          ['wide', 14, 40, 'uint64_t'],
          ['weights', offset * 8, undefined, 'double[2][3]'],
        ],
      );
    });

    it(`reads call sites and their arguments, with ${version}`, () => {
      const module = open(SAMPLE, version);
      const site = functionNamed(module, 'main').callSites.find(({ callee }) => callee?.name === 'tally');
      assert.equal(module.bytesAt(site.returnAddress - 5, 1)[0], 0xe8);
      assert.ok(site.arguments.some(({ location, value }) => location.shape.register === 5 && value));
    });
  }

  it('gives every copy of an inline function one origin, across units', () => {
    const module = open(SAMPLE, '-gdwarf-5');
    const copies = ['price', 'tally'].map((name) =>
      functionNamed(module, name).instances.find((each) => each.name === 'clamp'),
    );
    assert.notEqual(copies[0].owner.unit, copies[1].owner.unit);
    assert.equal(copies[0].originId, copies[1].originId);
    assert.notEqual(copies[0].originId, copies[0].caller.originId);
    for (const copy of copies)
      assert.deepEqual(copy.body.variables.map(({ name }) => name).slice(0, 2), ['value', 'limit']);
    assert.deepEqual(...copies.map(({ parameters }) => parameters.map(({ originId }) => originId)));
    assert.equal(copies[0].declaration.file.path, programSource('dwarf/sample.h'));
    assert.equal(copies[0].callPosition.file.path, programSource('dwarf/sample.c'));
  });

  it('finds the functions that hold a copy of a function', () => {
    const holders = (wanted) =>
      [...open(SAMPLE, '-gdwarf-5').units()].flatMap((unit) => unit.functionsWithName((name) => name === wanted));
    assert.deepEqual(
      holders('clamp')
        .map(({ root }) => root.name)
        .sort(),
      ['main', 'price', 'tally'],
    );
    assert.deepEqual(
      holders('consume').map(({ root }) => root.name),
      ['consume'],
    );
  });

  it('tells statics, thread-locals and constants apart', async () => {
    const price = functionNamed(open(SAMPLE, '-gdwarf-5'), 'price');
    assert.deepEqual(
      ['calls', 'total'].map((name) => variableNamed(price, name).isStatic),
      [true, false],
    );
    const global = (name) => price.unit.globals.find((each) => each.name === name);
    assert.ok(global('per_thread').location.expression.isThreadLocal);
    assert.ok(global('mode').type.isVolatile && global('mode').type.isSigned);
    const row = price.rows.find(({ line }) => line === lineOf('dwarf/sample.c', 'priced'));
    const { bytes } = await readLocation(expressionAt(variableNamed(price, 'bonus'), row), 4, contextWith());
    assert.equal(Buffer.from(bytes).readInt32LE(), -5);
    assert.equal(price.unit.enumeratorNamed('SLOW').value, -2n);
    assert.equal(price.unit.typeNamed('enum Mode').size, 4);
    assert.equal(price.unit.typeNamed('Mode'), undefined);
  });

  it('knows which code is optimized', () => {
    const isOptimized = (level, ...flags) =>
      functionNamed(openModule(compile(SAMPLE, { compiler, level, flags })), 'tally').isOptimized;
    assert.equal(isOptimized('-O0'), false);
    assert.equal(isOptimized('-O0', '-gno-record-gcc-switches'), false);
    assert.equal(isOptimized('-O1', '-fno-omit-frame-pointer', '-gno-record-gcc-switches'), true);
    assert.equal(isOptimized('-O2', '-gdwarf-4'), true);
  });

  it('names C++ functions, parameters and bases', () => {
    const module = open('dwarf/shapes.cpp', '-gdwarf-5');
    const { root, unit } = functionNamed(module, 'scaled');
    assert.match(root.qualifiedName, /^geometry::Box<long( int)?>::scaled$/);
    assert.deepEqual(
      root.parameters.map(({ name, isArtificial }) => [name, isArtificial]),
      [
        ['this', true],
        ['factor', false],
        ['', false],
      ],
    );
    const [base, width] = root.parameters[0].type.target.members;
    assert.deepEqual(
      [base.name, base.isBaseClass, width.name, width.bitOffset],
      ['geometry::Shape', true, 'width', 64],
    );
    assert.ok(unit.globals.some(({ name }) => name === 'geometry::created'));
  });

  it('finds landing pads and imports', () => {
    const module = open('dwarf/shapes.cpp', '-gdwarf-5');
    const main = functionNamed(module, 'main');
    const [call] = callersOf(functionNamed(module, 'checked'));
    assert.equal(call.owner, main);
    const pads = main.ranges.flatMap((range) => module.landingPadsOf(range));
    const { pad } = pads.find(({ start, end }) => start <= call.callAddress && call.callAddress < end);
    assert.equal(module.functionAt(pad), main);
    const [, entry] = /^([0-9a-f]+) <printf@plt>:/m.exec(
      execFileSync('objdump', ['-d', module.path], { encoding: 'utf8' }),
    );
    assert.equal(module.importAt(parseInt(entry, 16)), 'printf');
  });
});
