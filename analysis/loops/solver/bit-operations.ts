// The meaning of the instructions that the algebra leaves opaque, and of the branches that lead to a block.
import { FLAGS_REGISTER } from '../../machine';
import { RAX } from '../../x86/registers';
import { cellKey, type MachineValue, registerCell } from '../../x86/values';
import type { MachineTerms } from '../terms/machine-terms';
import type { Operator } from '../terms/operators';
import { type Term, termOf, unknownAbove } from '../terms/term';

const OPERATIONS: Readonly<Record<string, Operator>> = {
  and: 'and',
  or: 'or',
  xor: 'xor',
  test: 'and',
  shl: 'shl',
  shr: 'lshr',
  sar: 'ashr',
  shlx: 'shl',
  shrx: 'lshr',
  sarx: 'ashr',
};
const OPPOSITES: Readonly<Record<string, string>> = { ne: 'e', ge: 'l', le: 'g', ae: 'b', be: 'a', ns: 's' };
const MAX_GUARDS = 16;

function sizeAt({ code }: MachineTerms, index: number): number | undefined {
  const { operands } = code.instructions[index]!;
  const [first] = operands;
  const isPlain = operands.every(
    (operand) => operand.kind !== 'register' || (operand.size <= 8 && !operand.isHighByte),
  );
  return isPlain && first && first.kind !== 'immediate' && first.size <= 8 ? first.size : undefined;
}

/** Right in the low bits that the instruction works on. */
function resultAt(machine: MachineTerms, index: number, size: number): Term | undefined {
  const { mnemonic, operands, condition } = machine.code.instructions[index]!;
  const bits = size * 8;
  const operator = Object.hasOwn(OPERATIONS, mnemonic) ? OPERATIONS[mnemonic] : undefined;
  const isShift = operator?.includes('sh');
  const a = machine.operandAt(index, Math.max(0, operands.length - 2), size);
  const b = machine.operandAt(index, operands.length - 1, isShift ? 1 : size);
  if (operator && a && b)
    return a
      .wrapped(bits, operator !== 'lshr')
      .operated(operator, isShift ? b.wrapped(size === 8 ? 6 : 5, false) : b.wrapped(bits, true));
  const carry = /^(adc|sbb)$/.test(mnemonic) ? truthAt(machine, index, 'b') : undefined;
  if (carry && a && b) return a.plus(b.plus(carry).times(mnemonic === 'adc' ? 1 : -1));
  const truth = condition === undefined ? undefined : truthAt(machine, index, condition);
  if (mnemonic.startsWith('set')) return truth;
  return mnemonic.startsWith('cmov') && truth && a && b ? b.minus(a).times(truth).plus(a) : undefined;
}

/** 1 where a condition holds of the flags before an instruction, and otherwise 0. */
function truthAt(machine: MachineTerms, index: number, given: string): Term | undefined {
  const { code, values } = machine;
  const flags = values.at(registerCell(FLAGS_REGISTER), index, 8);
  const size = flags.kind === 'defined' ? sizeAt(machine, flags.index) : undefined;
  if (!size) return undefined;
  const { mnemonic } = code.instructions[flags.index]!;
  const [a, b] = /^(cmp|sub)$/.test(mnemonic)
    ? [0, 1].map((position) => machine.operandAt(flags.index, position, size))
    : /^(test|and|or|xor)$/.test(mnemonic)
      ? [resultAt(machine, flags.index, size), termOf(0)]
      : [];
  if (!a || !b) return undefined;
  const less = (left: Term, right: Term, isSigned: boolean): Term =>
    left.wrapped(size * 8, isSigned).operated(isSigned ? 'slt' : 'ult', right.wrapped(size * 8, isSigned));
  const truths: Record<string, Term> = {
    e: less(a.minus(b), termOf(1), false),
    s: less(a.minus(b), termOf(0), true),
    l: less(a, b, true),
    g: less(b, a, true),
    b: less(a, b, false),
    a: less(b, a, false),
  };
  return OPPOSITES[given] ? termOf(1).minus(truths[OPPOSITES[given]]!) : truths[given];
}

/** All of the value's register, in terms of the operands of the instruction that made it. */
export function meaningOf(machine: MachineTerms, value: MachineValue): Term | undefined {
  const { kind, cell, index } = value;
  if (kind !== 'defined' || cell.kind !== 'register') return undefined;
  const { mnemonic, operands } = machine.code.instructions[index]!;
  if (mnemonic === 'cdq')
    return machine
      .loosened(machine.at(registerCell(RAX), index, 4))
      .wrapped(32, true)
      .operated('ashr', termOf(31))
      .wrapped(32, false);
  const [size, written] = [sizeAt(machine, index), machine.values.cellOf(operands[0], index, 8)];
  if (!size || !written || cellKey(written) !== cellKey(cell) || mnemonic === 'test') return undefined;
  const result = resultAt(machine, index, size)?.wrapped(size * 8, false);
  return size < 4 ? result?.plus(unknownAbove(size * 8, value)) : result;
}

/** Terms that are 0 whenever the block runs, by the branches that alone lead to it or to its loop. Nearest first. */
export function guardsOf(machine: MachineTerms, block: number): Term[] {
  const { code } = machine;
  const { shape } = code;
  const guards: Term[] = [];
  for (let id = block; id >= 0 && id !== shape.graph.entry && guards.length < MAX_GUARDS; id = shape.dominator[id]!) {
    const [from, another] = shape.livePredecessors(id).filter((way) => !shape.dominates(id, way));
    if (from === undefined || another !== undefined || shape.graph.successors[from]!.length !== 2) continue;
    const index = code.blocks[from]!.end - 1;
    const { flow, target, condition = '' } = code.instructions[index]!;
    const [isTaken, isFallen] = [code.indexAt(target ?? -1), index + 1].map((next) => next === code.blocks[id]!.start);
    const truth = flow === 'branch' && isTaken !== isFallen ? truthAt(machine, index, condition) : undefined;
    if (truth) guards.push(isTaken ? truth.minus(1) : truth);
  }
  return guards;
}
