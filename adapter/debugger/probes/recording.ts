// The code that records one passing. It takes no lock: a block belongs to one thread, and each counter changes in a
// single instruction, so a signal handler that runs the same code cannot make time go backwards.
import type { ProbeRead } from '../../../analysis/recovery/captures';
import { RSP, XMM0 } from '../../../analysis/x86/registers';
import { generalRegister, Label, LOCK_PREFIX, type Memory, type RegisterName } from './assembler';
import { ARENA, roomFor, valuesOffset, type Layout, type Store } from './layout';
import type { Scratch, StubWriter } from './stub-writer';

const THREAD_BLOCK: Memory = { segment: 'FS', offset: ARENA.threadSlot };
const [KEY, TIME, EARLIER_TIME] = [0, 8, 16];

export class Recording {
  /** Ends up locating the record. */
  private readonly place: RegisterName;
  /** Starts as the thread's block, and then carries values. */
  private readonly spare: RegisterName;
  private readonly key: number;

  constructor(
    private readonly out: StubWriter,
    private readonly layout: Layout,
    private readonly store: Store,
    private readonly scratch: Scratch,
  ) {
    this.place = generalRegister(scratch[0]);
    this.spare = generalRegister(scratch[1]);
    this.key = layout.frameRule.register;
  }

  write(keepsFlags: boolean, arena: number): void {
    const { out, spare, store } = this;
    out.enter(keepsFlags, this.scratch);
    this.findBlock(arena);
    const record = store.isRing ? this.openRingRecord() : this.openSlot();
    let offset = record + valuesOffset(store.isRing);
    for (const read of this.layout.reads) {
      this.saveValue(read, offset);
      offset += roomFor(read);
    }
    out.emit('Mov_r64_rm64', spare, THREAD_BLOCK);
    out.emit('Inc_rm64', { base: spare });
    this.copy({ base: spare }, record + TIME);
    out.mark({ phase: 'written' });
    out.leave();
  }

  private findBlock(arena: number): void {
    const { out, place, spare } = this;
    const [claim, claimed, inRange] = [new Label(), new Label(), new Label()];
    out.emit('Mov_r64_rm64', spare, THREAD_BLOCK);
    out.emit('Test_rm64_r64', spare, spare);
    out.jump('Je_rel32_64', claim);
    out.place(claimed);
    out.outOfLine(() => {
      out.place(claim);
      out.emit('Mov_r64_imm64', spare, BigInt(arena));
      out.emit('Mov_rm64_imm32', place, 1);
      out.data([LOCK_PREFIX]);
      out.emit('Xadd_rm64_r64', { base: spare }, place);
      out.emit('Cmp_rm64_imm32', place, ARENA.blocks);
      out.jump('Jb_rel32_64', inRange);
      out.emit('Mov_rm64_imm32', place, ARENA.blocks - 1);
      out.place(inRange);
      out.emit('Shl_rm64_imm8', place, Math.log2(ARENA.blockSize));
      out.emit('Lea_r64_m', place, { base: spare, index: place, offset: ARENA.headerSize });
      this.copy({ base: spare, offset: ARENA.firstTimeField }, 0);
      this.copy({ segment: 'FS' }, ARENA.ownerField);
      out.emit('Mov_rm64_r64', THREAD_BLOCK, place);
      out.emit('Mov_r64_rm64', spare, place);
      out.jump('Jmp_rel32_64', claimed);
    });
  }

  /** Returns the record's offset from `place`. */
  private openSlot(): number {
    const { out, place } = this;
    const { offset, stride } = this.store;
    const [takeOver, owned] = [new Label(), new Label()];
    const scale = stride / 16;
    this.pickByKey(ARENA.slots);
    if (scale > 8) out.emit('Shl_rm64_imm8', place, Math.log2(scale / 8));
    out.emit('Lea_r64_m', place, { base: this.spare, index: place, scale: Math.min(scale, 8) });
    out.mark({ phase: 'opened', layout: this.layout.id });
    // Stores are the scarce thing, and the key is nearly always there already.
    out.emit('Cmp_rm64_r64', { base: place, offset: offset + KEY }, generalRegister(this.key));
    out.jump('Jne_rel32_64', takeOver);
    out.place(owned);
    out.outOfLine(() => {
      out.place(takeOver);
      this.put(generalRegister(this.key), offset + KEY);
      out.jump('Jmp_rel32_64', owned);
    });
    this.copy({ base: place, offset: offset + TIME }, offset + EARLIER_TIME);
    return offset;
  }

  /** Returns the record's offset from `place`. The low byte of a ring's counter is the index of its newest record. */
  private openRingRecord(): number {
    const { out, place, spare } = this;
    const { offset, stride } = this.store;
    const counter: Memory = { base: spare, index: place, offset };
    const record = offset + ARENA.rings * ARENA.ringLength;
    this.pickByKey(ARENA.rings);
    out.emit('Shl_rm64_imm8', place, Math.log2(ARENA.ringLength / 16));
    out.emit('Inc_rm64', counter);
    out.mark({ phase: 'opened', layout: this.layout.id });
    out.emit('Mov_r8_rm8', generalRegister(this.scratch[0], 8), counter);
    out.emit('Shl_rm64_imm8', place, Math.log2(stride));
    out.emit('Add_r64_rm64', place, spare);
    this.put(generalRegister(this.key), record + KEY);
    return record;
  }

  /** Gives 16 times a number below `count`. */
  private pickByKey(count: number): void {
    const low = generalRegister(this.scratch[0], 32);
    this.out.emit('Mov_r32_rm32', low, generalRegister(this.key, 32));
    this.out.emit('And_rm32_imm32', low, (count - 1) * 16);
  }

  private saveValue(read: ProbeRead, offset: number): void {
    const { out } = this;
    if (read.kind === 'stack') {
      const start = this.layout.frameRule.offset + read.offset;
      for (let skipped = 0; skipped < read.size; skipped += 8)
        this.copy(out.relativeTo(this.key, start + skipped), offset + skipped);
      return;
    }
    const home = out.displacedHome(read.register);
    if (home) {
      this.copy(home, offset);
    } else if (read.register >= XMM0) {
      out.emit('Movups_xmmm128_xmm', { base: this.place, offset }, `XMM${read.register - XMM0}` as RegisterName);
    } else if (read.register === RSP) {
      out.emit('Lea_r64_m', this.spare, out.relativeTo(RSP, 0));
      this.put(this.spare, offset);
    } else {
      this.put(generalRegister(read.register), offset);
    }
  }

  private copy(from: Memory, offset: number): void {
    this.out.emit('Mov_r64_rm64', this.spare, from);
    this.put(this.spare, offset);
  }

  private put(register: RegisterName, offset: number): void {
    this.out.emit('Mov_rm64_r64', { base: this.place, offset }, register);
  }
}
