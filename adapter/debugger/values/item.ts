// A row of the Variables or Watch view, and the rows below it.
import type { Child, ViewOptions } from '../../gdb/values';
import { contentStanding, follow, throughReference } from './access';
import { partOf, wholeDatum, type Datum } from './datum';
import type { FrameValues } from './frame-values';
import type { MemoryCheck } from './memory-check';
import { failedReading, read, viewOptions, type Format, type Reading } from './reading';
import { worst } from './standing';

/** Finds a datum again, since a change to the program outdates those found before. It may skip the preview. */
export type Loader = (frame: FrameValues, preview?: ViewOptions) => Promise<Datum>;

export interface Item {
  readonly name: string;
  /** Evaluates to this same value, if any text does. */
  readonly expression?: string;
  /** For a base class or anonymous member: how to name its members, unless the outer object hides them. */
  readonly within?: { readonly prefix: string; readonly hidden: ReadonlySet<string> };
  readonly reading: Reading;
  readonly format: Format;
  readonly frame: FrameValues;
  readonly load: Loader;
}

/** Gives the datum that is already known for as long as its frame is. */
export function remembering(frame: FrameValues, datum: Datum, load: Loader): Loader {
  const known = { ...datum, value: { ...datum.value, view: undefined } };
  return async (now, preview) => (now === frame ? known : load(now, preview));
}

export async function loadItem(
  frame: FrameValues,
  name: string,
  load: Loader,
  format: Format,
  type = '',
): Promise<Item> {
  try {
    const datum = await load(frame, viewOptions(format, await frame.memory()));
    const reading = await read(frame, datum, format, datum.value.view);
    return { name, reading, format, frame, load: remembering(frame, datum, load) };
  } catch (error) {
    return { name, reading: failedReading(error, type), format, frame, load };
  }
}

/** The object whose members or elements are an item's children. */
async function containerOf(frame: FrameValues, item: Item): Promise<{ datum: Datum; isTarget: boolean }> {
  const datum = await throughReference(frame, await item.load(frame), true);
  if (datum.value.kind !== 'pointer') return { datum, isTarget: false };
  return { datum: await follow(frame, datum, true), isTarget: true };
}

function childDatum(parent: Datum, child: Child, memory: MemoryCheck): Datum {
  if (!child.printer) return partOf(parent, child);
  const standing = contentStanding(parent, memory, child.printer.usedBits);
  return wholeDatum(child.value, child.printer.readsAnywhere ? worst(standing, memory.anywhere()) : standing);
}

/** A pointer to a struct has the struct's members as its children; any other pointer has its target. */
export async function childrenOf(item: Item, start: number, count: number, format = item.format): Promise<Item[]> {
  const frame = await item.frame.refreshed();
  const { datum, isTarget } = await containerOf(frame, item);
  const operand = item.expression && asOperand(item.expression);
  if (isTarget && (datum.value.kind !== 'record' || datum.value.className?.startsWith('std::'))) {
    const load: Loader = async (now) => (await containerOf(now, item)).datum;
    const target = await loadItem(frame, `*${item.name}`, remembering(frame, datum, load), format);
    return start === 0 ? [{ ...target, expression: operand && `*${operand}` }] : [];
  }
  const memory = await frame.memory();
  const children = await frame.gdb.children(datum.value, start, count, viewOptions(format, memory));
  const prefix = item.within?.prefix ?? (operand && `${operand}${isTarget ? '->' : '.'}`);
  const members = children.filter(({ role }) => role === 'member').map(({ name }) => name);
  const hidden = new Set([...(item.within?.hidden ?? []), ...members]);

  const names = ({ name, role }: Child): Pick<Item, 'expression' | 'within'> => {
    if (role === 'element') return { expression: operand && `${operand}${name}` };
    if (!prefix || role === 'printed' || item.within?.hidden.has(name)) return {};
    return role === 'base' ? { within: { prefix, hidden } } : { expression: `${prefix}${name}` };
  };
  return Promise.all(
    children.map(async (child, index): Promise<Item> => {
      const part = childDatum(datum, child, memory);
      const load = remembering(frame, part, (now) => loadChild(now, item, start + index));
      const reading = await read(frame, part, format, child.view);
      return { name: child.name, ...names(child), reading, format, frame, load };
    }),
  );
}

async function loadChild(frame: FrameValues, parent: Item, index: number): Promise<Datum> {
  const { datum } = await containerOf(frame, parent);
  const [child] = await frame.gdb.children(datum.value, index, 1);
  if (!child) throw new Error(`${parent.name} no longer has that element.`);
  return childDatum(datum, child, await frame.memory());
}

function asOperand(expression: string): string {
  return /^[\w$@:]+((\.|->)\w+|\[\d+\])*$/.test(expression) ? expression : `(${expression})`;
}
