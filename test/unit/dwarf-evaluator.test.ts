import assert from 'node:assert/strict';
import { expressionAt, readLocation } from '../../analysis/dwarf/read-location';
import { contextWith } from '../support/dwarf';
import { syntheticModule } from '../support/synthetic-dwarf';

const bytesOf = (Kind, ...values) => new Uint8Array(new Kind(values).buffer);
const holds = (Kind, value) => ({ kind: 'bytes', bytes: bytesOf(Kind, value) });
const byte = (value) => holds(Uint8Array, value);
const int = (value) => holds(Int32Array, value);
const long = (value) => holds(BigInt64Array, value);
const memory = (address) => ({ kind: 'memory', address });
const NOWHERE = { kind: 'unavailable', reason: 'has no location here' };

const machine = {
  bias: 0x5000n,
  cfa: 0x7000n,
  // rax holds the int -7, and rdx the int 12 under bits that mean nothing.
  registers: {
    0: 0xfffffff9n,
    1: 0x1234_0000000cn,
    2: -7n,
    3: 0x100n,
    17: bytesOf(Float64Array, 2.5, 0),
    18: bytesOf(Float32Array, 0.1, 9, 9, 9),
  },
  entry: { 5: 41n, 17: bytesOf(Float64Array, 1.5) },
  memory: { 0x100: -2n },
};

/** Each case is a title, an expression, a size, and the result or a pattern for why there is none. */
function check(producer, cases) {
  let globals;
  before(() => {
    const expressions = Object.fromEntries(cases.map(([, text], index) => [`v${index}`, text]));
    const module = syntheticModule(
      { ...expressions, base: 'call_frame_cfa', five: 'implicit_value 1 5' },
      { producer },
    );
    globals = Object.fromEntries([...module.units()][0].globals.map((variable) => [variable.name, variable]));
  });
  cases.forEach(([title, , size, expected], index) => {
    it(title, async () => {
      const parameterValue = async (id) => (id === globals.five.originId ? bytesOf(BigInt64Array, 77n) : undefined);
      const context = contextWith({ ...machine, frameBase: globals.base.location.expression, parameterValue });
      const result = await readLocation(globals[`v${index}`].location.expression, size, context);
      if (expected instanceof RegExp) assert.match(result.reason ?? `gave ${result.bytes}`, expected);
      else if (typeof expected === 'function') expected(result);
      else assert.deepEqual(result, expected);
    });
  });
}

