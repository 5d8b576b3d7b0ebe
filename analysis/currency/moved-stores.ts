// Stores in the stopped block that scheduling put on the wrong side of the stop.
import { toBytes } from '../dwarf/bytes';
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import { indexesOf } from '../points/instance-code';
import type { Moment } from '../points/place-in-source';
import { type Lane, nodesOf } from '../points/timeline';
import type { Activation } from '../recovery/activation';
import type { Epoch } from '../recovery/epoch';
import { pastAccess } from '../recovery/past-loads';
import { emulatorOf } from '../recovery/roll-ahead';
import type { FlowNode } from '../source/model';
import { lowOf } from '../x86/bits';
import type { MemoryAccess } from '../x86/emulator';

import { lineOf } from './reasons';
import type { Disturbance } from './verdict';

interface Store {
  readonly index: number;
  readonly node: FlowNode;
  /** The source has done it by now. */
  readonly isDue: boolean;
  /** It may also do the work of other statements, or of other iterations. */
  readonly isShared: boolean;
}

function storeAt(
  index: number,
  now: number,
  { moments, model }: Pick<Activation, 'moments' | 'model'>,
): Store | undefined {
  const moment = moments.find(({ timeline }) => !timeline.part.isOutside(index));
  const node = moment?.timeline.part.nodes[index];
  if (!moment || !node || (node === moment.node && moment.progress !== 'before')) return undefined;
  const { timeline, spot } = moment;
  const block = model.code.blockOf(index);
  const { events } = timeline.lanes[block.id]!;
  const own = events.filter(({ step }) => step === node);
  const runs =
    own.length > 0
      ? own
      : events.filter(({ step }) => isRegion(step) && step.starts.length > 0 && step.nodes.has(node));
  const passed = spot.lane.from ? Infinity : spot.lane.block === block ? spot.offset : 0;
  const stores = indexesOf(block).filter((at) => timeline.part.nodes[at] === node && timeline.part.isStore(at));
  // A store that serves several runs is due after the first of them, and early until the last.
  const share = (position: number): number => Math.floor((position * runs.length) / stores.length);
  const first = share(stores.indexOf(index));
  const run = runs[index < now ? Math.max(first, share(stores.indexOf(index) + 1) - 1) : first];
  const isShared =
    own.length < runs.length ||
    stores.length < runs.length ||
    (model.code.instructions[index]!.memory?.size ?? Infinity) > 8 ||
    storesWithoutCode(moment, block.id).length > 0;
  return { index, node, isDue: !run || run.offset < passed, isShared };
}

const withoutCode = new WeakMap<Lane, readonly FlowNode[]>();

/** Statements of a block whose stores are not among its instructions, as when two stores were merged into one. */
function storesWithoutCode({ timeline }: Moment, block: number): readonly FlowNode[] {
  const { part, lanes } = timeline;
  return memo(withoutCode, lanes[block]!, () => {
    const storing = new Set(
      indexesOf(part.code.blocks[block]!).flatMap((index) => (part.isStore(index) && part.nodes[index]) || []),
    );
    const followable = lanes[block]!.events.filter(({ step }) => !isRegion(step) || step.starts.length > 0);
    return followable
      .flatMap((event) => [...nodesOf(event)])
      .filter((node) => node.stores.length > 0 && !storing.has(node) && !part.hasEffects(node));
  });
}

async function lateStores(activation: Activation, stores: readonly Store[]): Promise<Disturbance[]> {
  const emulator = emulatorOf(activation);
  const found: Disturbance[] = [];
  for (let index = activation.place.index; index <= (stores.at(-1)?.index ?? -1); index++) {
    const done = await emulator.run(activation.model.code.instructions[index]!);
    const store = stores.find((late) => late.index === index);
    if (!store) continue;
    const range = done?.access;
    const isKnown = range && !store.isShared && lowOf(done.bits, range.size) !== undefined;
    found.push({
      range,
      state: range && !store.isShared ? 'noncurrent' : 'suspect',
      reason: `the store at line ${lineOf(store.node)} has yet to run`,
      ...(isKnown && { expected: { bytes: toBytes(done.bits.value, range.size), method: 'rolled-ahead' } }),
    });
  }
  // Where two of them meet, the later one is what the source has.
  return found.map((one, position) =>
    found.some((other, at) => at !== position && other.range && one.range && overlaps(one.range, other.range))
      ? { ...one, expected: undefined }
      : one,
  );
}

