// One place where the DWARF locates a variable, described by the machine values that the location is made of.
import type { DwarfExpression } from '../dwarf/model';
import { rangesHold } from '../dwarf/range-lists';
import { expressionAt } from '../dwarf/read-location';
import { memo } from '../memo';
import type { Instruction } from '../x86/instruction';
import { RBP, registerSize, RSP } from '../x86/registers';
import type { Slot } from '../x86/stack-slots';
import { type Cell, type MachineValue, type MachineValues, registerCell } from '../x86/values';
import { partFor, type Subject } from './subject';

export interface Input {
  readonly value: MachineValue;
  readonly width: number;
}

export interface Sighting {
  readonly index: number;
  /** Undefined when the variable is simply the one input. */
  readonly expression: DwarfExpression | undefined;
  /** Of the subject within what the expression gives. */
  readonly bitOffset: number;
  readonly inputs: readonly Input[];
  /** Equal keys stand for equal bytes, until an input is defined again. */
  readonly key: string;
  /** Set when it is the variable's home in addressable memory, which says nothing about when stores are done. */
  readonly home?: Slot;
  /** It reads memory other than stack slots, so that it holds here only. */
  readonly isPinned: boolean;
}

/** DW_OP_entry_value of a register, in either spelling, then DW_OP_stack_value. */
const BARE_ENTRY_VALUE = /^[af]301..9f$/;
const texts = new WeakMap<DwarfExpression, string>();

export const isConstant = ({ expression }: Sighting): boolean => expression?.shape.kind === 'constant';

export function plainSighting(value: MachineValue, width: number, index: number): Sighting {
  return {
    index,
    expression: undefined,
    bitOffset: 0,
    inputs: [{ value, width }],
    key: `v${value.id}`,
    isPinned: false,
  };
}

function cellOf(values: MachineValues, { shape }: DwarfExpression, index: number, size: number): Cell | undefined {
  if (shape.kind === 'register')
    return shape.register <= 32 && size <= registerSize(shape.register) ? registerCell(shape.register) : undefined;
  const offset =
    shape.kind === 'memory' && size <= 16 ? values.slots.statedOffsetAt(index, shape.base, shape.offset) : undefined;
  return offset === undefined ? undefined : { kind: 'stack', offset, size };
}

export function sightingAt(values: MachineValues, subject: Subject, index: number, view: number): Sighting | undefined {
  const whole = expressionAt(subject.variable, { address: values.code.instructions[index]!.address, view });
  const part = whole && partFor(subject, whole);
  if (!part) return undefined;
  const { 0: expression, 1: bitOffset } = part;
  if (expression.isMarkedUninitialized || expression.isWidenedTest) return undefined;
  // One register for a whole scope holds only inside that scope's own code.
  const { location, scope } = subject.variable;
  const { address } = values.code.instructions[index]!;
  if (
    location.kind === 'fixed' &&
    expression.inputs.registers.length > 0 &&
    expression.shape.kind !== 'memory' &&
    scope !== undefined &&
    !rangesHold(scope.ranges, address)
  )
    return undefined;
  const cell = bitOffset === 0 ? cellOf(values, expression, index, subject.size) : undefined;
  const isHome = cell?.kind === 'stack' && (subject.variable.location.kind === 'fixed' || values.slots.isExposed(cell));
  if (cell) {
    const plain = plainSighting(values.at(cell, index, subject.size), subject.size, index);
    return isHome ? { ...plain, home: cell } : plain;
  }

  const { registers, frameOffsets, readsMemory } = expression.inputs;
  const isFrameRegister = (register: number): boolean => values.slots.statedOffsetAt(index, register, 0) !== undefined;
  const slots = (readsMemory ? frameOffsets : []).flatMap(
    (offset) => values.slots.statedOffsetAt(index, 'frame', offset) ?? [],
  );
  const cells = [
    ...registers.filter((register) => register <= 32 && !isFrameRegister(register)).map(registerCell),
    ...slots.map((offset): Cell => ({ kind: 'stack', offset, size: subject.size <= 4 ? 4 : 8 })),
  ];
  const inputs = cells.map((input): Input => {
    const width = input.kind === 'stack' ? input.size : 8;
    return { value: values.at(input, index, width), width };
  });
  const text = memo(texts, expression, () => Buffer.from(expression.bytes).toString('hex'));
  // A bare entry value is the same value as the register had then, and must not pass for a new one.
  const [passed] = BARE_ENTRY_VALUE.test(text) ? expression.inputs.entryRegisters : [];
  const entry = values.code.blocks[values.code.shape.graph.entry]!.start;
  const key =
    passed === undefined
      ? `${text} ${inputs.map(({ value }) => value.id).join()}`
      : `v${values.at(registerCell(passed), entry, subject.size).id}`;
  return { index, expression, bitOffset, inputs, key, isPinned: readsMemory && slots.length === 0 };
}

function mayChange({ inputs }: DwarfExpression, { writes, stores, flow }: Instruction): boolean {
  if (inputs.readsMemory && (stores || flow === 'call')) return true;
  return writes.some((register) => register === RSP || register === RBP || inputs.registers.includes(register));
}

/** The first sighting in some consecutive instructions of a block, and each that differs from the one before it. */
export function changingSightings(values: MachineValues, subject: Subject, first: number, last: number): Sighting[] {
  const { instructions } = values.code;
  const { variable } = subject;
  const changes: Sighting[] = [];
  let stated: DwarfExpression | undefined;
  let key: string | undefined;
  for (let index = first; index <= last; index++) {
    const before = stated;
    stated = expressionAt(variable, { address: instructions[index]!.address, view: 0 });
    const isLasting = variable.location.kind === 'list' || stated?.shape.kind === 'memory';
    if (stated === before && (!stated || (isLasting && !mayChange(stated, instructions[index - 1]!)))) continue;
    const sighting = sightingAt(values, subject, index, 0);
    if (sighting && sighting.key !== key) changes.push(sighting);
    key = sighting?.key;
  }
  return changes;
}
