import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import type { FlowNode, SourceFunction } from '../../analysis/source/model';
import { omissions } from '../support/model-against-code';
import { compile, describeCompilers, lineOf, programSource, requireFiles } from '../support/programs';
import { markedNode, openSource, type OpenSource } from '../support/source-models';

/** Describes nodes by the markers on their lines. */
function inspector(file: string) {
  const lines = readFileSync(programSource(file), 'utf8').split('\n');
  const markerOf = (node: FlowNode) => /@([\w-]+)/.exec(lines[node.range.start.line - 1]!)?.[1] ?? node.kind;
  return {
    node: (model: SourceFunction, marker: string) => markedNode(model, file, marker),
    edges: (model: SourceFunction, marker: string) =>
      markedNode(model, file, marker)
        .successors.map(({ to, when, isExceptional }) => {
          const label = isExceptional ? 'throw' : typeof when === 'object' ? `${when.cases.length} cases` : when;
          return label === undefined ? markerOf(to) : `${label}: ${markerOf(to)}`;
        })
        .sort(),
    /** `?` marks an uncertain assignment and `.` a partial one. */
    assigned: (model: SourceFunction, marker: string) =>
      markedNode(model, file, marker)
        .assignments.map(
          ({ variable, isCertain, isPartial }) => variable.name + (isPartial ? '.' : '') + (isCertain ? '' : '?'),
        )
        .join(' '),
  };
}

const escaping = (model: SourceFunction) =>
  model.variables.filter((each) => each.escapes.length > 0).map(({ name }) => name);

describeCompilers('the source model of C', (compiler) => {
  const FILE = 'source/shapes.c';
  const { node, edges, assigned } = inspector(FILE);
  let source: OpenSource;
  before(async () => {
    source = await openSource(compile(FILE, { compiler, level: '-O0', flags: ['-w', '-lm'] }));
  });

  it('has only the possible edges of loops', () => {
    const model = source.model('loops');
    assert.deepEqual(edges(model, 'init'), ['test']);
    assert.deepEqual(edges(model, 'test'), ['false: forever', 'true: skip']);
    assert.deepEqual(edges(model, 'continue'), ['step']);
    assert.deepEqual(edges(model, 'step'), ['test']);
    assert.deepEqual(edges(model, 'forever'), ['true: enough']);
    assert.deepEqual(edges(model, 'break'), ['once']);
    assert.deepEqual(edges(model, 'never'), ['false: result']);
    assert.equal(node(model, 'end'), model.exit);
  });

  it('follows switches, gotos and calls that do not return', () => {
    const model = source.model('jumps');
    assert.deepEqual(edges(model, 'switch'), ['1 cases: abort', '1 cases: computed', '2 cases: low', 'default: goto']);
    assert.deepEqual(edges(model, 'low'), ['computed']);
    assert.deepEqual(edges(model, 'computed'), ['again']);
    assert.deepEqual(edges(model, 'abort'), []);
    assert.deepEqual(edges(model, 'goto'), ['done']);
    assert.ok(edges(source.model('resumed'), 'thrower').includes('throw: setjmp'));
  });

  it('ends the body of an if with the statement that a case labels', () => {
    assert.deepEqual(edges(source.model('resumed_at'), 'short'), ['false: decoded', 'true: filled']);
  });

  it('tells certain, uncertain and partial assignments from stores', () => {
    const model = source.model('writes');
    const markers = ['guarded', 'member', 'element', 'through', 'asm', 'library', 'variadic', 'static'];
    assert.deepEqual(
      markers.map((marker) => assigned(model, marker)),
      ['b?', 'whole.', 'cells.', 'p', 'a?', 'b', 'more? a', ''],
    );
    assert.equal(node(model, 'through').stores.length, 1);
    assert.ok(node(model, 'declare').isInert);
    assert.deepEqual(escaping(model), ['lent', 'passed', 'more']);
  });

  it('makes one node of each use of a macro', () => {
    const model = source.model('expands');
    assert.equal(assigned(model, 'pasted'), 'total');
    assert.equal(assigned(model, 'swap'), 'kept? a? b?');
    assert.deepEqual(edges(model, 'check'), ['each', 'exit']);
    assert.deepEqual(edges(model, 'each'), ['block', 'body']);
    assert.deepEqual(edges(model, 'body'), ['each']);
    assert.equal(assigned(model, 'block'), 'twice? b?');
    assert.equal(node(model, 'body').calls[0]!.arguments.length, 1);
  });

  it('allows for flags that it cannot know', () => {
    const model = source.model('unsure');
    assert.equal(assigned(model, 'trace'), 'a?');
    assert.deepEqual(edges(model, 'leave'), ['before', 'unsure-end']);
    assert.deepEqual(edges(model, 'before'), ['extra', 'last']);
    assert.equal(model.nodeAt({ line: lineOf(FILE, 'dead'), column: 0 }), undefined);
  });

  it('settles an #if by the lines that have code', async () => {
    const binary = compile(FILE, { compiler, level: '-O0', flags: ['-w', '-lm', '-DEXTRA'] });
    assert.deepEqual(edges((await openSource(binary)).model('unsure'), 'before'), ['extra']);
  });

  it('reads old-style parameters', () => {
    assert.deepEqual(
      source.model('old').parameters.map(({ name }) => name),
      ['a', 'b'],
    );
  });

  it('knows the flow of every function, and gives no notice', () => {
    assert.deepEqual(
      source.instances.filter((each) => !source.library.functionOf(each)?.isFlowKnown).map(({ name }) => name),
      [],
    );
    assert.deepEqual(source.notices, []);
  });
});

