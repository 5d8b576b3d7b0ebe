// Writes a stub's code, and with it the marks from which a stopped thread can be taken back out of any instruction.
import { Assembler, generalRegister, type Memory } from './assembler';
import { RAX, RCX, RDX, RSP } from '../../../analysis/x86/registers';

const RED_ZONE = 128;
const BELOW_STACK_POINTER = { eflags: 136, rcx: 144, rax: 152, rdx: 160 } as const;
type Saved = keyof typeof BELOW_STACK_POINTER;
const SAVED_NAMES: Readonly<Record<number, Saved>> = { [RAX]: 'rax', [RCX]: 'rcx', [RDX]: 'rdx' };

export interface StubState {
  /** The program's instruction that has yet to run. */
  readonly address: number;
  /** How far the stack pointer is below the program's. */
  readonly depth: number;
  /** The registers whose own values are on the stack. */
  readonly saved: readonly Saved[];
  /**
   * A filter comes first: `testing`, then `counting` just after its counter went down, then `tested` if it does not trap.
   * A probe follows: `opened` while the record for `layout` is partly written, and `written` once it has its time.
   */
  readonly phase: 'idle' | 'testing' | 'counting' | 'tested' | 'opened' | 'written';
  readonly layout: number;
}

export type Mark = readonly [offset: number, number, number, StubState['saved'], StubState['phase'], number];

export class StubWriter extends Assembler {
  readonly marks: Mark[] = [];
  state: StubState = { address: 0, depth: 0, saved: [], phase: 'idle', layout: 0 };
  private readonly deferred: (() => void)[] = [];

  /** What is true from the next instruction on. */
  mark(change: Partial<StubState>): void {
    const { address, depth, saved, phase, layout } = (this.state = { ...this.state, ...change });
    if (this.marks.at(-1)?.[0] === this.offset) this.marks.pop();
    this.marks.push([this.offset, address, depth, saved, phase, layout]);
  }

  /** Writes a rare path after the main one, starting in the present state. */
  outOfLine(write: () => void): void {
    const { state } = this;
    this.deferred.push(() => {
      this.mark(state);
      write();
    });
  }

  override finish(): Buffer {
    for (const write of this.deferred) write();
    return super.finish();
  }

  /** Frees rax, rcx and the flags. They go on the stack, past the red zone, where a signal leaves them alone. */
  enter(keepsFlags: boolean): void {
    this.moveStack(keepsFlags ? RED_ZONE : BELOW_STACK_POINTER.eflags);
    if (keepsFlags) this.save('eflags');
    this.save('rcx');
    this.save('rax');
  }

  leave(): void {
    if (this.state.saved.includes('rdx')) this.restore('rdx');
    if (this.state.saved.includes('eflags')) {
      // popf is slow. sahf restores all but the overflow flag, which the addition sets from bit 11.
      this.emit('Movzx_r32_rm16', 'EAX', this.savedCopy('eflags'));
      this.emit('Xchg_rm8_r8', 'AL', 'AH');
      this.emit('And_AL_imm8', 'AL', 0x08);
      this.emit('Add_AL_imm8', 'AL', 0x78);
      this.emit('Sahf');
    }
    this.restore('rax');
    this.restore('rcx');
    this.moveStack(0, []);
  }

  save(name: Saved): void {
    if (name === 'eflags') this.emit('Pushfq');
    else this.emit('Push_r64', name.toUpperCase() as Uppercase<typeof name>);
    this.mark({ depth: BELOW_STACK_POINTER[name], saved: [...this.state.saved, name] });
  }

  moveStack(depth: number, saved = this.state.saved): void {
    this.emit('Lea_r64_m', 'RSP', { base: 'RSP', offset: this.state.depth - depth });
    this.mark({ depth, saved });
  }

  savedCopy(name: Saved): Memory {
    return { base: 'RSP', offset: this.state.depth - BELOW_STACK_POINTER[name] };
  }

  /** Where the program's value of a general register is now; undefined when it is still in that register. */
  displacedHome(register: number): Memory | undefined {
    const name = SAVED_NAMES[register];
    return name && this.state.saved.includes(name) ? this.savedCopy(name) : undefined;
  }

  /** The memory at an offset from the program's value of a register that the stub has not taken over. */
  relativeTo(register: number, offset: number): Memory {
    return { base: generalRegister(register), offset: offset + (register === RSP ? this.state.depth : 0) };
  }

  private restore(name: Exclude<Saved, 'eflags'>): void {
    this.emit('Pop_r64', name.toUpperCase() as Uppercase<typeof name>);
    this.mark({ depth: this.state.depth - 8, saved: this.state.saved.filter((each) => each !== name) });
  }
}
