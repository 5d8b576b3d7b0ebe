// Gets the bytes of a machine value: from a place that still holds it, from a probe, from the caller, or by
// redoing or undoing an instruction. Sound because a value's definition dominates every place that holds it, so
// that the latest passing of any of them saw the same run of that definition.
import { FLAGS_REGISTER } from '../machine';
import { type Bits, bitsOf, bitsOfBytes, lowOf, UNKNOWN } from '../x86/bits';
import { accessOf, execute } from '../x86/emulator';
import { registerName, registerSize, RSP } from '../x86/registers';
import { type Cell, type MachineValue, type MachineValues, registerCell } from '../x86/values';
import type { Capture } from './captures';
import { type Epoch, presentOf } from './epoch';
import { inversionsOf } from './inversion';
import { combined, type Provenance } from './method';

export interface FoundBits extends Provenance {
  readonly bits: Bits;
}

interface Wanted {
  readonly value: MachineValue;
  readonly width: number;
  readonly epoch: Epoch;
  /** How many more instructions may be redone or undone. */
  readonly depth: number;
}

type Way = (wanted: Wanted) => Promise<FoundBits | undefined>;

const MAX_DEPTH = 12;

export const cellName = (cell: Cell): string =>
  cell.kind === 'register'
    ? registerName(cell.register)
    : `the stack at CFA${cell.offset < 0 ? '' : '+'}${cell.offset}`;

const isWhole = (bits: Bits, { value, width }: Wanted): boolean =>
  value.cell.kind === 'register' && value.cell.register === FLAGS_REGISTER
    ? bits.known !== 0n
    : lowOf(bits, width) !== undefined;

/** The latest passing of a probe within an epoch, provided that no later one can have been missed. */
export async function latestCapture(
  epoch: Epoch,
  index: number,
  counts: (capture: Capture) => boolean = () => true,
): Promise<{ capture: Capture | undefined; completeSince: number } | undefined> {
  const history = await epoch.activation.history(index);
  if (history.state !== 'watched') {
    epoch.activation.missedProbes.add(history.state);
    return undefined;
  }
  const { captures, completeSince } = history;
  const capture = captures.findLast((candidate) => candidate.time <= epoch.time && counts(candidate));
  return { capture: capture && capture.time > completeSince ? capture : undefined, completeSince };
}

const stillHeld: Way = async (wanted) => {
  const { value, width, epoch } = wanted;
  const { activation, crossing } = epoch;
  const { values, code } = activation.model;
  if (crossing) {
    for (const cell of values.holdersLeaving(value, crossing.from, width)) {
      const joined = values.at(cell, code.blocks[crossing.block]!.start, width);
      const found =
        joined === value
          ? undefined
          : await find({ ...wanted, value: joined, epoch: crossing.later, depth: Math.min(wanted.depth, 1) });
      if (found) return found;
    }
    return undefined;
  }
  for (const cell of values.holders(value, epoch.index, width)) {
    const bits = bitsOfBytes((await activation.read(cell))?.subarray(0, width));
    if (isWhole(bits, wanted))
      return { bits, method: 'followed', evidence: [{ text: `A copy is still in ${cellName(cell)}.` }] };
  }
  return undefined;
};

const captured: Way = async (wanted) => {
  const { value, width, epoch } = wanted;
  const { activation } = epoch;
  const { values, code, attribution } = activation.model;
  for (const index of activation.around.probed) {
    if (!code.dominates(index, epoch.index) || (index === epoch.index && !epoch.isPastIndex)) continue;
    if (!values.isDefinedBefore(value, index)) continue;
    for (const cell of values.holders(value, index, width)) {
      const latest = await latestCapture(epoch, index);
      if (latest && !latest.capture) activation.missedProbes.add('unwatched');
      const bits = bitsOfBytes(latest?.capture?.read(cell)?.subarray(0, width));
      if (!isWhole(bits, wanted)) continue;
      const line = attribution.rows[index]?.line || undefined;
      const text = `A probe saved ${cellName(cell)}${line ? ` at line ${line}` : ''}, before it was overwritten.`;
      return { bits, method: 'captured', evidence: [{ text, line, address: activation.addressOf(index) }] };
    }
  }
  return undefined;
};

