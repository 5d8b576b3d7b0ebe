// Decodes a DWARF expression. The GNU and DWARF 5 spellings of an operation decode alike.
import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import type { Die } from './die';
import type { RawUnit } from './raw-unit';

export type UnaryOperator = 'abs' | 'neg' | 'not';
export type BinaryOperator =
  | 'and'
  | 'div'
  | 'minus'
  | 'mod'
  | 'mul'
  | 'or'
  | 'plus'
  | 'shl'
  | 'shr'
  | 'shra'
  | 'xor'
  | 'eq'
  | 'ge'
  | 'gt'
  | 'le'
  | 'lt'
  | 'ne';

export type Operation =
  | { readonly kind: 'address'; readonly address: number }
  | { readonly kind: 'constant' | 'add-constant'; readonly value: bigint }
  | { readonly kind: 'typed-constant'; readonly type: Die; readonly bytes: Buffer }
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'register-offset'; readonly register: number; readonly offset: bigint }
  | { readonly kind: 'typed-register'; readonly register: number; readonly type: Die | undefined }
  | { readonly kind: 'frame-offset'; readonly offset: bigint }
  | { readonly kind: 'dereference'; readonly size: number; readonly type?: Die }
  | { readonly kind: 'pick'; readonly depth: number }
  | { readonly kind: 'unary'; readonly operator: UnaryOperator }
  | { readonly kind: 'binary'; readonly operator: BinaryOperator }
  /** `target` is an offset in the expression's bytes. */
  | { readonly kind: 'skip' | 'branch'; readonly target: number }
  /** Without a type, to the generic type. */
  | { readonly kind: 'convert' | 'reinterpret'; readonly type: Die | undefined }
  | { readonly kind: 'piece'; readonly bitSize: number; readonly sourceBitOffset: number }
  | { readonly kind: 'implicit-value' | 'entry-value'; readonly bytes: Buffer }
  | { readonly kind: 'implicit-pointer'; readonly target: Die; readonly byteOffset: number }
  | { readonly kind: 'parameter'; readonly parameter: Die }
  | { readonly kind: 'unsupported'; readonly what: string }
  | {
      readonly kind:
        'drop' | 'swap' | 'rotate' | 'nop' | 'frame-address' | 'stack-value' | 'thread-local' | 'uninitialized';
    };

export type PlacedOperation = Operation & { readonly start: number; readonly end: number };

type Decoder = (reader: ByteReader, unit: RawUnit) => Operation;

const UNARY: Readonly<Record<number, UnaryOperator>> = { 0x19: 'abs', 0x1f: 'neg', 0x20: 'not' };
const BINARY: Readonly<Record<number, BinaryOperator>> = {
  0x1a: 'and',
  0x1b: 'div',
  0x1c: 'minus',
  0x1d: 'mod',
  0x1e: 'mul',
  0x21: 'or',
  0x22: 'plus',
  0x24: 'shl',
  0x25: 'shr',
  0x26: 'shra',
  0x27: 'xor',
  0x29: 'eq',
  0x2a: 'ge',
  0x2b: 'gt',
  0x2c: 'le',
  0x2d: 'lt',
  0x2e: 'ne',
};
const GNU_SPELLINGS: Readonly<Record<number, number>> = {
  0xe0: 0x9b,
  0xf2: 0xa0,
  0xf3: 0xa3,
  0xf4: 0xa4,
  0xf5: 0xa5,
  0xf6: 0xa6,
  0xf7: 0xa8,
  0xf9: 0xa9,
  0xfb: 0xa1,
  0xfc: 0xa2,
};
const [LITERAL_0, REGISTER_0, REGISTER_OFFSET_0] = [0x30, 0x50, 0x70];
export const OP_IMPLICIT_VALUE = 0x9e;

const constant = (value: number | bigint): Operation => ({ kind: 'constant', value: BigInt(value) });

function readType(reader: ByteReader, unit: RawUnit): Die | undefined {
  const offset = reader.uleb();
  return offset === 0 ? undefined : unit.dieAt(unit.offset + offset);
}

function unsupported(what: string, operandSize: (unit: RawUnit) => number): Decoder {
  return (reader, unit) => {
    reader.skip(operandSize(unit));
    return { kind: 'unsupported', what };
  };
}

