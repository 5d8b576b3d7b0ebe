// The code that records one passing. It takes no lock: a block belongs to one thread, and each counter changes in a
// single instruction, so a signal handler that runs the same code cannot make time go backwards.
import { FLAGS_REGISTER } from '../../../analysis/machine';
import type { ProbeRead } from '../../../analysis/recovery/captures';
import { RSP, XMM0 } from '../../../analysis/x86/registers';
import { generalRegister, Label, LOCK_PREFIX, type Memory, type RegisterName } from './assembler';
import { ARENA, roomFor, valuesOffset, type Layout, type Store } from './layout';
import type { StubWriter } from './stub-writer';

const THREAD_BLOCK: Memory = { segment: 'FS', offset: ARENA.threadSlot };
const [KEY, TIME, EARLIER_TIME] = [0, 8, 16];

/** Between `enter` and `leave`. rcx starts as the block, and rax ends up locating the record. */
export function writeRecording(out: StubWriter, layout: Layout, store: Store, arena: number): void {
  writeBlockLookup(out, arena);
  const record = store.isRing ? openRingRecord(out, layout, store) : openSlot(out, layout, store);
  let offset = record + valuesOffset(store.isRing);
  for (const read of layout.reads) {
    writeValue(out, layout, read, offset);
    offset += roomFor(read);
  }
  out.emit('Mov_r64_rm64', 'RCX', THREAD_BLOCK);
  out.emit('Inc_rm64', { base: 'RCX' });
  out.emit('Mov_r64_rm64', 'RCX', { base: 'RCX' });
  out.emit('Mov_rm64_r64', { base: 'RAX', offset: record + TIME }, 'RCX');
  out.mark({ phase: 'written' });
}

function writeBlockLookup(out: StubWriter, arena: number): void {
  const [claim, claimed, inRange] = [new Label(), new Label(), new Label()];
  out.emit('Mov_r64_rm64', 'RCX', THREAD_BLOCK);
  out.emit('Test_rm64_r64', 'RCX', 'RCX');
  out.jump('Je_rel32_64', claim);
  out.place(claimed);
  out.outOfLine(() => {
    out.place(claim);
    out.emit('Mov_r64_imm64', 'RCX', BigInt(arena));
    out.emit('Mov_r32_imm32', 'EAX', 1);
    out.data([LOCK_PREFIX]);
    out.emit('Xadd_rm64_r64', { base: 'RCX' }, 'RAX');
    out.emit('Cmp_rm64_imm32', 'RAX', ARENA.blocks);
    out.jump('Jb_rel32_64', inRange);
    out.emit('Mov_r32_imm32', 'EAX', ARENA.blocks - 1);
    out.place(inRange);
    out.emit('Shl_rm64_imm8', 'RAX', Math.log2(ARENA.blockSize));
    out.emit('Lea_r64_m', 'RAX', { base: 'RCX', index: 'RAX', offset: ARENA.headerSize });
    out.emit('Mov_r64_rm64', 'RCX', { base: 'RCX', offset: ARENA.firstTimeField });
    out.emit('Mov_rm64_r64', { base: 'RAX' }, 'RCX');
    out.emit('Mov_r64_rm64', 'RCX', { segment: 'FS' });
    out.emit('Mov_rm64_r64', { base: 'RAX', offset: ARENA.ownerField }, 'RCX');
    out.emit('Mov_rm64_r64', THREAD_BLOCK, 'RAX');
    out.emit('Mov_r64_rm64', 'RCX', 'RAX');
    out.jump('Jmp_rel32_64', claimed);
  });
}

/** Returns the record's offset from rax. */
function openSlot(out: StubWriter, { frameRule, id }: Layout, { offset, stride }: Store): number {
  const [takeOver, owned] = [new Label(), new Label()];
  const key = generalRegister(frameRule.register);
  const scale = stride / 16;
  out.emit('Mov_r32_rm32', 'EAX', generalRegister(frameRule.register, 32));
  out.emit('And_EAX_imm32', 'EAX', (ARENA.slots - 1) * 16);
  if (scale > 8) out.emit('Shl_rm32_imm8', 'EAX', Math.log2(scale / 8));
  out.emit('Lea_r64_m', 'RAX', { base: 'RCX', index: 'RAX', scale: Math.min(scale, 8) });
  out.mark({ phase: 'opened', layout: id });
  // Stores are the scarce thing, and the key is nearly always there already.
  out.emit('Cmp_rm64_r64', { base: 'RAX', offset: offset + KEY }, key);
  out.jump('Jne_rel32_64', takeOver);
  out.place(owned);
  out.outOfLine(() => {
    out.place(takeOver);
    out.emit('Mov_rm64_r64', { base: 'RAX', offset: offset + KEY }, key);
    out.jump('Jmp_rel32_64', owned);
  });
  out.emit('Mov_r64_rm64', 'RCX', { base: 'RAX', offset: offset + TIME });
  out.emit('Mov_rm64_r64', { base: 'RAX', offset: offset + EARLIER_TIME }, 'RCX');
  return offset;
}

/** Returns the record's offset from rax. The low byte of a ring's counter is the place of its newest record. */
function openRingRecord(out: StubWriter, { frameRule, id }: Layout, { offset, stride }: Store): number {
  const counter: Memory = { base: 'RCX', index: 'RAX', offset };
  const record = offset + ARENA.rings * ARENA.ringLength;
  out.emit('Mov_r32_rm32', 'EAX', generalRegister(frameRule.register, 32));
  out.emit('And_EAX_imm32', 'EAX', (ARENA.rings - 1) * 16);
  out.emit('Shl_rm32_imm8', 'EAX', Math.log2(ARENA.ringLength / 16));
  out.emit('Inc_rm64', counter);
  out.mark({ phase: 'opened', layout: id });
  out.emit('Mov_r8_rm8', 'AL', counter);
  out.emit('Shl_rm32_imm8', 'EAX', Math.log2(stride));
  out.emit('Add_r64_rm64', 'RAX', 'RCX');
  out.emit('Mov_rm64_r64', { base: 'RAX', offset: record + KEY }, generalRegister(frameRule.register));
  return record;
}

function writeValue(out: StubWriter, { frameRule }: Layout, read: ProbeRead, offset: number): void {
  const copy = (from: Memory, skipped = 0): void => {
    out.emit('Mov_r64_rm64', 'RCX', from);
    out.emit('Mov_rm64_r64', { base: 'RAX', offset: offset + skipped }, 'RCX');
  };
  const destination: Memory = { base: 'RAX', offset };
  if (read.kind === 'stack') {
    for (let skipped = 0; skipped < read.size; skipped += 8)
      copy(out.relativeTo(frameRule.register, frameRule.offset + read.offset + skipped), skipped);
  } else if (read.register === FLAGS_REGISTER) {
    copy(out.savedCopy('eflags'));
  } else if (read.register >= XMM0) {
    out.emit('Movups_xmmm128_xmm', destination, `XMM${read.register - XMM0}` as RegisterName);
  } else if (read.register === RSP) {
    out.emit('Lea_r64_m', 'RCX', out.relativeTo(RSP, 0));
    out.emit('Mov_rm64_r64', destination, 'RCX');
  } else {
    const home = out.displacedHome(read.register);
    if (home) copy(home);
    else out.emit('Mov_rm64_r64', destination, generalRegister(read.register));
  }
}
