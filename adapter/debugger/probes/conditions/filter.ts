// The code that stands in for the trap of a conditional breakpoint, and traps only when the program may have to stop.
import type { DebugFunction, FileAddress, FrameRule } from '../../../../analysis/dwarf/model';
import { RDX, RSP, XMM0 } from '../../../../analysis/x86/registers';
import { generalRegister, Label, LOCK_PREFIX, type Opcode, type RegisterName } from '../assembler';
import { ARENA } from '../layout';
import type { StubWriter } from '../stub-writer';
import { isComparison, someTerm, type Comparison, type Term } from './term';

export interface Filter {
  readonly id: number;
  readonly owner: DebugFunction;
  readonly address: FileAddress;
  readonly bias: number;
  readonly frameRule: FrameRule;
  /** The program traps where this is not zero. */
  readonly condition: Term;
  /** Which of the arena's counters says how many such hits to let by first. */
  readonly counter: number | undefined;
}

type Binary = Extract<Term, { kind: 'binary' }>;

const SIGNED_JUMPS = { '==': 'e', '!=': 'ne', '<': 'l', '<=': 'le', '>': 'g', '>=': 'ge' } as const;
const UNSIGNED_JUMPS = { '==': 'e', '!=': 'ne', '<': 'b', '<=': 'be', '>': 'a', '>=': 'ae' } as const;
const OPPOSITES = { '==': '!=', '!=': '==', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;
const ARITHMETIC = { '+': 'Add', '-': 'Sub', '*': 'Imul', '&': 'And', '|': 'Or', '^': 'Xor' } as const;
const LOADS: Readonly<Record<number, Opcode>> = { 1: 'Movzx_r32_rm8', 2: 'Movzx_r32_rm16', 4: 'Mov_r32_rm32' };

export function mayFault({ condition }: Filter): boolean {
  return someTerm(condition, (part) => part.kind === 'load' && part.mayFault);
}

/** Returns the place for gdb's trap, where every register is the program's own. Otherwise the flags may not be. */
export function writeFilter(out: StubWriter, filter: Filter, keepsFlags: boolean, arena: number): Label {
  const [holds, hit, pad, passes, done] = [new Label(), new Label(), new Label(), new Label(), new Label()];
  out.enter(true);
  if (someTerm(filter.condition, (part) => part.kind === 'binary' && '/%'.includes(part.operator))) out.save(RDX);
  out.mark({ phase: 'testing' });
  if (mayFault(filter)) {
    // With no debugger to catch it, as in a forked child, a bad pointer would be fatal.
    out.emit('Mov_r64_imm64', 'RAX', BigInt(arena + ARENA.isLiveField));
    out.emit('Cmp_rm8_imm8', { base: 'RAX' }, 0);
    out.jump('Je_rel32_64', passes);
  }
  new TermWriter(out, filter.frameRule, hit).jumpIf(true, filter.condition, holds);
  out.outOfLine(() => {
    const { state } = out;
    out.place(holds);
    if (filter.counter !== undefined) {
      out.emit('Mov_r64_imm64', 'RAX', BigInt(arena + ARENA.countersField + filter.counter * ARENA.counterSize));
      out.data([LOCK_PREFIX]);
      out.emit('Dec_rm64', { base: 'RAX' });
      out.mark({ phase: 'counting' });
      out.jump('Jns_rel32_64', passes);
    }
    out.mark(state);
    out.place(hit);
    out.leave();
    out.place(pad);
    out.emit('Nopd');
    out.jump('Jmp_rel32_64', done);
  });
  out.place(passes);
  out.mark({ phase: 'tested' });
  out.leave(keepsFlags);
  out.place(done);
  return pad;
}

/** Values are computed in rax, with rcx for a second operand and the stack for the rest. */
class TermWriter {
  private readonly depth: number;

  constructor(
    private readonly out: StubWriter,
    private readonly frameRule: FrameRule,
    private readonly unsure: Label,
  ) {
    this.depth = out.state.depth;
  }

  jumpIf(sense: boolean, term: Term, target: Label): void {
    const { out } = this;
    if (term.kind === 'constant') {
      if ((term.value !== 0n) === sense) out.jump('Jmp_rel32_64', target);
    } else if (term.kind === 'narrow' && isTruthValue(term.operand)) {
      this.jumpIf(sense, term.operand, target);
    } else if (term.kind === 'choice') {
      this.choose(term.test, term.yes, term.no, (side) => this.jumpIf(sense, side, target));
    } else if (term.kind === 'binary' && isComparison(term.operator)) {
      const operator: Comparison = sense ? term.operator : OPPOSITES[term.operator];
      this.operands(term);
      out.emit('Cmp_r64_rm64', 'RAX', 'RCX');
      out.jump(`J${(term.isSigned ? SIGNED_JUMPS : UNSIGNED_JUMPS)[operator]}_rel32_64`, target);
    } else {
      this.value(term);
      out.emit('Test_rm64_r64', 'RAX', 'RAX');
      out.jump(sense ? 'Jne_rel32_64' : 'Je_rel32_64', target);
    }
  }

  private choose(test: Term, yes: Term, no: Term, write: (side: Term) => void): void {
    const [otherwise, end] = [new Label(), new Label()];
    this.jumpIf(false, test, otherwise);
    write(yes);
    this.out.jump('Jmp_rel32_64', end);
    this.out.place(otherwise);
    write(no);
    this.out.place(end);
  }

  private value(term: Term): void {
    const { out } = this;
    switch (term.kind) {
      case 'constant':
        return out.emit('Mov_r64_imm64', 'RAX', term.value);
      case 'register':
        return this.register(term.register);
      case 'frame':
        this.register(this.frameRule.register);
        return out.emit('Add_rm64_imm32', 'RAX', this.frameRule.offset);
      case 'load':
        this.value(term.address);
        return out.emit(LOADS[term.size] ?? 'Mov_r64_rm64', term.size === 8 ? 'RAX' : 'EAX', { base: 'RAX' });
      case 'narrow':
        this.value(term.operand);
        if (term.bits === 32 && term.isSigned) return out.emit('Cdqe');
        out.emit('Shl_rm64_imm8', 'RAX', 64 - term.bits);
        return out.emit(term.isSigned ? 'Sar_rm64_imm8' : 'Shr_rm64_imm8', 'RAX', 64 - term.bits);
      case 'binary':
        return this.binary(term);
      case 'choice':
        return this.choose(term.test, term.yes, term.no, (side) => this.value(side));
      case 'unsure':
        return this.giveUp('Jmp_rel32_64');
    }
  }

  private register(register: number): void {
    const { out } = this;
    const home = out.displacedHome(register);
    if (register >= XMM0 && !home) out.emit('Movq_rm64_xmm', 'RAX', `XMM${register - XMM0}` as RegisterName);
    else if (register === RSP) out.emit('Lea_r64_m', 'RAX', out.relativeTo(RSP, 0));
    else out.emit('Mov_r64_rm64', 'RAX', home ?? generalRegister(register));
  }

  private operands({ left, right }: Binary): void {
    const { out } = this;
    if (right.kind === 'constant') {
      this.value(left);
      return out.emit('Mov_r64_imm64', 'RCX', right.value);
    }
    this.value(right);
    out.emit('Push_r64', 'RAX');
    out.mark({ depth: out.state.depth + 8 });
    this.value(left);
    out.emit('Pop_r64', 'RCX');
    out.mark({ depth: out.state.depth - 8 });
  }

  private binary(term: Binary): void {
    const { out } = this;
    const { operator, isSigned } = term;
    this.operands(term);
    if (isComparison(operator)) {
      out.emit('Cmp_r64_rm64', 'RAX', 'RCX');
      out.emit(`Set${(isSigned ? SIGNED_JUMPS : UNSIGNED_JUMPS)[operator]}_rm8`, 'AL');
      out.emit('Movzx_r32_rm8', 'EAX', 'AL');
    } else if (operator === '<<' || operator === '>>') {
      out.emit(operator === '<<' ? 'Shl_rm64_CL' : isSigned ? 'Sar_rm64_CL' : 'Shr_rm64_CL', 'RAX', 'CL');
    } else if (operator === '/' || operator === '%') {
      // The processor can fault on a divisor of 0 or -1.
      out.emit('Lea_r64_m', 'RDX', { base: 'RCX', offset: 1 });
      out.emit('Cmp_rm64_imm8', 'RDX', 1);
      this.giveUp('Jbe_rel32_64');
      if (isSigned) out.emit('Cqo');
      else out.emit('Xor_r32_rm32', 'EDX', 'EDX');
      out.emit(isSigned ? 'Idiv_rm64' : 'Div_rm64', 'RCX');
      if (operator === '%') out.emit('Mov_r64_rm64', 'RAX', 'RDX');
    } else {
      out.emit(`${ARITHMETIC[operator]}_r64_rm64`, 'RAX', 'RCX');
    }
  }

  private giveUp(jump: Opcode): void {
    const { out } = this;
    const exit = new Label();
    out.jump(jump, exit);
    out.outOfLine(() => {
      out.place(exit);
      out.moveStack(this.depth);
      out.jump('Jmp_rel32_64', this.unsure);
    });
  }
}

function isTruthValue(term: Term): boolean {
  if (term.kind === 'choice') return isTruthValue(term.yes) && isTruthValue(term.no);
  if (term.kind === 'constant') return term.value === 0n || term.value === 1n;
  return term.kind === 'unsure' || (term.kind === 'binary' && isComparison(term.operator));
}
