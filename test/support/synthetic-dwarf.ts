// Assembles DWARF by hand, for expressions and damage that compilers do not produce on request.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { openModule } from '../../analysis/dwarf/module';
import { scratchDirectory } from './programs';

const OPERATIONS = {
  addr: 0x03,
  deref: 0x06,
  constu: 0x10,
  consts: 0x11,
  dup: 0x12,
  drop: 0x13,
  over: 0x14,
  swap: 0x16,
  rot: 0x17,
  abs: 0x19,
  and: 0x1a,
  div: 0x1b,
  minus: 0x1c,
  mod: 0x1d,
  mul: 0x1e,
  neg: 0x1f,
  plus: 0x22,
  plus_uconst: 0x23,
  shl: 0x24,
  shr: 0x25,
  shra: 0x26,
  bra: 0x28,
  eq: 0x29,
  lt: 0x2d,
  skip: 0x2f,
  regx: 0x90,
  fbreg: 0x91,
  bregx: 0x92,
  piece: 0x93,
  deref_size: 0x94,
  form_tls_address: 0x9b,
  call_frame_cfa: 0x9c,
  bit_piece: 0x9d,
  implicit_value: 0x9e,
  stack_value: 0x9f,
  implicit_pointer: 0xa0,
  entry_value: 0xa3,
  const_type: 0xa4,
  regval_type: 0xa5,
  convert: 0xa8,
  reinterpret: 0xa9,
  GNU_entry_value: 0xf3,
  GNU_parameter_ref: 0xfa,
};
/** By name: encoding and size. */
const BASE_TYPES = {
  s8: [5, 1],
  u8: [7, 1],
  s32: [5, 4],
  u32: [7, 4],
  s64: [5, 8],
  u64: [7, 8],
  s128: [5, 16],
  f32: [4, 4],
  f64: [4, 8],
  DW_ATE_signed_1: [5, 1],
};

/** A word is an operation, a type, `@variable`, a number (signed with a sign, else unsigned), or `byte:1` and the like. */
function assembleWord(word) {
  if (word in OPERATIONS) return `.byte ${OPERATIONS[word]}`;
  if (word in BASE_TYPES) return `.uleb128 .L${word} - .Lunit`;
  if (word.startsWith('@')) return `.long .L${word.slice(1)} - .Lunit`;
  if (word.includes(':')) return `.${word.replace(':', ' ')}`;
  return /^[+-]/.test(word) ? `.sleb128 ${word}` : `.uleb128 ${word}`;
}

/** A module with one global for each named expression, followed by `extra` lines of entries. */
export function syntheticModule(expressions, { producer = 'GNU C17 12', extra = '' } = {}) {
  const variables = Object.entries(expressions).map(
    ([name, text]) =>
      `.L${name}: .byte 3; .string "${name}"; .uleb128 2f - 1f\n1: ${text.split(' ').map(assembleWord).join('; ')}\n2:`,
  );
  const types = Object.entries(BASE_TYPES).map(
    ([name, [encoding, size]]) => `.L${name}: .byte 2; .string "${name}"; .byte ${encoding}, ${size}`,
  );
  const source = `
    .section .debug_abbrev
    .byte 1, 0x11, 1, 0x25, 0x08, 0, 0                          # unit: producer
    .byte 2, 0x24, 0, 0x03, 0x08, 0x3e, 0x0b, 0x0b, 0x0b, 0, 0  # base type: name, encoding, size
    .byte 3, 0x34, 0, 0x03, 0x08, 0x02, 0x18, 0, 0              # variable: name, location
    .byte 4, 0x39, 1, 0, 0                                      # namespace
    .byte 5, 0x16, 0, 0x03, 0x08, 0x49, 0x13, 0, 0              # typedef: name, type
    .byte 0
    .section .debug_info
    .Lunit: .long .Lend - .Lunit - 4; .short 5; .byte 1, 8; .long 0
    .byte 1; .string "${producer}"
    ${[...types, ...variables].join('\n')}
    ${extra}
    .byte 0
    .Lend:
  `;
  const path = join(scratchDirectory(), 'synthetic.so');
  execFileSync('gcc', ['-shared', '-nostdlib', '-x', 'assembler', '-', '-o', path], { input: source, stdio: 'pipe' });
  return openModule(path);
}
