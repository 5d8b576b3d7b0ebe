import assert from 'node:assert/strict';
import fc from 'fast-check';
import { numberText } from '../../adapter/debugger/values/scalar-text';
import { Gdb } from '../../adapter/gdb/gdb';

const TYPES = [
  { name: 'float', kind: 'float', size: 4 },
  { name: 'double', kind: 'float', size: 8 },
  { name: 'short', kind: 'integer', flavor: 'plain', size: 2, isSigned: true },
  { name: 'unsigned long long', kind: 'integer', flavor: 'plain', size: 8, isSigned: false },
];
// Powers of two have short exact expansions, which is where rounding ties.
const NUMBERS = [0, -0, 1, 0.1, 1e-4, 1e-5, 1e9, 1e16, 1e17, 123456789, Infinity, -Infinity, NaN, 5e-324].concat(
  Array.from({ length: 80 }, (_, power) => [2 ** -power, 3 * 2 ** -power]).flat(),
);

describe('numbers formatted without gdb', () => {
  let gdb;
  before(async () => (gdb = await Gdb.start({ args: ['-nx'] })));
  after(() => gdb.close());

  for (const type of TYPES) {
    it(`prints ${type.name} as gdb does`, async () => {
      const Floats = type.size === 4 ? Float32Array : Float64Array;
      const samples = [
        ...fc.sample(fc.uint8Array({ minLength: type.size, maxLength: type.size }), { seed: 3, numRuns: 1000 }),
        ...NUMBERS.map((number) => new Uint8Array(new Floats([number]).buffer, 0, type.size)),
        Uint8Array.of(1, 0, 0x80, 0x7f, 0, 0, 0xf0, 0xff).subarray(0, type.size),
      ];
      const data = JSON.stringify(samples.map((bytes) => Buffer.from(bytes).toString('hex')));
      const printed = await gdb.console(
        `python for one in ${data}: print(gdb.Value(bytes.fromhex(one), gdb.lookup_type("${type.name}")))`,
      );
      assert.deepEqual(
        samples.map((bytes) => numberText(type, bytes)),
        printed.trim().split('\n'),
      );
    });
  }
});