describe('DWARF expressions', () => {
  check('GNU C17 12', [
    ['takes the low bytes of a register', 'regx 1', 4, int(12)],
    ['adds the load bias to an address', 'addr quad:0x40', 4, memory(0x5040n)],
    ['counts from the frame base', 'fbreg -20', 4, memory(0x7000n - 20n)],
    ['zero-extends a narrow load', 'bregx 3 +0 deref_size 1 stack_value', 4, int(254)],
    ['divides generic values as signed', 'bregx 2 +0 constu 2 div stack_value', 8, long(-3n)],
    ['takes generic remainders as unsigned', 'bregx 2 +0 constu 10 mod stack_value', 8, long((2n ** 64n - 7n) % 10n)],
    ['compares generic values as signed', 'bregx 2 +0 constu 1 lt stack_value', 1, byte(1)],
    ['shifts right logically', 'bregx 2 +0 constu 60 shr stack_value', 8, long(15n)],
    ['shifts right arithmetically', 'bregx 2 +0 constu 1 shra stack_value', 8, long(-4n)],
    ['shifts by more than the width', 'constu 1 constu 70 shl stack_value', 8, long(0n)],
    ['refuses a negative shift', 'constu 1 consts -7 shl stack_value', 8, /negative count/],
    [
      'divides by the sign of a type',
      'bregx 0 +0 convert u32 constu 2 convert u32 div convert 0 stack_value',
      4,
      int(0x7ffffffc),
    ],
    ['rotates and swaps', 'constu 1 constu 2 constu 9 rot swap minus mul stack_value', 4, int(9)],
    ['branches', 'constu 3 constu 1 bra short:2 drop byte:0x30 stack_value', 4, int(3)],
    [
      'computes with doubles',
      'regval_type 17 f64 const_type f64 8 double:4 mul stack_value',
      8,
      holds(Float64Array, 10),
    ],
    [
      'rounds to single precision',
      'regval_type 18 f32 dup mul stack_value',
      4,
      holds(Float32Array, Math.fround(0.1) ** 2),
    ],
    ['converts an int to a double', 'bregx 0 +0 convert s32 convert f64 stack_value', 8, holds(Float64Array, -7)],
    ['truncates a double to an int', 'regval_type 17 f64 neg convert s32 stack_value', 4, int(-2)],
    ['reinterprets bits', 'regval_type 17 f64 reinterpret u64 stack_value', 8, holds(Float64Array, 2.5)],
    [
      'widens to 128 bits',
      'bregx 2 +0 convert s64 convert s128 stack_value',
      16,
      { kind: 'bytes', bytes: bytesOf(BigInt64Array, -7n, -1n) },
    ],
    ['reads an entry value', 'entry_value 2 regx 5 plus_uconst 1 stack_value', 4, int(42)],
    [
      'reads a typed entry value in the GNU spelling',
      'GNU_entry_value 3 regval_type 17 f64 stack_value',
      8,
      holds(Float64Array, 1.5),
    ],
    ['reads a parameter that was not passed', 'GNU_parameter_ref @five stack_value', 4, int(77)],
    ['reads the high byte of a register', 'regx 3 bit_piece 8 8', 1, byte(1)],
    [
      'keeps the pieces that it can',
      'regx 1 piece 4 piece 2 regx 9 piece 2 bregx 3 +0 piece 4',
      16,
      ({ pieces }) => {
        const expected = [
          [0, 32, 'bytes'],
          [32, 16, 'unavailable'],
          [48, 16, 'unavailable'],
          [64, 32, 'memory'],
          [96, 32, 'unavailable'],
        ];
        assert.deepEqual(
          pieces.map(({ bitOffset, bitSize, result }) => [bitOffset, bitSize, result.kind]),
          expected,
        );
      },
    ],
    [
      'cuts bit pieces from memory',
      'bregx 3 +0 bit_piece 3 0 bit_piece 5 0',
      1,
      {
        kind: 'pieces',
        pieces: [
          { bitOffset: 0, bitSize: 3, result: byte(6) },
          { bitOffset: 3, bitSize: 5, result: NOWHERE },
        ],
      },
    ],
    [
      'follows an implicit pointer',
      'implicit_pointer @five +2',
      8,
      ({ variable, bytes, byteOffset }) => assert.deepEqual([variable.name, [...bytes], byteOffset], ['five', [5], 2]),
    ],
    ['refuses a register narrower than the variable', 'regx 0', 16, /wider than/],
    ['refuses a stack value narrower than the variable', 'bregx 2 +0 stack_value', 16, /wider than/],
    ['refuses an implicit value narrower than the variable', 'implicit_value 1 5', 4, /wider than/],
    ['refuses half of a double', 'regval_type 17 f64 stack_value', 4, /precision/],
    [
      'refuses a float that does not fit its integer',
      'const_type f64 8 double:1e30 convert s32 stack_value',
      4,
      /cannot repeat/,
    ],
    ['refuses a division by zero', 'constu 1 constu 0 div stack_value', 4, /division by zero/],
    ['refuses an unknown entry value', 'entry_value 2 regx 4 stack_value', 4, /caller no longer has/],
    ['refuses unreadable memory', 'constu 8 deref stack_value', 4, /memory that cannot be read/],
    ['leaves thread-locals to gdb', 'constu 8 form_tls_address', 4, /thread-local/],
    ['ends an endless loop', 'skip short:-3', 4, /limit of 10000 steps/],
    ['refuses an empty stack', 'plus', 4, /malformed/],
    ['refuses an unknown operation', 'byte:0xdd', 4, /0xdd is unknown/],
    ['refuses a huge value', 'constu 0 stack_value', 2 ** 30, /limit of 1 MiB/],
  ]);
});

describe("clang's DWARF expressions", () => {
  const eax = 'bregx 0 +0 constu 0xffffffff and';
  check('clang version 19', [
    ['extends the sign through conversions', 'bregx 0 +0 convert s32 convert s64 stack_value', 8, long(-7n)],
    ['extends a single bit', 'bregx 0 +0 convert DW_ATE_signed_1 convert s32 stack_value', 4, int(-1)],
    ['mixes typed and plain operands', 'bregx 0 +0 convert s32 convert s64 consts -3 mul stack_value', 8, long(21n)],
    ['divides an int at its own width', `${eax} consts +2 div stack_value`, 4, int(-3)],
    ['shifts an int at its own width', `${eax} constu 1 shra stack_value`, 4, int(-4)],
    ['means a signed remainder', `${eax} consts +4 mod stack_value`, 4, int(-3)],
    ['compares an int with a negative constant', `${eax} consts -7 eq stack_value`, 1, byte(1)],
    [
      'divides a long before narrowing it',
      'bregx 1 +0 constu 32 shr convert u64 convert u32 stack_value',
      4,
      int(0x1234),
    ],
    ['adds whatever the upper bits hold', 'bregx 1 +0 bregx 0 +0 plus stack_value', 4, int(5)],
    ['refuses a shift of unknown width', 'bregx 1 +0 constu 1 shr constu 20 shr stack_value', 4, /width or sign/],
    ['refuses a comparison of unknown sign', `${eax} constu 5 lt stack_value`, 1, /width or sign/],
  ]);
});

describe('the expression at a point', () => {
  const at = (address, view) => ({ address, view });
  const entries = [
    { start: at(8, 0), end: at(16, 1), expression: 'first' },
    { start: at(16, 1), end: at(16, 3), expression: 'between views' },
    { start: at(16, 4), end: at(20, 0), expression: 'last' },
  ];

  it('depends on the view, and finds entries that span no bytes', () => {
    const found = [at(7, 9), at(16, 0), at(16, 2), at(16, 3), at(16, Infinity), at(20, 0)].map((point) =>
      expressionAt({ location: { kind: 'list', entries } }, point),
    );
    assert.deepEqual(found, [undefined, 'first', 'between views', undefined, 'last', undefined]);
  });
});
