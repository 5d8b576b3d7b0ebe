// Finds the targets of a `switch` that the compiler turned into a table.
import type { FileAddress, Module } from '../dwarf/model';
import { countLeading } from '../elf/search';
import { memo } from '../memo';
import type { Instruction } from './instruction';

const MAX_ENTRIES = 4096;
const LOOK_BACK = 16;

function tableAddressIn({ mnemonic, memory, writes }: Instruction, register: number): FileAddress | undefined {
  return mnemonic === 'lea' && memory?.base === 'rip' && writes.includes(register) ? memory.displacement : undefined;
}

function entryCount(before: readonly Instruction[]): number {
  const guard = before.findLastIndex(({ flow }) => flow !== 'next');
  if (before[guard]?.condition !== 'a') return MAX_ENTRIES;
  const test = before.slice(0, guard).findLast(({ mnemonic }) => mnemonic === 'cmp');
  const limit = test?.operands[1];
  return limit?.kind === 'immediate' && limit.value < MAX_ENTRIES ? Number(limit.value) + 1 : MAX_ENTRIES;
}

const referredAddresses = new WeakMap<readonly Instruction[], FileAddress[]>();

function referredToBy(instructions: readonly Instruction[]): FileAddress[] {
  const absolute = instructions.filter(({ memory }) => memory && (memory.base ?? 'rip') === 'rip');
  return absolute.map(({ memory }) => memory!.displacement).sort((a, b) => a - b);
}

/** Undefined when the jump at `index` does not go through a table that can be found. */
export function jumpTableTargets(
  module: Module,
  instructions: readonly Instruction[],
  index: number,
  isInside: (address: FileAddress) => boolean,
): FileAddress[] | undefined {
  const before = instructions.slice(Math.max(0, index - LOOK_BACK), index);
  const read = (table: FileAddress, entrySize: 4 | 8): FileAddress[] | undefined => {
    // Where no test bounds the index, the table ends where the next thing that the code refers to begins.
    const referred = memo(referredAddresses, instructions, () => referredToBy(instructions));
    const next = referred[countLeading(referred, (address) => address <= table)] ?? Infinity;
    const count = entryCount(before);
    const size = Math.min(next - table, count * entrySize);
    const bytes = Buffer.from(module.bytesAt(table, size) ?? []);
    const targets: FileAddress[] = [];
    for (let offset = 0; offset + entrySize <= bytes.length; offset += entrySize) {
      const target = entrySize === 4 ? table + bytes.readInt32LE(offset) : Number(bytes.readBigUInt64LE(offset));
      // A case that cannot happen may point just past the function.
      if (isInside(target)) targets.push(target);
      else if (count === MAX_ENTRIES || offset === 0) break;
    }
    return targets.length > 0 ? [...new Set(targets)] : undefined;
  };

  const recent = [...before, instructions[index]!];
  const straight = recent.slice(before.findLastIndex(({ flow }) => flow !== 'next') + 1);
  const absolute = straight.findLast(({ memory }) => memory?.scale === 8 && memory.base === undefined)?.memory;
  if (absolute) return read(absolute.displacement, 8);

  const load = straight.findLast(({ memory, loads }) => loads && memory?.size === 4 && memory.index !== undefined);
  if (!load?.memory || !straight.some(({ mnemonic }) => mnemonic === 'add')) return undefined;
  // The table's address may have been hoisted out of a loop, so try the nearest candidates first.
  const nearestFirst = [...instructions.slice(0, index).reverse(), ...instructions.slice(index)];
  for (const register of [load.memory.base, load.memory.index]) {
    if (typeof register !== 'number') continue;
    for (const candidate of nearestFirst) {
      const table = tableAddressIn(candidate, register);
      const targets = table === undefined ? undefined : read(table, 4);
      if (targets) return targets;
    }
  }
  return undefined;
}
