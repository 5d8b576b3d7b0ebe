// The code of one tap. It works past the red zone, and changes no register and no flag.
import { ID_BITS, placeAt, type Reading, type Scribble, type Tap } from '../../../analysis/tracing/taps';
import { RAX, RCX, RSP, XMM0 } from '../../../analysis/x86/registers';
import { type CodeBuffer, encodingOf } from './code-buffer';

export const RED_ZONE = 128;
const RDI = 5;
const PATTERN = 0xa5;
export const [LEA, LOAD] = [[0x8d], [0x8b]];
const NARROW_LOADS: Readonly<Record<number, readonly number[]>> = { 1: [0x0f, 0xb6], 2: [0x0f, 0xb7], 4: LOAD };

/** Pushes what `load` leaves in rax, which it finds 16 bytes deeper and with the program's value. */
export function pushThroughRax(code: CodeBuffer, load: () => void): void {
  code.emit(0x50, 0x50);
  load();
  // mov [rsp+8], rax; pop rax
  code.emit(0x48, 0x89, 0x44, 0x24, 0x08, 0x58);
}

export function pushReading(code: CodeBuffer, reading: Reading, depth: number): void {
  if (reading.kind === 'address')
    return pushThroughRax(code, () => code.withMemory(LEA, true, 0, reading.place, depth + 16));
  if (reading.kind === 'memory') {
    const narrow = NARROW_LOADS[reading.size];
    if (narrow) return pushThroughRax(code, () => code.withMemory(narrow, false, 0, reading.place, depth + 16));
    return code.withMemory([0xff], false, 6, reading.place, depth);
  }
  if (reading.register === RSP) return pushReading(code, { kind: 'address', place: placeAt(RSP, 0) }, depth);
  if (reading.register < XMM0) return code.push(reading.register);
  // movq [rsp], xmm
  code.emit(0x50, 0x66);
  code.withMemory([0x0f, 0xd6], false, reading.register - XMM0, placeAt(RSP, 0), 0);
}

export function writeTap(code: CodeBuffer, { id, readings }: Pick<Tap, 'id' | 'readings'>, recorder: number): void {
  code.moveStack(-RED_ZONE);
  readings.toReversed().forEach((reading, pushed) => pushReading(code, reading, RED_ZONE + 8 * pushed));
  code.emit(0x68);
  code.int32(id | (readings.length << ID_BITS));
  code.emit(0xe8);
  code.distance(recorder);
  code.moveStack(RED_ZONE + 8 * (readings.length + 1));
}

export function writeScribble(code: CodeBuffer, { offset, size }: Scribble): void {
  code.moveStack(-RED_ZONE);
  for (const register of [RAX, RCX, RDI]) code.push(register);
  code.withMemory(LEA, true, encodingOf(RDI), placeAt(RSP, offset), RED_ZONE + 24);
  // mov al, PATTERN; mov ecx, size; rep stosb; pop rdi, rcx and rax
  code.emit(0xb0, PATTERN, 0xb9);
  code.int32(size);
  code.emit(0xf3, 0xaa, 0x5f, 0x59, 0x58);
  code.moveStack(RED_ZONE);
}
