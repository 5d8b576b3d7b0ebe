// Random expressions are compiled at -O0 and run; the evaluator must give the same bytes, or none where the
// sanitizer reports undefined behavior.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { executeNode } from '../../analysis/source/evaluate';
import { compile, scratchDirectory } from '../support/programs';
import { environmentOf, openSource } from '../support/source-models';

const SEED = Number(process.env.CANDOR_SEED ?? 1);
const COUNT = 250;
const INTEGERS = [
  'bool',
  'char',
  'unsigned char',
  'short',
  'uint16_t',
  'int',
  'unsigned',
  'long',
  'unsigned long long',
];
const TYPES = [...INTEGERS, 'float', 'double'];
const NAMES = TYPES.map((_, index) => `v${index}`);
const WHOLE = [
  '0',
  '1',
  '3',
  '7',
  '31',
  '255u',
  '017',
  '0x80000000',
  '2147483647',
  '4294967296',
  '5ul',
  "'\\xf0'",
  '9007199791611905',
];
const FRACTIONS = ['0.1', '2.5f', '.3f', '1e10', '0x1.8p3', '16777217.0'];

const pick = <T>(items: readonly T[]) => fc.constantFrom(...items);
const text = (...parts: (string | fc.Arbitrary<string>)[]) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));

/** `whole` has an integer type, `any` an arithmetic one. Not all operands have parentheses, to try precedence. */
const { any } = fc.letrec<{ whole: string; any: string }>((tie) => ({
  whole: fc.oneof(
    { maxDepth: 3, depthIdentifier: 'expression' },
    pick([...NAMES.slice(0, INTEGERS.length), ...WHOLE, 'bits.small', 'bits.wide', 'bits.full']),
    text(tie('whole'), pick([' + ', ' - ', ' * ', ' / ', ' % ', ' & ', ' | ', ' ^ ']), tie('whole')),
    text('((', tie('whole'), pick([') << (', ') >> (']), pick(['v0', 'v2 & 31', '5', 'v5']), '))'),
    text('(', tie('any'), pick([' < ', ' >= ', ' == ', ' && ', ' || ']), tie('any'), ')'),
    text(pick(['-', '~', '!', '+']), '(', tie('whole'), ')'),
    text('(', pick(INTEGERS), ')', pick(['', '-']), '(', tie('any'), ')'),
    text('sizeof(+(', tie('any'), '))'),
  ),
  any: fc.oneof(
    { maxDepth: 3, depthIdentifier: 'expression' },
    pick([...NAMES, ...FRACTIONS]),
    text('(', tie('whole'), ')'),
    text('(', tie('any'), pick([') + (', ') - (', ') * (', ') / (']), tie('any'), ')'),
    text('(', tie('any'), ' ? ', tie('any'), ' : ', tie('any'), ')'),
    text('(', pick(TYPES), ')(', tie('any'), ')'),
  ),
}));

const initial = fc.oneof(fc.integer({ min: -20, max: 20 }), fc.integer({ min: -9, max: 9 }), fc.integer()).map(String);
const sample = fc.record({
  type: pick(TYPES),
  operator: pick(['=', '=', '+=', '*=']),
  expression: any,
  values: fc.array(initial, { minLength: TYPES.length + 1, maxLength: TYPES.length + 1 }),
});

function program(samples: { type: string; operator: string; expression: string; values: string[] }[]) {
  const functions = samples.map(({ type, operator, expression, values }, index) => {
    const declarations = TYPES.map(
      (each, at) => `${each} v${at} = ${values[at]}${at >= INTEGERS.length ? ' / 3.0' : ''};`,
    );
    return `void f${index}(void) {
      ${declarations.join(' ')} ${type} r = ${values.at(-1)}; struct bits bits = {v5, v6, v6};
      ${[...NAMES, 'bits', 'r'].map((name) => `SHOW(${name});`).join(' ')}
      r ${operator} ${expression};
      SHOW(r); fputs("\\n", stderr);
    }`;
  });
  return `#include <stdbool.h>\n#include <stdint.h>\n#include <stdio.h>
    struct bits { int small : 5; unsigned wide : 27; unsigned full : 32; };
    void show(const char *name, const void *bytes, int size) {
      fprintf(stderr, " @%s=", name);
      for (int i = 0; i < size; i++) fprintf(stderr, "%02x", ((const unsigned char *)bytes)[i]);
    }
    #define SHOW(x) show(#x, &x, sizeof x)
    #include <setjmp.h>\n#include <signal.h>
    sigjmp_buf trapped;
    void onTrap(int number) { siglongjmp(trapped, 1); }
    #define RUN(f) if (sigsetjmp(trapped, 1)) fputs(" trapped\\n", stderr); else f();
    ${functions.join('\n')}
    int main(void) { signal(SIGILL, onTrap); signal(SIGFPE, onTrap); ${samples.map((_, index) => `RUN(f${index})`).join(' ')} }`;
}

describe('the evaluator against gcc', () => {
  for (const extension of ['c', 'cpp']) {
    it(`agrees on random expressions in a .${extension} file`, async () => {
      const samples = fc.sample(sample, { seed: SEED + extension.length, numRuns: COUNT });
      const path = join(scratchDirectory(), `random.${extension}`);
      writeFileSync(path, program(samples));
      const checks = '-fsanitize=signed-integer-overflow,shift-exponent,integer-divide-by-zero,float-cast-overflow';
      const binary = compile(path, {
        level: '-O0',
        flags: ['-w', '-Wno-narrowing', checks, '-fsanitize-undefined-trap-on-error'],
      });
      const lines = spawnSync(binary, { encoding: 'utf8' }).stderr.split('\n');
      const source = await openSource(binary);
      let [defined, agreed] = [0, 0];
      for (const [index, { expression }] of samples.entries()) {
        const shown = [...lines[index]!.matchAll(/@(\w+)=(\w+)/g)].map(
          ([, name, hex]) => [name!, Uint8Array.from(Buffer.from(hex!, 'hex'))] as const,
        );
        const expected = lines[index]!.endsWith('trapped') ? undefined : shown.pop()![1];
        const node = source.model(`f${index}`).nodes.findLast((each) => each.assignments.length > 0)!;
        const { assigned } = await executeNode(
          node,
          environmentOf(source.instance(`f${index}`), Object.fromEntries(shown)),
        );
        const [actual] = assigned.values();
        if (expected) defined++;
        if (!actual) continue;
        assert.deepEqual(actual.bytes, expected, `${expression} with${lines[index]}`);
        agreed++;
      }
      // The rest are NaNs, and overflows that gcc folds away before its sanitizer sees them.
      assert.ok(agreed > defined * 0.93 && defined > COUNT * 0.7, `${agreed} of ${defined}`);
    });
  }
});
