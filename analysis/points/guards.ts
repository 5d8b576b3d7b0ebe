// Decides, at a trap, whether the source really runs a guarded point's statement this time.
import { storyOf } from '../currency/track';
import { FLAGS_REGISTER } from '../machine';
import type { Activation } from '../recovery/activation';
import { presentOf } from '../recovery/epoch';
import { epochBefore } from '../recovery/path-taken';
import { emulatorOf, nextIndex } from '../recovery/roll-ahead';
import { stateOf } from '../recovery/source-state';
import { bitsOfBytes } from '../x86/bits';
import { conditionHolds } from '../x86/flags';
import { registerCell } from '../x86/values';
import { isRegion } from './gaps';
import type { PlacedPoint } from './point-table';

/** `checkMemory` must have run before a test may read memory. When a test cannot be worked out, the answer is no. */
export async function isPointReached(
  point: PlacedPoint,
  activation: Activation,
  checkMemory: () => Promise<unknown>,
): Promise<boolean> {
  const { code } = point.model;
  const { moment, towards } = point;
  const { index } = activation.place;
  if (point.isBranchOut) {
    const flags = await activation.read(registerCell(FLAGS_REGISTER));
    return conditionHolds(code.instructions[index]!.condition, bitsOfBytes(flags)) === true;
  }
  if (towards !== undefined && code.shape.graph.successors[code.blockOf(index).id]!.length > 1) {
    if ((await nextIndex(activation, emulatorOf(activation), index)) !== code.blocks[towards]!.start) return false;
  }
  const lane = moment?.spot.lane;
  const falseEntries = lane && !lane.from ? moment.timeline.falseEntries.get(lane.block.id) : undefined;
  if (lane && falseEntries) {
    const from = (await epochBefore(presentOf(activation), lane.block.id))?.crossing?.from;
    if (from !== undefined && falseEntries.includes(from)) return false;
  }
  const step = moment?.spot.lane.events[moment.spot.offset]?.step;
  if (!moment || !step || !isRegion(step)) return true;
  await checkMemory();
  activation.beginVerdict();
  return (await stateOf(storyOf(moment.timeline), moment, presentOf(activation))) !== undefined;
}
