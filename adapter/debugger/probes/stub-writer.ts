// Writes a stub's code, and with it the marks from which a stopped thread can be taken back out of any instruction.
import { FLAGS_REGISTER } from '../../../analysis/machine';
import { RAX, RCX, RSP } from '../../../analysis/x86/registers';
import { Assembler, generalRegister, type Memory } from './assembler';

const RED_ZONE = 128;
/** The flags have the first word past the red zone, whether or not they are saved. Registers follow in order. */
const FLAGS_DEPTH = RED_ZONE + 8;

/** Two general registers that a stub borrows. Restoring the flags needs the first to be rax. */
export type Scratch = readonly [number, number];

export interface StubState {
  /** The program's instruction that has yet to run. */
  readonly address: number;
  /** How far the stack pointer is below the program's. */
  readonly depth: number;
  /** The registers whose own values are on the stack. */
  readonly saved: readonly (readonly [register: number, depth: number])[];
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

  /** What it borrows goes on the stack, past the red zone, where a signal leaves it alone. */
  enter(keepsFlags: boolean, [first, second]: Scratch = [RAX, RCX]): void {
    this.moveStack(keepsFlags ? RED_ZONE : FLAGS_DEPTH);
    for (const register of keepsFlags ? [FLAGS_REGISTER, second, first] : [second, first]) this.save(register);
  }

  leave(restoresFlags = true): void {
    const flags = this.displacedHome(FLAGS_REGISTER);
    if (flags && restoresFlags) {
      // popf is slow. sahf restores all but the overflow flag, which the addition sets from bit 11.
      this.emit('Movzx_r32_rm16', 'EAX', flags);
      this.emit('Xchg_rm8_r8', 'AL', 'AH');
      this.emit('And_AL_imm8', 'AL', 0x08);
      this.emit('Add_AL_imm8', 'AL', 0x78);
      this.emit('Sahf');
    }
    for (const [register] of this.state.saved.slice(flags ? 1 : 0).reverse()) {
      this.emit('Pop_r64', generalRegister(register));
      this.mark({ depth: this.state.depth - 8, saved: this.state.saved.slice(0, -1) });
    }
    this.moveStack(0, []);
  }

  save(register: number): void {
    const depth = this.state.depth + 8;
    if (register === FLAGS_REGISTER) this.emit('Pushfq');
    else this.emit('Push_r64', generalRegister(register));
    this.mark({ depth, saved: [...this.state.saved, [register, depth]] });
  }

  moveStack(depth: number, saved = this.state.saved): void {
    this.emit('Lea_r64_m', 'RSP', { base: 'RSP', offset: this.state.depth - depth });
    this.mark({ depth, saved });
  }

  /** Where the program's value of a register is now; undefined when it is still in that register. */
  displacedHome(register: number): Memory | undefined {
    const [, depth] = this.state.saved.find(([saved]) => saved === register) ?? [];
    return depth === undefined ? undefined : { base: 'RSP', offset: this.state.depth - depth };
  }

  /** The memory at an offset from the program's value of a register that the stub has not taken over. */
  relativeTo(register: number, offset: number): Memory {
    return { base: generalRegister(register), offset: offset + (register === RSP ? this.state.depth : 0) };
  }
}
