// Emulates forward to where the code computes a value that the source has already assigned.
// Sound because the copy takes the path that the process will take, and gives up at anything unknown.
import type { Sighting } from '../currency/sighting';
import { touchesRange } from '../currency/verdict';
import { toBytes } from '../dwarf/bytes';
import type { LocationContext } from '../dwarf/read-location';
import { FLAGS_REGISTER } from '../machine';
import { type Bits, lowOf } from '../x86/bits';
import { Emulator } from '../x86/emulator';
import { conditionHolds } from '../x86/flags';
import type { Activation } from './activation';
import { crossCheck } from './cross-check';
import { blockOf } from './epoch';
import type { Method, Query } from './method';
import { evaluateSighting } from './read-sighting';

const MAX_INSTRUCTIONS = 120;

const wholeBytes = (bits: Bits, size: number): Uint8Array | undefined =>
  lowOf(bits, size) === undefined ? undefined : toBytes(bits.value, size);

export function emulatorOf({ around: { frame, context } }: Activation): Emulator {
  return new Emulator(frame.machine, context.bias, (register) => frame.register(register));
}

/** The instruction that runs after the one at `index`, which the emulator is about to run. */
export async function nextIndex(
  { model: { code }, around }: Activation,
  emulator: Emulator,
  index: number,
): Promise<number | undefined> {
  const { flow, target, condition, address, length, operands, memory } = code.instructions[index]!;
  if (flow === 'next' || flow === 'call') return code.indexAt(address + length);
  if (flow === 'branch') {
    const isTaken = conditionHolds(condition, await emulator.register(FLAGS_REGISTER));
    return isTaken === undefined ? undefined : code.indexAt(isTaken ? target! : address + length);
  }
  if (flow !== 'jump') return undefined;
  if (target !== undefined) return code.indexAt(target);
  const [operand] = operands;
  const bits =
    operand?.kind === 'register'
      ? await emulator.register(operand.register)
      : memory && (await emulator.operandIn(code.instructions[index]!));
  const destination = bits && lowOf(bits, 8);
  return destination === undefined ? undefined : code.indexAt(Number(destination - around.context.bias));
}

/** gcc can bind a variable, after a join, to what a later statement computes for another one. */
function isAnothersResult({ track, version }: Query, { inputs }: Sighting): boolean {
  const { code, nodes } = track.story.timeline.part;
  return inputs.some(({ value }) => {
    const author = version.kind === 'join' && value.kind === 'defined' ? nodes[value.index] : undefined;
    return author?.successors.length === 1 && !code.instructions[value.index]!.loads && !track.versions.changes(author);
  });
}

export const rollAhead: Method = async (query) => {
  const { track, version, epoch } = query;
  const { activation } = epoch;
  const { code, values, attribution } = activation.model;
  const { subject } = track;
  const witnesses = track
    .witnessesOf(version)
    .filter(
      ({ index, isPinned }) => !isPinned && (index >= epoch.index || code.blockOf(index) !== code.blockOf(epoch.index)),
    )
    .filter((witness) => !isAnothersResult(query, witness));
  if (epoch.crossing || activation.around.state !== 'stopped' || witnesses.length === 0) return undefined;
  const emulator = emulatorOf(activation);
  const isDisturbed = (address: bigint, size: number): boolean =>
    activation.disturbances?.some((found) => found.range !== undefined && touchesRange(found, address, size)) ?? false;
  const context: LocationContext = {
    ...activation.around.context,
    register: async (register) => {
      const bits = await emulator.register(register);
      return wholeBytes(bits, 16) ?? wholeBytes(bits, 8) ?? wholeBytes(bits, 4);
    },
    readMemory: async (address, size) =>
      isDisturbed(address, size) ? undefined : wholeBytes(await emulator.load({ address, size }), size),
  };
  let index: number | undefined = epoch.index;
  for (let count = 0; index !== undefined && count < MAX_INSTRUCTIONS; count++) {
    for (const sighting of witnesses.filter((witness) => witness.index === index)) {
      const [cell] = sighting.expression ? [] : values.holders(sighting.inputs[0]!.value, index, subject.size);
      const held =
        cell?.kind === 'register'
          ? await emulator.register(cell.register)
          : cell && context.cfa !== undefined
            ? await emulator.load({ address: context.cfa + BigInt(cell.offset), size: cell.size })
            : undefined;
      const bytes = held && !subject.piece ? wholeBytes(held, subject.size) : undefined;
      const value = bytes
        ? ({ kind: 'bytes', bytes } as const)
        : sighting.expression &&
          (await evaluateSighting({ ...sighting, expression: sighting.expression }, subject, context));
      if (!value || (await crossCheck(query, sighting, value)) !== 'stands') continue;
      const line = attribution.rows[index]?.line || undefined;
      const text = `The code computes it ${count} instructions from here. Those were run on a copy of the registers.`;
      return { value, method: 'rolled-ahead', evidence: [{ text, line, address: activation.addressOf(index) }] };
    }
    const next = await nextIndex(activation, emulator, index);
    await emulator.run(code.instructions[index]!);
    // Coming round to its definition would make another value of the same version.
    const isAgain =
      next !== undefined &&
      next === code.blockOf(next).start &&
      code.blockOf(next).id === (version.kind === 'event' ? version.event.lane.block.id : blockOf(version));
    index =
      isAgain && (count > 0 || activation.place.towards === undefined || version.kind === 'join') ? undefined : next;
  }
  return undefined;
};
