// Tells what memory held at an earlier statement, from the code's own loads. Sound because the load's address is
// recovered too, and the source has no store or call between the load and that statement.
import type { Story } from '../currency/track';
import type { Version } from '../currency/versions';
import { toBytes } from '../dwarf/bytes';
import { memo } from '../memo';
import { indexesOf } from '../points/instance-code';
import type { Spot } from '../points/timeline';
import { type Bits, bitsOf, UNKNOWN } from '../x86/bits';
import { accessOf, type MemoryAccess } from '../x86/emulator';
import { type MachineValue, type MachineValues, registerCell } from '../x86/values';
import type { Epoch } from './epoch';
import { machineValueIn } from './machine-value';
import { combined, type Provenance } from './method';

export interface Load {
  readonly index: number;
  readonly result: MachineValue;
  readonly width: number;
}

const PLAIN_LOAD = /^v?(mov|movzx|movsx|movsxd|movd|movq|movss|movsd|mov[au]p[sd]|movdq[au])$/;
const MAX_LOADS_TRIED = 48;
const byStory = new WeakMap<Story, Map<Version, Load[]>>();

/** The state of the source's memory that an instruction sees, if only one is possible. */
function memorySeenBy({ timeline, memory }: Story, index: number): Version | undefined {
  const { code, nodes } = timeline.part;
  const lane = timeline.lanes[code.blockOf(index).id]!;
  const node = nodes[index];
  const runs = lane.events.filter(({ step }) => step === node);
  // A statement may load again after its own call or store.
  const isSimple =
    node && !node.isCompound && node.calls.length === 0 && node.stores.length <= 1 && !node.hasUnknownEffects;
  const writes = (at: number): boolean => code.instructions[at]!.flow === 'call' || timeline.part.isStore(at);
  const isFirst = (): boolean => !node!.isCompound && !indexesOf({ start: runs[0]!.index, end: index }).some(writes);
  if (runs.length === 1 && (isSimple || isFirst())) return memory.at(runs[0]!);
  const isQuiet = memory.in(lane).length === 0 && (!node || isSimple);
  return isQuiet && lane.events.length > 0 ? memory.at({ lane, offset: 0 }) : undefined;
}

function findLoads(story: Story): Map<Version, Load[]> {
  const { part } = story.timeline;
  const { values } = part.whole;
  const found = new Map<Version, Load[]>();
  part.code.instructions.forEach(({ loads, mnemonic, memory, operands: [target] }, index) => {
    if (!loads || !memory || !part.isOwn(index) || target?.kind !== 'register' || !PLAIN_LOAD.test(mnemonic)) return;
    if (target.isHighByte || target.register < 0 || memory.size > 16 || values.slots.isBookkeeping(index)) return;
    const version = part.code.shape.isReachable(part.code.blockOf(index).id) ? memorySeenBy(story, index) : undefined;
    const result = version && values.after(registerCell(target.register), index, memory.size);
    if (result) memo(found, version, () => []).push({ index, result, width: memory.size });
  });
  return found;
}

/** The loads that have run by the instruction at `now`, and saw memory as the source has it at a spot. */
export function loadsFor(story: Story, spot: Spot, now: number): Load[] {
  const { code } = story.timeline.part;
  const loads = memo(byStory, story, () => findLoads(story)).get(story.memory.at(spot)) ?? [];
  return loads.filter(({ index }) => index !== now && code.dominates(index, now));
}

/** The values from which an instruction's address is made, but for those that are tied to the frame. */
export function addressInputs(
  values: MachineValues,
  index: number,
): { register: number; value: MachineValue; width: number }[] {
  const { memory } = values.code.instructions[index]!;
  return [memory?.base, memory?.index].flatMap((register) =>
    typeof register === 'number' && values.slots.offsetAt(index, register, 0) === undefined
      ? [{ register, value: values.at(registerCell(register), index, 8), width: 8 }]
      : [],
  );
}

/** Where an instruction that has run loaded or stored. */
export async function pastAccess(index: number, epoch: Epoch): Promise<MemoryAccess | undefined> {
  const { model, around } = epoch.activation;
  const { cfa, bias } = around.context;
  const known = new Map<number, Bits | undefined>();
  for (const { register, value } of addressInputs(model.values, index))
    known.set(register, (await machineValueIn(epoch, value, 8))?.bits);
  const read = (register: number): Bits => {
    const offset = model.values.slots.offsetAt(index, register, 0);
    return offset !== undefined && cfa !== undefined
      ? bitsOf(cfa + BigInt(offset), 8)
      : (known.get(register) ?? UNKNOWN);
  };
  return accessOf(model.code.instructions[index]!, read, bias);
}

export async function loadedAt(
  story: Story,
  spot: Spot,
  epoch: Epoch,
  { address, size }: MemoryAccess,
): Promise<(Provenance & { bytes: Uint8Array }) | undefined> {
  const loads = loadsFor(story, spot, epoch.index).filter(({ width }) => width >= size);
  loads.sort((a, b) => Math.abs(a.index - indexOf(spot)) - Math.abs(b.index - indexOf(spot)));
  for (const { index, result, width } of loads.slice(0, MAX_LOADS_TRIED)) {
    const access = await pastAccess(index, epoch);
    const offset = access ? address - access.address : -1n;
    const found = offset >= 0n && Number(offset) + size <= width && (await machineValueIn(epoch, result, width));
    if (!found) continue;
    const evidence = [{ text: 'The code loaded that same memory.', address: epoch.activation.addressOf(index) }];
    const bytes = toBytes(BigInt.asUintN(size * 8, found.bits.value >> (offset * 8n)), size);
    return { ...combined({ method: 'followed', evidence }, [found]), bytes };
  }
  return undefined;
}

const indexOf = ({ lane, offset }: Spot): number => lane.events[offset]?.index ?? lane.block.start;