const passedIn: Way = async (wanted) => {
  const { cell, kind } = wanted.value;
  if (kind !== 'entry' || cell.kind !== 'register' || cell.register === FLAGS_REGISTER) return undefined;
  const { around } = wanted.epoch.activation;
  const own: Provenance = {
    method: 'entry-value',
    evidence: [{ text: `It is what the caller passed in ${cellName(cell)}.` }],
  };
  const bits = bitsOfBytes((await around.context.entryRegister(cell.register))?.subarray(0, wanted.width));
  if (isWhole(bits, wanted)) return { ...own, bits };
  const caller = wanted.depth > 0 ? await around.directCaller() : undefined;
  if (!caller) return undefined;
  const value = caller.model.values.at(cell, caller.place.index, wanted.width);
  const found = await find({ value, width: wanted.width, epoch: presentOf(caller), depth: wanted.depth - 2 });
  return found && { ...combined(own, [found]), bits: found.bits };
};

/** The registers that an instruction reads, each with as many bytes as it uses. */
export function operandsRead(values: MachineValues, index: number, width: number): { cell: Cell; width: number }[] {
  const { reads, operands, memory, mnemonic, loads } = values.code.instructions[index]!;
  const [target] = operands;
  const isScalar = /s[sd](2s[sdi])?$|^v?mov[dq]$/.test(mnemonic);
  const widthOf = (register: number): number => {
    const size = registerSize(register);
    if (size === 16)
      return isScalar ? (/sd(2s[si])?$|q$/.test(mnemonic) ? 8 : 4) : /^v?p?(and|or|xor)/.test(mnemonic) ? width : 16;
    if (memory?.base === register || memory?.index === register)
      return mnemonic === 'lea' && target?.kind === 'register' ? target.size : 8;
    const uses = operands.flatMap((use) =>
      use.kind === 'register' && use.register === register ? [use.size + Number(use.isHighByte)] : [],
    );
    if (uses.length > 0) return Math.max(...uses);
    if (register === FLAGS_REGISTER) return 8;
    return mnemonic === 'cdq' || mnemonic === 'cdqe' ? 4 : target && target.kind !== 'immediate' ? target.size : 8;
  };
  const slot = loads ? values.slots.accesses.get(index) : undefined;
  const isFrameRegister = (register: number): boolean =>
    register === RSP || values.slots.offsetAt(index, register, 0) !== undefined;
  return [
    ...reads
      .filter((register) => !isFrameRegister(register))
      .map((register) => ({ cell: registerCell(register), width: widthOf(register) })),
    ...(slot && slot.size <= 16 ? [{ cell: { kind: 'stack', ...slot } as const, width: slot.size }] : []),
  ];
}

/** Its result depends only on registers, stack slots and constants. */
export function isRedoable(values: MachineValues, { kind, index }: MachineValue): boolean {
  const { flow, loads, memory } = values.code.instructions[index]!;
  return (
    kind === 'defined' && flow === 'next' && (!loads || values.slots.accesses.has(index) || memory?.base === 'rip')
  );
}

