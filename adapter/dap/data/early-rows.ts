// A client that read a scope at one stop will read it at the next. Listing it at once lets gdb and Candor work
// while the client is still asking for the stack.
import { memo, memoPair } from '../../../analysis/memo';
import type { Stop } from '../../debugger/stop';
import { FrameValues } from '../../debugger/values/frame-values';
import type { Item } from '../../debugger/values/item';
import type { Format } from '../../debugger/values/reading';
import type { Gdb } from '../../gdb/gdb';

type Lister = (frame: FrameValues, format: Format) => Promise<readonly Item[]>;

const readAtLastStop = new WeakMap<Gdb, Set<Lister>>();
/** A change to the program replaces the frame, and so drops these. */
const earlyRows = new WeakMap<FrameValues, Map<Lister, Promise<readonly Item[]>>>();

/** The same lister, which also takes part in this. Rows that were listed early are given out once. */
export function listedEarly(list: Lister): Lister {
  return (frame, format) => {
    memo(readAtLastStop, frame.stop.gdb, () => new Set()).add(list);
    const early = format.letter === undefined ? earlyRows.get(frame)?.get(list) : undefined;
    earlyRows.get(frame)?.delete(list);
    return early ?? list(frame, format);
  };
}

/** For the newest frame. A failure shows when the rows are asked for. */
export async function listEarly(stop: Stop): Promise<void> {
  const listers = readAtLastStop.get(stop.gdb);
  readAtLastStop.delete(stop.gdb);
  const frame = listers && (await FrameValues.at(stop).catch(() => undefined));
  if (!frame?.machineFrame) return;
  for (const list of listers!) memoPair(earlyRows, frame, list, () => list(frame, {})).catch(() => undefined);
}
