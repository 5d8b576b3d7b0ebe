// Settles which of the versions that meet at a join is the expected one, from probes on the edges into it.
// Sound because every way in is watched, so that the latest passing is the one by which this activation came.
import { FLAGS_REGISTER } from '../machine';
import { bitsOfBytes } from '../x86/bits';
import { conditionHolds } from '../x86/flags';
import type { MachineFunction } from '../x86/machine-function';
import { registerCell } from '../x86/values';
import type { Capture, ProbeRead } from './captures';
import { Epoch } from './epoch';
import { latestCapture } from './machine-value';
import { combined, type Found, type Query } from './method';

/** What a probe on the last instruction of a block must save to tell where that goes. */
export function readsForEdge(code: MachineFunction, from: number): ProbeRead[] {
  return code.instructions[code.blocks[from]!.end - 1]!.flow === 'branch' ? [registerCell(FLAGS_REGISTER)] : [];
}

async function findCrossing(epoch: Epoch, block: number): Promise<Epoch | undefined> {
  const { code } = epoch.activation.model;
  if (block === code.shape.graph.entry) return undefined;
  let [latest, completeSince, isSure]: [{ from: number; time: number } | undefined, number, boolean] = [
    undefined,
    -Infinity,
    true,
  ];
  for (const from of code.shape.livePredecessors(block)) {
    const index = code.blocks[from]!.end - 1;
    const { flow, condition, target } = code.instructions[index]!;
    const isOnlyWay = code.shape.graph.successors[from]!.length === 1 && !code.jumpsOut.includes(index);
    const leadsHere = (capture: Capture): boolean => {
      // The passing that ends this very epoch leads to the next.
      if (epoch.crossing && capture.time === epoch.time) return false;
      if (isOnlyWay || flow !== 'branch') return true;
      const isTaken = conditionHolds(condition, bitsOfBytes(capture.read(registerCell(FLAGS_REGISTER))));
      isSure &&= isTaken !== undefined;
      return isTaken === (code.indexAt(target!) === code.blocks[block]!.start);
    };
    // A call or table jump at the end of a loop may have left it instead.
    if (!isOnlyWay && flow !== 'branch' && code.shape.isBackEdge(from, block)) return undefined;
    const passing = await latestCapture(epoch, index, leadsHere);
    if (!passing) return undefined;
    completeSince = Math.max(completeSince, passing.completeSince);
    if (passing.capture && passing.capture.time > (latest?.time ?? -Infinity))
      latest = { from, time: passing.capture.time };
  }
  if (!latest || latest.time <= completeSince) epoch.activation.missedProbes.add('unwatched');
  if (!latest || latest.time <= completeSince || !isSure) return undefined;
  return new Epoch(epoch.activation, code.blocks[latest.from]!.end - 1, latest.time, {
    later: epoch,
    from: latest.from,
    block,
  });
}

/** The epoch that ended when the block was last entered. */
export function epochBefore(epoch: Epoch, block: number): Promise<Epoch | undefined> {
  return epoch.cached(`before ${block}`, () => findCrossing(epoch, block));
}

export async function pathTaken({ track, version, epoch }: Query): Promise<Found | undefined> {
  if (version.kind !== 'join' || !epoch.activation.around.pool) return undefined;
  const earlier = await epochBefore(epoch, version.block);
  if (!earlier?.crossing) return undefined;
  const found = await earlier.valueOf(
    track,
    track.versions.at(track.story.timeline.arrival(earlier.crossing.from, version.block)),
  );
  const evidence = [{ text: 'Probes recorded which way the program came.' }];
  return found && { ...combined({ method: 'captured', evidence }, [found]), value: found.value };
}
