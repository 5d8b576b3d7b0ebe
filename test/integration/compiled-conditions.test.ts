import assert from 'node:assert/strict';
import fc from 'fast-check';
import { hitsBeforeNextStop, parseHitCondition } from '../../adapter/debugger/breakpoints/hit-condition';
import { compileCondition, takesEdge } from '../../adapter/debugger/probes/conditions/compile';
import type { Term } from '../../adapter/debugger/probes/conditions/term';
import { setTraps } from '../../adapter/gdb/breakpoints';
import { conditionHolds } from '../../analysis/x86/flags';
import { closeProbed, Probed } from '../support/probed';
import { compile } from '../support/programs';

const ROWS = [0, 1, 2, 3, 4, 5, 6];
/** Where the ABI passes each parameter of `subject`. */
const REGISTERS = { a: 5, b: 4, c: 1, p: 2, e: 8, u: 9, d: 17, f: 18 };

const { condition } = fc.letrec((tie) => ({
  atom: fc.constantFrom(
    ...'a b c e u 0 1 2 7 31 -1 255u 0x80000000 5L LIGHT DARK first.small last.high'.split(' '),
    ...["'a'", 'p->low', 'p->high', 'p->shade', '(*p).small', 'p->bytes[1]', 'p->next->bytes[b & 3]', '(p + 0)->low'],
  ),
  number: fc.oneof(
    { maxDepth: 3 },
    tie('atom'),
    fc.tuple(tie('number'), fc.constantFrom(...'+-*/%&|^'), tie('number')).map((parts) => `(${parts.join(' ')})`),
    fc.tuple(tie('number'), fc.constantFrom('<< 3', '>> 1', '>> (b & 7)')).map((parts) => `(${parts.join(' ')})`),
    fc
      .tuple(fc.constantFrom('-', '~', '!', '(short)', '(unsigned char)', '(long)'), tie('number'))
      .map((parts) => `(${parts.join(' ')})`),
  ),
  relation: fc.constantFrom('==', '!=', '<', '<=', '>', '>='),
  test: fc.oneof(
    { weight: 4, arbitrary: fc.tuple(tie('number'), tie('relation'), tie('number')).map((parts) => parts.join(' ')) },
    fc
      .tuple(fc.constantFrom('d', 'f'), tie('relation'), fc.constantFrom('0', '0.1', '0.1f', '-2.5', '7'))
      .map((parts) => parts.join(' ')),
    fc.constantFrom('p', '!p', 'p == &last', 'p->next != 0', '1 < d', 'f', 'a & 2'),
  ),
  condition: fc.oneof(
    tie('test'),
    fc.tuple(tie('test'), fc.constantFrom('&&', '||'), tie('test')).map((parts) => parts.join(' ')),
  ),
}));