const overlaps = (a: MemoryAccess, b: MemoryAccess): boolean =>
  a.address < b.address + BigInt(b.size) && b.address < a.address + BigInt(a.size);

/** The statement before this one has a call that was merged with another way's, and is made only after the join. */
function lateCall({ timeline, spot }: Moment): FlowNode | undefined {
  const { part, lanes } = timeline;
  const { block, from, events } = spot.lane;
  if (!from) return undefined;
  const end = lanes[block.id]!.events[0]?.index ?? block.end;
  const isMerged = (index: number): boolean => part.code.instructions[index]!.flow === 'call' && !part.nodes[index];
  if (!indexesOf({ start: block.start, end }).some(isMerged)) return undefined;
  const earlier = [...lanes[from.id]!.events.slice(-1), ...events.slice(0, spot.offset)].flatMap((event) => [
    ...nodesOf(event),
  ]);
  return earlier.find((node) => node.calls.length > 0 && !part.hasEffects(node));
}

/** False only if `movedStores` finds none at the instruction, whatever the machine holds. */
export function mayHaveMovedStores(model: Activation['model'], now: number, moments: readonly Moment[]): boolean {
  const [top] = moments;
  if (!top) return false;
  if (lateCall(top)) return true;
  const block = model.code.blockOf(now);
  const hasMerged = storesWithoutCode(top, block.id).length > 0;
  return indexesOf(block).some((index) => {
    if (!top.timeline.part.isStore(index)) return false;
    const isDue = storeAt(index, now, { moments, model })?.isDue;
    return index < now ? hasMerged || isDue === false : isDue === true;
  });
}

const areMoved = new WeakMap<readonly Moment[], boolean>();

export async function movedStores(epoch: Epoch): Promise<Disturbance[]> {
  const { activation } = epoch;
  const { model, place, moments, around } = activation;
  const [top] = moments;
  if (!top || around.state !== 'stopped') return [];
  if (!memo(areMoved, moments, () => mayHaveMovedStores(model, place.index, moments))) return [];
  const { instructions } = model.code;
  const block = indexesOf(model.code.blockOf(place.index));
  const isCall = (index: number): boolean => instructions[index]!.flow === 'call';
  const first = (block.findLast((index) => index < place.index && isCall(index)) ?? -1) + 1;
  const last = block.find((index) => index >= place.index && isCall(index)) ?? Infinity;
  const indexes = block.filter((index) => index >= first && index < last && top.timeline.part.isStore(index));
  const stores = indexes.flatMap((index) => storeAt(index, place.index, activation) ?? []);

  const found = await lateStores(
    activation,
    stores.filter(({ index, isDue }) => isDue && index >= place.index),
  );
  const call = lateCall(top);
  if (call)
    found.push({ range: undefined, state: 'suspect', reason: `the call at line ${lineOf(call)} may have yet to run` });
  const coming = top.spot.lane.events.slice(top.spot.offset).flatMap((event) => [...nodesOf(event)]);
  const merged = storesWithoutCode(top, model.code.blockOf(place.index).id).find((node) => coming.includes(node));
  for (const index of indexes.filter((at) => at < place.index)) {
    const store = stores.find((known) => known.index === index);
    const isEarly = store?.isDue === false;
    if (
      !isEarly &&
      !(merged && (instructions[index]!.memory?.size ?? 0) > 1 && (!store || store.node.stores.length > 0))
    )
      continue;
    const range = await pastAccess(index, epoch);
    if (isEarly && range && !store.isShared)
      found.push({ range, state: 'noncurrent', reason: `line ${lineOf(store.node)} ran early` });
    else if (isEarly || range)
      found.push({
        range,
        state: 'suspect',
        reason: `line ${lineOf(isEarly ? store.node : merged!)} may have run early`,
      });
  }
  return found;
}
