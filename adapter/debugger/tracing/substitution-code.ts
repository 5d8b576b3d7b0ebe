// The code of one substitution. It changes nothing but its target.
import { HALTING, placeAt, type Substitution } from '../../../analysis/tracing/taps';
import { RAX, RCX, RDX, RSP, XMM0 } from '../../../analysis/x86/registers';
import { type CodeBuffer, encodingOf, Mark } from './code-buffer';
import { HEADER, THREAD_ID_OFFSET } from './recorder';
import { LEA, LOAD, RED_ZONE, writeTap } from './tap-code';

const [ABOVE_OR_EQUAL, EQUAL, NOT_EQUAL] = [3, 4, 5];
/** rax, rcx, rdx and the flags. */
const SAVED_SIZE = 32;

/** `starts` has the copy of each of the function's instructions. */
export function writeSubstitution(
  code: CodeBuffer,
  { values, target }: Substitution,
  recorder: number,
  starts: readonly Mark[],
): void {
  const [table, done] = [new Mark(), new Mark()];
  const restore = (): void => {
    // popf; pop rdx, rcx and rax
    code.emit(0x9d, 0x5a, 0x59, 0x58);
    code.moveStack(RED_ZONE);
  };
  writeTap(code, { id: HALTING, readings: [] }, recorder);
  code.moveStack(-RED_ZONE);
  // push rax, rcx and rdx; pushf
  code.emit(0x50, 0x51, 0x52, 0x9c);
  if (target.kind === 'memory') code.withMemory(LEA, true, encodingOf(RDX), target.place, RED_ZONE + SAVED_SIZE);
  findEntry(code, table, values.length, done);
  code.withMemory(LOAD, true, encodingOf(RAX), placeAt(RCX, 0), 0);
  if (target.kind === 'memory') {
    if (target.size === 2) code.emit(0x66);
    code.withMemory([target.size === 1 ? 0x88 : 0x89], target.size === 8, encodingOf(RAX), placeAt(RDX, 0), 0);
  } else if (target.kind === 'register') {
    // Only results are given in a register: movq xmm0, rax; or into the saved rax.
    if (target.register === XMM0) code.emit(0x66, 0x48, 0x0f, 0x6e, 0xc0);
    else code.withMemory([0x89], true, encodingOf(RAX), placeAt(RSP, SAVED_SIZE - 8), 0);
  } else {
    for (const [value, index] of target.ways) {
      const other = new Mark();
      // cmp eax, value
      code.emit(0x3d);
      code.int32(value);
      code.branch(NOT_EQUAL, other);
      restore();
      code.jump(starts[index]!);
      code.place(other);
    }
  }
  code.jump(done);
  code.place(table);
  const words = values.flatMap((value) => (value === undefined ? [0n, 0n] : [value, 1n]));
  code.data(new Uint8Array(BigUint64Array.from(words).buffer));
  code.place(done);
  restore();
}

/** Leaves in rcx this passing's entry: a value, and a word that says whether to use it. */
function findEntry(code: CodeBuffer, table: Mark, length: number, none: Mark): void {
  code.withMemory(LOAD, true, encodingOf(RCX), { ...placeAt(0, code.origin), base: 'rip' }, 0);
  // mov eax, fs:[thread id]; cmp eax, [rcx+substituting]
  code.emit(0x64, 0x8b, 0x04, 0x25);
  code.int32(THREAD_ID_OFFSET);
  code.emit(0x3b, 0x41, HEADER.substituting);
  code.branch(NOT_EQUAL, none);
  // mov eax, [rcx+substituted]; cmp eax, length
  code.emit(0x8b, 0x41, HEADER.substituted, 0x3d);
  code.int32(length);
  code.branch(ABOVE_OR_EQUAL, none);
  // inc dword [rcx+substituted]; shl eax, 4; lea rcx, [table]
  code.emit(0xff, 0x41, HEADER.substituted, 0xc1, 0xe0, 4, 0x48, 0x8d, 0x0d);
  code.distance(table);
  // add rcx, rax; cmp byte [rcx+8], 0
  code.emit(0x48, 0x01, 0xc1, 0x80, 0x79, 8, 0);
  code.branch(EQUAL, none);
}
