// Evaluates a location that the DWARF gives for another place in the function.
import type { Sighting } from '../currency/sighting';
import type { Subject } from '../currency/subject';
import { toBytes, toUnsigned } from '../dwarf/bytes';
import { type LocationContext, type LocationResult, readLocation } from '../dwarf/read-location';
import { lowOf } from '../x86/bits';
import { type Cell, type MachineValue, registerCell } from '../x86/values';
import type { Epoch } from './epoch';
import { machineValueIn } from './machine-value';
import { combined, type Found, type Provenance } from './method';

/** The subject's share of what an expression gave, with memory read through the context. */
export async function valueIn(
  result: LocationResult,
  bitOffset: number,
  { piece, size }: Subject,
  context: Pick<LocationContext, 'readMemory'>,
): Promise<Found['value'] | undefined> {
  if (result.kind === 'implicit-pointer') return bitOffset === 0 ? result : undefined;
  const bitSize = piece?.bitSize ?? size * 8;
  const length = Math.ceil((bitOffset + bitSize) / 8);
  let bytes = result.kind === 'bytes' ? result.bytes : undefined;
  if (result.kind === 'memory') bytes = await context.readMemory(result.address, length);
  if (result.kind === 'pieces') {
    let joined = 0n;
    for (const part of result.pieces) {
      const partSize = Math.ceil(part.bitSize / 8);
      const own =
        part.result.kind === 'bytes'
          ? part.result.bytes
          : part.result.kind === 'memory'
            ? await context.readMemory(part.result.address, partSize)
            : undefined;
      if (!own) return undefined;
      joined |= BigInt.asUintN(part.bitSize, toUnsigned(own)) << BigInt(part.bitOffset);
    }
    bytes = toBytes(joined, length);
  }
  if (!bytes || bytes.length < length) return undefined;
  if (!piece) return { kind: 'bytes', bytes };
  return { kind: 'bytes', bytes: toBytes(BigInt.asUintN(bitSize, toUnsigned(bytes) >> BigInt(bitOffset)), size) };
}

export async function evaluateSighting(
  { expression, bitOffset }: Sighting & { expression: object },
  subject: Subject,
  context: LocationContext,
): Promise<Found['value'] | undefined> {
  const length = Math.ceil((bitOffset + (subject.piece?.bitSize ?? subject.size * 8)) / 8);
  return valueIn(await readLocation(expression, length, context), bitOffset, subject, context);
}

/** `replace` gives the machine value to use for each that the location is made of. */
export async function readSighting(
  sighting: Sighting,
  subject: Subject,
  epoch: Epoch,
  replace: (value: MachineValue, width: number) => MachineValue = (value) => value,
): Promise<Found | undefined> {
  const { activation } = epoch;
  const { values, code } = activation.model;
  const { index, expression, inputs } = sighting;
  const text = `The debug information locates this same value of ${subject.variable.name} elsewhere in the function.`;
  const own: Provenance = { method: 'followed', evidence: [{ text, address: activation.addressOf(index) }] };
  if (!expression) {
    const found = await machineValueIn(epoch, replace(inputs[0]!.value, subject.size), subject.size);
    if (!found) return undefined;
    const bits = BigInt.asUintN(subject.piece?.bitSize ?? subject.size * 8, found.bits.value);
    return { ...combined(own, [found]), value: { kind: 'bytes', bytes: toBytes(bits, subject.size) } };
  }

  const present = activation.around.context;
  const { cfa, bias } = present;
  const parts: Provenance[] = [];
  const read = async (
    cell: Cell,
    width: number,
    value = replace(values.at(cell, index, width), width),
  ): Promise<Uint8Array | undefined> => {
    const found = await machineValueIn(epoch, value, width);
    if (found) parts.push(found);
    return found && toBytes(lowOf(found.bits, width)!, width);
  };
  const context: LocationContext = {
    ...present,
    register: async (register) => {
      const offset = values.slots.statedOffsetAt(index, register, 0);
      if (offset !== undefined) return cfa === undefined ? undefined : toBytes(cfa + BigInt(offset), 8);
      return register <= 32 ? read(registerCell(register), 8) : undefined;
    },
    readMemory: async (address, size) => {
      if (code.module.isReadOnly(Number(address - bias))) return present.readMemory(address, size);
      const offset = cfa === undefined ? Infinity : Number(address - cfa);
      const isSlot = [...values.slots.accesses.values()].some((slot) => slot.offset === offset);
      return isSlot && size <= 16 ? read({ kind: 'stack', offset, size }, size) : undefined;
    },
    entryRegister: async (register) => {
      const cell = registerCell(register);
      const entry = code.blocks[code.shape.graph.entry]!.start;
      const value = values.at(cell, entry, 8);
      parts.push({ method: 'entry-value', evidence: [] });
      return (await present.entryRegister(register)) ?? (value.kind === 'entry' ? read(cell, 8, value) : undefined);
    },
    parameterValue: (originId) => present.parameterValue(originId),
  };
  const value = await evaluateSighting({ ...sighting, expression }, subject, context);
  return value && { ...combined(own, parts), value };
}