const redone: Way = async (wanted) => {
  const { value, epoch, depth } = wanted;
  const { activation } = epoch;
  const { values, code } = activation.model;
  if (depth <= 0 || !isRedoable(values, value)) return undefined;
  const { index, cell } = value;
  const instruction = code.instructions[index]!;
  const { bias, cfa } = activation.around.context;
  const registers = new Map<number, Bits>();
  const parts: FoundBits[] = [];
  let loaded = UNKNOWN;
  for (const input of operandsRead(values, index, wanted.width)) {
    const part = await find({
      value: values.at(input.cell, index, input.width),
      width: input.width,
      epoch,
      depth: depth - 1,
    });
    if (!part) continue;
    parts.push(part);
    if (input.cell.kind === 'register') registers.set(input.cell.register, part.bits);
    else loaded = part.bits;
  }
  const read = (register: number): Bits => {
    const offset = values.slots.offsetAt(index, register, 0);
    return offset === undefined || cfa === undefined
      ? (registers.get(register) ?? UNKNOWN)
      : bitsOf(cfa + BigInt(offset), 8);
  };
  const { memory } = instruction;
  if (instruction.loads && memory?.base === 'rip' && code.module.isReadOnly(memory.displacement))
    loaded = bitsOfBytes(code.module.bytesAt(memory.displacement, memory.size));
  const step = execute(instruction, read, loaded, bias);
  const isExactSlot =
    cell.kind === 'stack' &&
    cfa !== undefined &&
    accessOf(instruction, read, bias)?.address === cfa + BigInt(cell.offset) &&
    (memory?.size ?? 8) >= wanted.width;
  const bits = cell.kind === 'register' ? step.results.get(cell.register) : isExactSlot ? step.stored : undefined;
  if (!bits || !isWhole(bits, wanted)) return undefined;
  const isAhead = !values.isDefinedBefore(value, epoch.index) && !epoch.crossing;
  const text = `It is the result of the ${instruction.mnemonic} instruction, worked out from its operands.`;
  const own: Provenance = {
    method: isAhead ? 'rolled-ahead' : 'followed',
    evidence: [{ text, address: activation.addressOf(index) }],
  };
  return { ...combined(own, parts), bits };
};

const undone: Way = async ({ value, width, epoch, depth }) => {
  if (depth < MAX_DEPTH - 2) return undefined;
  const { activation } = epoch;
  for (const inversion of inversionsOf(activation.model.values, value, width, epoch.index)) {
    const part = (operand: MachineValue): Promise<FoundBits | undefined> =>
      find({ value: operand, width, epoch, depth: depth - 1 }, [stillHeld, captured, undone]);
    const result = await part(inversion.result);
    const other = result && inversion.other && (await part(inversion.other));
    if (!result || (inversion.other && !other)) continue;
    const { mnemonic } = activation.model.code.instructions[inversion.index]!;
    const evidence = [
      { text: `A later ${mnemonic} instruction was undone.`, address: activation.addressOf(inversion.index) },
    ];
    const bits = bitsOf(inversion.undo(result.bits.value, other ? other.bits.value : 0n), width);
    return { ...combined({ method: 'followed', evidence }, other ? [result, other] : [result]), bits };
  }
  return undefined;
};

const WAYS: readonly Way[] = [stillHeld, passedIn, captured, redone, undone];

async function find(asked: Wanted, ways = WAYS): Promise<FoundBits | undefined> {
  const { value, width } = asked;
  const { activation } = asked.epoch;
  const { code, values } = activation.model;
  const epoch = asked.epoch.latestFor(value.kind === 'entry' ? undefined : code.blockOf(value.index).id);
  const key = `${value.id} ${width} ${asked.depth} ${ways.length}`;
  return epoch.cached(key, async () => {
    activation.steps++;
    if (activation.isExhausted) return undefined;
    // A value that is yet to be defined can be worked out only while its operands stay as they are now.
    const isPast =
      values.isDefinedBefore(value, epoch.index) || (epoch.crossing !== undefined && value.index === epoch.index);
    const isSameLoop =
      code.shape.loopOf(code.blockOf(value.index).id) === code.shape.loopOf(code.blockOf(epoch.index).id);
    for (const way of isPast ? ways : isSameLoop ? [redone] : []) {
      const found = await way({ ...asked, epoch });
      if (found) return found;
    }
    if (width !== 8 || !values.isZeroExtended(value)) return undefined;
    const low = await find({ ...asked, value: values.after(value.cell, value.index, 4), width: 4 }, ways);
    return low && { ...low, bits: bitsOf(lowOf(low.bits, 4), 8) };
  });
}

export function machineValueIn(epoch: Epoch, value: MachineValue, width: number): Promise<FoundBits | undefined> {
  return find({ value, width, epoch, depth: MAX_DEPTH });
}
