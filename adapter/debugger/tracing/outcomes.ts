// What anyone can see of a run: its output and how it ended.
import { closeSync, openSync, readSync } from 'node:fs';
import type { Ending } from './tracer';

const CHUNK = 1 << 16;
const SHOWN_CHARACTERS = 200;

export interface Outputs {
  readonly stdout: string;
  readonly stderr: string;
}

export interface OutputDifference {
  readonly stream: keyof Outputs;
  readonly line: number;
  /** Null where the output has ended. */
  readonly reference: string | null;
  readonly optimized: string | null;
}

export function endingText(ending: Ending): string {
  if (ending.kind === 'exited') return `exit status ${ending.status}`;
  return ending.kind === 'killed' ? `killed by ${ending.signal}` : 'still running';
}

/** Each with its line break. A very long line comes in pieces. */
function* linesOf(path: string): Generator<string, undefined> {
  const [file, chunk] = [openSync(path, 'r'), Buffer.alloc(CHUNK)];
  try {
    let rest = '';
    for (let length; (length = readSync(file, chunk)) > 0;) {
      const lines = (rest + chunk.toString('latin1', 0, length)).split(/(?<=\n)/);
      rest = lines.at(-1)!.endsWith('\n') ? '' : lines.pop()!;
      yield* lines;
      for (; rest.length >= CHUNK; rest = rest.slice(CHUNK)) yield rest.slice(0, CHUNK);
    }
    if (rest) yield rest;
  } finally {
    closeSync(file);
  }
}

export interface OutputRules {
  /** Rewrites what is bound to differ, such as the program's name in a message. */
  normalize(line: string): string;
  /** Whether two lines that are not the same say the same. */
  areAlike(reference: string, optimized: string): boolean;
  /** The optimized build did not finish, so the end of its output may be missing. */
  readonly isCut: boolean;
  readonly isReferenceCut: boolean;
}

/** The first line on which all runs of the reference agree, and the optimized build does not. */
export function outputDifference(
  references: readonly Outputs[],
  optimized: Outputs,
  rules: OutputRules,
): OutputDifference | undefined {
  for (const stream of ['stdout', 'stderr'] as const) {
    const readers = [optimized, ...references].map((run) => linesOf(run[stream]));
    try {
      for (let line = 1, isSteady = true; ; line++) {
        const [there, here, ...again] = readers.map((reader) => reader.next().value);
        if (here === undefined && there === undefined) break;
        const isShort = (one = '', other = ''): boolean => one !== other && other.startsWith(one);
        if ((rules.isCut && isShort(there, here)) || (rules.isReferenceCut && isShort(here, there))) break;
        // Once the reference's own lines have changed by more than their numbers, they may no longer line up.
        const shape = (text: string | undefined): string | undefined => text?.replace(/0x[\da-f]+|\d+/g, '0');
        isSteady &&= again.every((each) => shape(each) === shape(here));
        if (here === there || again.some((each) => each !== here)) continue;
        if (!isSteady && (here === undefined || there === undefined || again.length < 2)) continue;
        if (here && there && (rules.normalize(here) === rules.normalize(there) || rules.areAlike(here, there)))
          continue;
        return { stream, line, reference: shown(here, there), optimized: shown(there, here) };
      }
    } finally {
      for (const reader of readers) reader.return(undefined);
    }
  }
  return undefined;
}

/** The part of a line around where it departs from the other. */
function shown(line: string | undefined, other = ''): string | null {
  if (line === undefined) return null;
  let same = 0;
  while (same < line.length && line[same] === other[same]) same++;
  const start = Math.max(0, same - SHOWN_CHARACTERS / 2);
  const text = Buffer.from(line.slice(start, start + SHOWN_CHARACTERS), 'latin1').toString();
  return `${start > 0 ? '...' : ''}${text.replace(/\n$/, '')}${line.length > start + SHOWN_CHARACTERS ? '...' : ''}`;
}
