// Finds later instructions from whose result an operand can be worked back.
import { maskOf } from '../x86/bits';
import type { Instruction } from '../x86/instruction';
import { type Cell, type MachineValue, type MachineValues, registerCell } from '../x86/values';

export interface Inversion {
  readonly index: number;
  readonly result: MachineValue;
  /** The other operand, when it is not a constant. */
  readonly other: MachineValue | undefined;
  undo(result: bigint, other: bigint): bigint;
}

type Undo = Inversion['undo'];

const MAX_INSTRUCTIONS = 400;
const ONE_OPERAND: Record<string, Undo> = {
  inc: (result) => result - 1n,
  dec: (result) => result + 1n,
  neg: (result) => -result,
  not: (result) => ~result,
};
const FIRST_OPERAND: Record<string, Undo> = {
  add: (result, other) => result - other,
  sub: (result, other) => result + other,
  xor: (result, other) => result ^ other,
};
const SECOND_OPERAND: Record<string, Undo> = { ...FIRST_OPERAND, sub: (result, other) => other - result };

/** Each way of undoing an instruction: the operand that it gives, the other one, and the sum. */
function waysToUndo(values: MachineValues, index: number, width: number): [Cell | undefined, Cell | undefined, Undo][] {
  const { mnemonic, operands, memory }: Instruction = values.code.instructions[index]!;
  const [first, second] = operands.map((operand) => values.cellOf(operand, index, width));
  if (mnemonic === 'lea') {
    if (!memory || memory.isExotic || typeof memory.base !== 'number') return [];
    const [base, scaled] = [
      registerCell(memory.base),
      memory.index === undefined ? undefined : registerCell(memory.index),
    ];
    const undo =
      (scale: number): Undo =>
      (result, other) =>
        result - BigInt(memory.displacement) - other * BigInt(scale);
    return [
      [base, scaled, undo(memory.scale)],
      [memory.scale === 1 ? scaled : undefined, base, undo(1)],
    ];
  }
  const [alone, undo] = [ONE_OPERAND[mnemonic], FIRST_OPERAND[mnemonic]];
  if (alone) return [[first, undefined, alone]];
  const operand = operands[1];
  if (undo && operand?.kind === 'immediate') return [[first, undefined, (result) => undo(result, operand.value)]];
  return undo && first && second
    ? [
        [first, second, undo],
        [second, first, SECOND_OPERAND[mnemonic]!],
      ]
    : [];
}

/** Those that have run, since the value was defined, on every path to the instruction at `now`. */
export function inversionsOf(values: MachineValues, value: MachineValue, width: number, now: number): Inversion[] {
  const { code } = values;
  const found: Inversion[] = [];
  let [block, index, budget] = [code.blockOf(now), now - 1, MAX_INSTRUCTIONS];
  while (width <= 8 && budget-- > 0) {
    if (index < block.start) {
      const above = code.blocks[code.shape.dominator[block.id]!];
      if (!above) break;
      [block, index] = [above, above.end - 1];
    }
    if (!values.isDefinedBefore(value, index)) break;
    const target = code.instructions[index]!.operands[0];
    const cell = target?.kind === 'register' && target.size >= width ? values.cellOf(target, index, width) : undefined;
    for (const [given, otherCell, undo] of cell ? waysToUndo(values, index, width) : []) {
      if (!given || values.at(given, index, width) !== value) continue;
      const other = otherCell && values.at(otherCell, index, width);
      const result = values.after(cell!, index, width);
      if (other !== value) found.push({ index, result, other, undo: (a, b) => undo(a, b) & maskOf(width) });
    }
    index--;
  }
  return found;
}