describe('conditions compiled into the program', () => {
  let program: Probed;
  let filters = 0;
  before(async () => {
    program = await Probed.launch(compile('probes/rows.c'), '', 'auto');
    await program.breakAt('rest');
    await program.run();
    const address = BigInt(program.functionNamed('subject').entry) + program.loaded.bias;
    await setTraps(program.gdb, 'breakpoints', [{ address }]);
  });
  after(closeProbed);

  /** Goes once through the rows, and returns those at which the program halted. */
  async function halts(text: string | Term, allowance?: number) {
    const owner = program.functionNamed('subject');
    const { bias } = program.loaded;
    const homes = {
      variables: owner.root.parameters,
      isMemoryCurrent: true,
      of: ({ name, location }) =>
        name in REGISTERS ? { kind: 'register', register: REGISTERS[name] } : location.expression.shape,
    };
    const filter = {
      id: filters++,
      ...program.probeAt(owner.entry),
      bias: Number(bias),
      condition:
        typeof text !== 'string' ? text : await compileCondition(text, { scope: owner.root.body }, bias, homes),
      counter: allowance === undefined ? undefined : 0,
    };
    const rows = [];
    for (let skipped = 0; ;) {
      const allowances = allowance === undefined ? [] : [allowance - skipped];
      await program.probes.arm({ thread: 1, motion: 'continue', isNewRun: true, filters: [filter], allowances });
      assert.equal(program.probes.counts.filtered.length, 1);
      const stop = await program.untilStop(() => program.gdb.mi('-exec-continue'));
      const report = await program.probes.lastHalt();
      skipped += report.skipped[0] ?? 0;
      if (stop.bkptno === '1') return { rows, skipped };
      assert.equal(report.pc, owner.entry + Number(bias));
      const row = Number(await program.number('current'));
      assert.equal(await program.number('$rdx == rows[current].c && $rcx == rows[current].p'), 1n);
      rows.push(row);
    }
  }

  /** Undefined where gdb has no answer. */
  async function gdbSays(text: string, row: number) {
    const expression = text.replace(/(?<![\w'.>])[abcpeudf](?![\w'])/g, `rows[${row}].$&`);
    return program.number(`(${expression}) ? 1 : 0`).then(Boolean, () => undefined);
  }

  it("halt wherever gdb's evaluator says true or fails, and hardly anywhere else", async () => {
    const property = fc.asyncProperty(condition, async (text: string) => {
      const { rows } = await halts(text);
      const answers = await Promise.all(ROWS.map((row) => gdbSays(text, row)));
      const due = ROWS.filter((row) => answers[row] !== false);
      // A divisor of -1 and a NaN are left to the engine.
      const mayBeUnsure = /[/%]|\b[df]\b/.test(text);
      const isUnsure = (row) => /[/%]/.test(text) || row === 5;
      assert.deepEqual(
        rows.filter((row) => due.includes(row) || !mayBeUnsure || !isUnsure(row)),
        due,
      );
    });
    await fc.assert(property, { seed: 5, numRuns: 60 });
  });

  it('divide exactly', async () => {
    assert.deepEqual((await halts('a % 4 == 3 && c / 2 != 1')).rows, [3, 6]);
  });

  it('count the hits that they let by', async () => {
    assert.deepEqual(await halts('a > 0', 3), { rows: [6], skipped: 3 });
    assert.deepEqual(await halts('a > 0', 100), { rows: [], skipped: 4 });
  });

  it('follow a branch as the processor does', async () => {
    await program.breakAt('subject');
    await program.run();
    const value = await program.number('(int) $eflags');
    await program.gdb.console('delete $bpnum');
    await halts('0');
    for (const condition of ['o', 'b', 'ae', 'e', 'ne', 'be', 'a', 's', 'p', 'l', 'ge', 'le', 'g']) {
      const { rows } = await halts(takesEdge({ condition, isTaken: true }));
      assert.equal(rows.includes(0), conditionHolds(condition, { value, known: -1n }), condition);
      const follow = (term, flags) =>
        term.kind === 'choice' ? follow(flags & term.test.right.value ? term.yes : term.no, flags) : term.value === 1n;
      const otherWay = takesEdge({ condition, isTaken: false });
      for (let flags = 0n; flags < 4096n; flags++)
        assert.equal(follow(otherWay, flags), !conditionHolds(condition, { value: flags, known: -1n }));
    }
  });

  it('refuse what they cannot compute, and say what', async () => {
    await assert.rejects(halts('d * 2 > 1'), /arithmetic on double/);
    await assert.rejects(halts('rest() == 1'), /a call/);
    await assert.rejects(halts('nothing'), /"nothing"/);
  });

  it('never let by a hit that the hit count stops at', () => {
    const text = fc.tuple(fc.constantFrom('', '==', '>=', '>', '<=', '<', '%'), fc.integer({ min: 1, max: 9 }));
    const property = fc.property(text, fc.nat(12), (parts, hits) => {
      const stops = parseHitCondition(parts.join(''));
      const next = Array.from({ length: 30 }, (_, index) => stops(hits + 1 + index)).indexOf(true);
      assert.equal(hitsBeforeNextStop(parts.join(''), hits), next < 0 ? Number.MAX_SAFE_INTEGER : next);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