describeCompilers('the source model of a library', (compiler) => {
  it('omits no assignment, address or edge that the unoptimized code has', async function () {
    requireFiles(this, ['/usr/include/stb/stb_truetype.h']);
    const { library, unit } = await openSource(
      compile('source/libraries.c', { compiler, level: '-O0', flags: ['-w', '-lm'] }),
    );
    let [writes, edges] = [0, 0];
    for (const debug of unit.functions) {
      const model = library.functionOf(debug.root);
      assert.ok(model?.isFlowKnown, debug.root.name);
      const found = omissions(debug, model);
      assert.deepEqual(found.missing, []);
      [writes, edges] = [writes + found.writes, edges + found.edges];
    }
    assert.ok(writes > 1000 && edges > 2000, `${writes} writes and ${edges} edges`);
  });
});

describeCompilers('the source model of C++', (compiler) => {
  const FILE = 'source/shapes.cpp';
  const { node, edges, assigned } = inspector(FILE);
  let source: OpenSource;
  before(async () => {
    source = await openSource(compile(FILE, { compiler, level: '-O0', flags: ['-w'] }));
  });

  it('runs member initializers in the order of the members', () => {
    const model = source.model('Counter::Counter');
    const initializers = model.nodes.filter((each) => each.stores.length > 0).map((each) => each.range.start.line);
    assert.deepEqual(
      initializers,
      ['start', 'step', 'shared'].map((marker) => lineOf(FILE, marker)),
    );
    assert.deepEqual(escaping(model), []);
  });

  it('finds operators, destructors and templates', () => {
    assert.equal(assigned(source.model('Counter::operator()'), 'reached'), 'reached');
    assert.equal(source.model('Counter::~Counter').nodes.length, 3);
    const { value } = node(source.model('scaled'), 'angles');
    assert.equal(value?.kind === 'binary' && value.operator, '&&');
  });

  it('lets a variable escape only where a reference may change it', () => {
    const model = source.model('binds');
    assert.deepEqual(escaping(model), ['lent', 'read', 'aliased', 'kept', 'counter']);
    assert.equal(assigned(model, 'alias'), '');
    assert.equal(node(model, 'alias').stores.length, 1);
  });

  it('sees the references behind conversions and operators', () => {
    assert.deepEqual(escaping(source.model('hides')), ['converted', 'indexed']);
  });

  it('models a lambda apart from the function around it', () => {
    const outer = source.model('captures');
    assert.deepEqual(escaping(outer), ['changed', 'update', 'constant']);
    assert.ok(!outer.variables.some(({ name }) => name === 'next'));
    const lambdas = source.instances.filter(({ qualifiedName }) => /^captures::.*operator\(\)$/.test(qualifiedName));
    const variables = lambdas.map((lambda) =>
      source.library
        .functionOf(lambda)
        ?.variables.map(({ name }) => name)
        .join(),
    );
    assert.deepEqual(variables.sort(), ['', 'by,next']);
  });

  it('leads to a handler from before and after what may throw', () => {
    const model = source.model('catches');
    assert.deepEqual(edges(model, 'zero'), ['risky', 'throw: catch']);
    assert.deepEqual(edges(model, 'throw'), ['throw: catch']);
    assert.equal(assigned(model, 'catch'), 'thrown');
    assert.equal(node(model, 'item').predecessors[0]!.from.assignments[0]!.variable.name, 'item');
  });

  it("tells a loop's step from its start, whatever the keyword's position means", async () => {
    const optimized = await openSource(compile(FILE, { compiler, flags: ['-w'] }));
    const model = optimized.model('counts');
    const rows = optimized
      .instance('counts')
      .owner.rows.filter(
        ({ line, isStatement }) => (isStatement || compiler === 'clang') && line === lineOf(FILE, 'counted'),
      );
    const kinds = rows.map((row) => model.nodeAt(row)?.kind);
    // clang folds the step into the test.
    assert.ok(kinds.includes(compiler === 'gcc' ? 'loop-step' : 'condition'));
    assert.ok(!rows.some((row) => row.column === 3 && model.nodeAt(row)?.kind === 'statement'));
  });

  it("places the library's variables where the compiler does", () => {
    const models = source.instances.flatMap((instance) => {
      const model = source.library.functionOf(instance);
      return model ? [{ instance, model }] : [];
    });
    assert.ok(models.length > 50);
    for (const { instance, model } of models) {
      assert.ok(model.isFlowKnown, instance.name);
      for (const { name, declaration, isArtificial, isParameter } of instance.body.variables) {
        // clang may place a parameter in an earlier declaration of its function.
        if (isArtificial || !declaration || name.includes('#') || (isParameter && compiler === 'clang')) continue;
        const { position } = model.variables.find((each) => each.name === name)!;
        assert.deepEqual(
          position,
          { line: declaration.line, column: declaration.column || position.column },
          `${name} in ${instance.name}`,
        );
      }
    }
  });
});
