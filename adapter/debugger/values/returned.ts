// The value that a function returned, just after a step out of it.
import type { ReturnedValue } from '../../gdb/values';
import type { ReturnedCall } from '../stop';
import { wholeDatum } from './datum';
import type { FrameValues } from './frame-values';
import { loadItem, type Item } from './item';
import type { Format } from './reading';
import { because, CURRENT, Unavailable, type Standing } from './standing';

export async function returnedItems(frame: FrameValues, format: Format): Promise<Item[]> {
  const { returned } = frame.stop;
  if (!returned) return [];
  const [newest] = await frame.stop.frames(returned.thread, 0, 1);
  if (newest?.id !== frame.frame.id) return [];
  const found = await frame.gdb.returned(returned.calleeAddress).catch(() => null);
  if (!found) return [];
  const { value } = found;
  const standing = returnedStanding(frame, returned, found);
  const item = await loadItem(
    frame,
    `${returned.name} returned`,
    async () => {
      if (!value) throw new Unavailable(because('nonresident', 'how this type is returned is not known'));
      return wholeDatum(value, standing);
    },
    format,
    found.type,
  );
  return [item];
}

/** A compiler that sees every caller may drop a result that none of them uses. gcc renames the function; clang does not. */
function returnedStanding({ stop }: FrameValues, { calleeAddress }: ReturnedCall, found: ReturnedValue): Standing {
  const loaded = stop.machine.moduleAt(calleeAddress);
  if (!loaded) return CURRENT;
  const address = Number(calleeAddress - loaded.bias);
  const callee = loaded.module.functionAt(address);
  const isClone = /\.(isra|constprop|part|specialized)\b/.test(loaded.module.symbolAt(address)?.name ?? '');
  const isPrivate = callee?.isOptimized && callee.unit.compiler === 'clang' && !found.isExported;
  return isClone || isPrivate ? because('suspect', 'the optimizer may have dropped this result') : CURRENT;
}
