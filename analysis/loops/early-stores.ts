// A vector store also does the work of the later iterations in flight, which the source has yet to run.
import { mayWriteMemory } from '../currency/aliases';
import { lineOf } from '../currency/reasons';
import type { Disturbance } from '../currency/verdict';
import { indexesOf } from '../points/instance-code';
import type { Moment } from '../points/place-in-source';
import type { Epoch } from '../recovery/epoch';
import { evaluate } from '../recovery/loop-relation';
import { type Pass, passIn } from './passes';
import { MATCHED_BITS } from './proof/footprints';
import { relationsOf } from './relations';

/** The stores that the pass has done before an instruction. */
function storesBefore({ moment: { timeline }, event, loop }: Pass, now: number): number[] {
  const { part } = timeline;
  const first = event.lane.events.findLast(
    ({ step, offset }) => offset < event.offset && 'starts' in step && step.starts.length === 0,
  );
  const isInLoop = (index: number): boolean => loop.members.has(part.nodes[index]?.id ?? loop.header);
  return indexesOf({ start: first?.index ?? part.code.blockOf(now).start, end: now }).filter(
    (index) => part.isStore(index) && isInLoop(index),
  );
}

/** In a reordered nest, earlier outer iterations have yet to finish, and later ones have begun. */
function reorderedStores(moments: readonly Moment[], now: number): Disturbance[] {
  return moments.flatMap(({ timeline: { seams, part }, node }) =>
    [...seams.jams, ...seams.swaps].flatMap(({ inner, outer, blocks }): Disturbance[] => {
      const isInside = node && inner.members.has(node.id) && blocks.has(part.code.blockOf(now).id);
      const reason = `iterations of the loop at line ${lineOf(part.source.nodes[outer.header]!)} are run in another order`;
      return isInside && part.flow.membersOf(outer).some(mayWriteMemory)
        ? [{ state: 'suspect', reason, range: undefined }]
        : [];
    }),
  );
}

export function hasEarlyStores(moments: readonly Moment[], now: number): boolean {
  const pass = passIn(moments);
  return (pass !== undefined && storesBefore(pass, now).length > 0) || reorderedStores(moments, now).length > 0;
}

export async function earlyStores(epoch: Epoch): Promise<Disturbance[]> {
  const { moments, place, around } = epoch.activation;
  const pass = around.state === 'gone' ? undefined : passIn(moments);
  const stores = pass ? storesBefore(pass, place.index) : [];
  const found = reorderedStores(moments, place.index);
  if (!pass || stores.length === 0 || found.length > 0) return found;
  const { timeline } = pass.moment;
  const { machine, proofs } = relationsOf(timeline).analysis;
  const mentions = proofs.mentionsBeside(pass.event, pass.loop).filter(({ isStore }) => isStore);
  for (const index of stores) {
    const [term, node] = [machine.addressAt(index), timeline.part.nodes[index]];
    const address = term && (await evaluate(timeline, term, 64, epoch));
    const isEarly = Array.from({ length: timeline.part.code.instructions[index]!.memory?.size ?? 0 }, () => true);
    const offsets = mentions.map(
      ({ address: own }) => term && own?.minus(machine.loosened(term)).low(MATCHED_BITS).constant,
    );
    mentions.forEach(({ size, event }, at) => {
      const offset = Number(offsets[at] ?? -size);
      if (event.offset < pass.event.offset) isEarly.fill(false, Math.max(0, offset), Math.max(0, offset + size));
    });
    const isSure = offsets.some((offset) => offset !== undefined);
    const line = node ? `line ${lineOf(node)}` : 'a store';
    const doubt = isSure
      ? ({ state: 'noncurrent', reason: `${line} ran early, for a later iteration` } as const)
      : ({ state: 'suspect', reason: `${line} may have run early, for a later iteration` } as const);
    if (address === undefined) found.push({ ...doubt, state: 'suspect', range: undefined });
    for (let start = isEarly.indexOf(true); start >= 0 && address !== undefined;) {
      const end = [...isEarly, false].indexOf(false, start);
      found.push({ ...doubt, range: { address: address + BigInt(start), size: end - start } });
      start = isEarly.indexOf(true, end);
    }
  }
  return found;
}
