// The algebra behind loop relations, against plain arithmetic on numbers.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { divided } from '../../analysis/loops/terms/division';
import { type Term, termOf } from '../../analysis/loops/terms/term';

const EDGES = [0n, 1n, -1n, 2n, 4n, 12n, -16n, 255n, 256n, 2n ** 31n, 2n ** 32n - 1n, 2n ** 62n, 2n ** 63n];
const number = fc.oneof(fc.constantFrom(...EDGES), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));
const width = fc.constantFrom(8, 16, 32, 62);
const [X, Y] = [{ kind: 'bias' }, { kind: 'cfa' }] as const;

const ON_WORDS = [
  ['and', (signed, _, b) => signed & b],
  ['ashr', (signed, _, b) => signed >> b],
  ['sdiv', (signed, _, b) => signed / b],
  ['lshr', (_, unsigned, b) => unsigned >> b],
  ['udiv', (_, unsigned, b) => unsigned / b],
  ['urem', (_, unsigned, b) => unsigned % b],
] as const;

/** A term, with the same computation on numbers. */
type Pair = [Term, (x: bigint, y: bigint) => bigint];
const { pair } = fc.letrec<{ pair: Pair }>((tie) => ({
  pair: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom<Pair>([termOf(X), (x) => x], [termOf(Y), (_, y) => y]),
    number.map((value): Pair => [termOf(value), () => value]),
    fc.tuple(tie('pair'), tie('pair')).map(([[a, f], [b, g]]): Pair => [a.plus(b), (x, y) => f(x, y) + g(x, y)]),
    fc.tuple(tie('pair'), tie('pair')).map(([[a, f], [b, g]]): Pair => [a.times(b), (x, y) => f(x, y) * g(x, y)]),
    fc
      .tuple(tie('pair'), width, fc.boolean())
      .map(([[a, f], bits, isSigned]): Pair => [
        a.wrapped(bits, isSigned),
        (x, y) => (isSigned ? BigInt.asIntN : BigInt.asUintN)(bits, f(x, y)),
      ]),
    fc
      .tuple(tie('pair'), fc.constantFrom(...ON_WORDS), fc.constantFrom(1n, 3n, 8n, 15n))
      .map(([[a, f], [operator, compute], b]): Pair => [
        a.operated(operator, termOf(b)),
        (x, y) => compute(BigInt.asIntN(64, f(x, y)), BigInt.asUintN(64, f(x, y)), b),
      ]),
    fc
      .tuple(tie('pair'), fc.constantFrom(1, 2, 4, 63))
      .map(([[a, f], by]): Pair => [a.shifted(by), (x, y) => BigInt.asUintN(64, f(x, y)) >> BigInt(by)]),
  ),
}));

const valueOf = (term: Term, x: bigint, y: bigint) => term.with(X, termOf(x)).with(Y, termOf(y)).constant;
const settings = { seed: 8, numRuns: 1500 };

describe('terms', () => {
  it('keep their value through every simplification', () => {
    const keeps = ([term, compute]: Pair, x, y, bits) => {
      assert.equal(valueOf(term, x, y), BigInt.asIntN(64, compute(x, y)));
      assert.equal(BigInt.asUintN(bits, valueOf(term.low(bits), x, y)!), BigInt.asUintN(bits, compute(x, y)));
    };
    fc.assert(fc.property(pair, number, number, width, keeps), settings);
  });

  it('tell apart what differs only on overflow', () => {
    const byte = termOf(X).wrapped(8, false);
    const [wrapping, growing] = [byte.plus(1).wrapped(8, false), byte.plus(1)];
    assert.equal(wrapping.low(8).key, growing.low(8).key);
    assert.notEqual(wrapping.low(32).key, growing.low(32).key);
  });

  it('give of a quotient only the bits that the product determines', () => {
    const recovers = (count: bigint, slope: bigint, bits: number) => {
      const quotient = divided(termOf(X).wrapped(32, false), slope, 32)!.low(bits);
      const known = valueOf(quotient, count * slope, 0n);
      assert.equal(known === undefined, slope % 2n ** BigInt(33 - bits) === 0n);
      if (known !== undefined) assert.equal(BigInt.asUintN(bits, known), BigInt.asUintN(bits, count));
    };
    const slope = fc.constantFrom(1n, -1n, 3n, 4n, 12n, -16n, 2n ** 20n, 2n ** 30n);
    fc.assert(fc.property(fc.bigInt(0n, 2n ** 40n), slope, fc.constantFrom(8, 16, 32), recovers), settings);
  });
});