const DECODERS: Readonly<Record<number, Decoder>> = {
  0x03: (reader) => ({ kind: 'address', address: reader.u64() }),
  0x06: () => ({ kind: 'dereference', size: 8 }),
  0x08: (reader) => constant(reader.u8()),
  0x09: (reader) => constant(reader.signed(1)),
  0x0a: (reader) => constant(reader.u16()),
  0x0b: (reader) => constant(reader.signed(2)),
  0x0c: (reader) => constant(reader.u32()),
  0x0d: (reader) => constant(reader.signed(4)),
  0x0e: (reader) => constant(reader.bigU64()),
  0x0f: (reader) => constant(BigInt.asIntN(64, reader.bigU64())),
  0x10: (reader) => constant(reader.bigLeb(false)),
  0x11: (reader) => constant(reader.bigLeb(true)),
  0x12: () => ({ kind: 'pick', depth: 0 }),
  0x13: () => ({ kind: 'drop' }),
  0x14: () => ({ kind: 'pick', depth: 1 }),
  0x15: (reader) => ({ kind: 'pick', depth: reader.u8() }),
  0x16: () => ({ kind: 'swap' }),
  0x17: () => ({ kind: 'rotate' }),
  0x23: (reader) => ({ kind: 'add-constant', value: reader.bigLeb(false) }),
  0x28: (reader) => ({ kind: 'branch', target: reader.signed(2) + reader.position }),
  0x2f: (reader) => ({ kind: 'skip', target: reader.signed(2) + reader.position }),
  0x90: (reader) => ({ kind: 'register', register: reader.uleb() }),
  0x91: (reader) => ({ kind: 'frame-offset', offset: reader.bigLeb(true) }),
  0x92: (reader) => ({ kind: 'register-offset', register: reader.uleb(), offset: reader.bigLeb(true) }),
  0x93: (reader) => ({ kind: 'piece', bitSize: reader.uleb() * 8, sourceBitOffset: 0 }),
  0x94: (reader) => ({ kind: 'dereference', size: reader.u8() }),
  0x96: () => ({ kind: 'nop' }),
  0x97: unsupported('the address of an enclosing object', () => 0),
  0x98: unsupported('a DWARF procedure', () => 2),
  0x99: unsupported('a DWARF procedure', () => 4),
  0x9a: unsupported('a DWARF procedure', (unit) => unit.offsetSize),
  0x9b: () => ({ kind: 'thread-local' }),
  0x9c: () => ({ kind: 'frame-address' }),
  0x9d: (reader) => ({ kind: 'piece', bitSize: reader.uleb(), sourceBitOffset: reader.uleb() }),
  [OP_IMPLICIT_VALUE]: (reader) => ({ kind: 'implicit-value', bytes: reader.bytes(reader.uleb()) }),
  0x9f: () => ({ kind: 'stack-value' }),
  0xa0: (reader, unit) => ({
    kind: 'implicit-pointer',
    target: unit.file.dieAt(reader.unsigned(unit.offsetSize)),
    byteOffset: reader.sleb(),
  }),
  0xa1: (reader, unit) => ({ kind: 'address', address: unit.indexedAddress(reader.uleb()) }),
  0xa2: (reader, unit) => constant(unit.indexedAddress(reader.uleb())),
  0xa3: (reader) => ({ kind: 'entry-value', bytes: reader.bytes(reader.uleb()) }),
  0xa4: (reader, unit) => ({
    kind: 'typed-constant',
    type: unit.dieAt(unit.offset + reader.uleb()),
    bytes: reader.bytes(reader.u8()),
  }),
  0xa5: (reader, unit) => ({ kind: 'typed-register', register: reader.uleb(), type: readType(reader, unit) }),
  0xa6: (reader, unit) => ({ kind: 'dereference', size: reader.u8(), type: readType(reader, unit) }),
  0xa8: (reader, unit) => ({ kind: 'convert', type: readType(reader, unit) }),
  0xa9: (reader, unit) => ({ kind: 'reinterpret', type: readType(reader, unit) }),
  0xf0: () => ({ kind: 'uninitialized' }),
  0xfa: (reader, unit) => ({ kind: 'parameter', parameter: unit.dieAt(unit.offset + reader.u32()) }),
  0xfd: unsupported("another variable's value", (unit) => unit.offsetSize),
};

function decodeOne(reader: ByteReader, unit: RawUnit): Operation {
  const stored = reader.u8();
  const code = GNU_SPELLINGS[stored] ?? stored;
  const isInFamily = (first: number): boolean => code >= first && code < first + 32;
  if (isInFamily(LITERAL_0)) return constant(code - LITERAL_0);
  if (isInFamily(REGISTER_0)) return { kind: 'register', register: code - REGISTER_0 };
  if (isInFamily(REGISTER_OFFSET_0))
    return { kind: 'register-offset', register: code - REGISTER_OFFSET_0, offset: reader.bigLeb(true) };
  const [unary, binary, decoder] = [UNARY[code], BINARY[code], DECODERS[code]];
  if (unary) return { kind: 'unary', operator: unary };
  if (binary) return { kind: 'binary', operator: binary };
  if (decoder) return decoder(reader, unit);
  throw new FormatError(`DWARF operation 0x${code.toString(16)} is unknown`);
}

/** Damage decodes as one unsupported operation. */
export function decodeOperations(bytes: Buffer, unit: RawUnit): PlacedOperation[] {
  const operations: PlacedOperation[] = [];
  try {
    for (const reader = new ByteReader(bytes); !reader.isAtEnd;) {
      const start = reader.position;
      operations.push(Object.assign(decodeOne(reader, unit), { start, end: reader.position }));
    }
    return operations;
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    return [
      {
        kind: 'unsupported',
        what: `debug information that cannot be read (${error.message})`,
        start: 0,
        end: bytes.length,
      },
    ];
  }
}
