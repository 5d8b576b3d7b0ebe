import type { Gdb } from '../../gdb/gdb';
import { childrenOf, type Item } from './item';
import { evaluateItem } from './evaluate';
import type { FrameValues } from './frame-values';

export interface Completions {
  /** How many characters before the cursor each candidate replaces. */
  readonly replaced: number;
  readonly candidates: readonly string[];
}

const MAX_CANDIDATES = 200;

export async function completeCommand(gdb: Gdb, before: string): Promise<Completions> {
  const replaced = /\S*$/.exec(before)?.[0].length ?? 0;
  const { matches } = await gdb.mi<{ matches: string[] }>('-complete', before);
  return { replaced, candidates: matches.map((match) => match.slice(before.length - replaced)) };
}

export async function completeExpression(frame: FrameValues, before: string): Promise<Completions> {
  const [, object, start = ''] = /(?:([\w$]+(?:(?:\.|->)\w+|\[[^\]]*\])*)(?:\.|->))?([\w$]*)$/.exec(before) ?? [];
  const names = object === undefined ? await visibleNames(frame, start) : await memberNames(frame, object);
  const candidates = [...new Set(names.filter((name) => name.startsWith(start)))];
  return { replaced: start.length, candidates: candidates.slice(0, MAX_CANDIDATES) };
}

async function visibleNames(frame: FrameValues, start: string): Promise<string[]> {
  const own = [...(await frame.variables()), ...frame.globals()].map(({ name }) => name);
  const members = own.includes('this') ? await memberNames(frame, 'this') : [];
  // gdb would read every library's symbols to list all that start with one letter.
  const others = start.length < 3 ? [] : (await completeCommand(frame.stop.gdb, `print ${start}`)).candidates;
  return [...own, ...members, ...others.filter((name) => /^[\w$]+$/.test(name))];
}

async function memberNames(frame: FrameValues, object: string): Promise<string[]> {
  try {
    const pending: Item[] = [await evaluateItem(frame, object, { mayChange: false, format: { length: 1 } })];
    const names: string[] = [];
    for (const item of pending) {
      for (const child of await childrenOf(item, 0, MAX_CANDIDATES)) {
        if (child.within) pending.push(child);
        else if (/^\w+$/.test(child.name)) names.push(child.name);
      }
    }
    return names;
  } catch {
    // What is typed so far need not make sense.
    return [];
  }
}
