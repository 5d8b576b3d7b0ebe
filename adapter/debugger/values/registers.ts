import { wholeDatum, type Datum } from './datum';
import type { FrameValues } from './frame-values';
import { loadItem, type Item } from './item';
import type { Format } from './reading';
import { because, CURRENT } from './standing';

export type RegisterGroup = 'general' | 'vector' | 'float';

const NOT_PRESERVED = /^\$([re]?([acd]x|[sd]i)|[acd][lh]|[sd]il|r(8|9|10|11)[lwd]?|[xyz]mm\d+|st\d|eflags)$/;
const KEEPS_NATURAL_FORMAT = /^(rip|eflags|mxcsr)$/;

/** `$name`: a register, or one of gdb's own variables. gdb would give a caller the callee's scratch registers. */
export async function dollarDatum(frame: FrameValues, name: string): Promise<Datum> {
  const { value } = await frame.gdb.apply([name], false);
  const isLost = frame.machineFrame?.isCalling && NOT_PRESERVED.test(name);
  const standing = isLost ? because('nonresident', 'not preserved across the call') : CURRENT;
  return { ...wholeDatum(value, standing), dollarName: name };
}

export async function registerItems(frame: FrameValues, group: RegisterGroup, format: Format): Promise<Item[]> {
  const names = (await frame.gdb.registerNames())[group];
  return Promise.all(
    names.map(async (name) => {
      const letter = group === 'general' && !KEEPS_NATURAL_FORMAT.test(name) ? 'x' : format.letter;
      const item = await loadItem(frame, name, (now) => dollarDatum(now, `$${name}`), { ...format, letter });
      return { ...item, expression: `$${name}` };
    }),
  );
}
