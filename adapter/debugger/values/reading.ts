// What is shown of a value: its summary, with a standing for the whole and for each part that differs.
import type { Verdict } from '../../../analysis/currency/verdict';
import type { Variable } from '../../../analysis/dwarf/model';
import type { SummaryLeaf, ValueView, ViewOptions } from '../../gdb/values';
import { messageOf, NotStoppedError } from '../errors';
import { pieceStanding, settled, throughReference } from './access';
import { addressOf, implicitPointerAt, piecesIn, type Datum } from './datum';
import type { FrameValues } from './frame-values';
import type { MemoryCheck } from './memory-check';
import { isPlainNumber, numberText } from './scalar-text';
import { because, isAbsent, overall, standingOf, Unavailable, worst, type Standing } from './standing';

export interface Format {
  /** As in gdb: x, o, d, t, c or s. */
  readonly letter?: string;
  /** Roughly how many characters a summary may take. */
  readonly length?: number;
}

export interface ReadingPart {
  readonly text: string;
  /** Set only where the parts of one value stand differently. */
  readonly standing?: Standing;
}

export interface Reading {
  readonly standing: Standing;
  /** Empty when there is no value at all. */
  readonly parts: readonly ReadingPart[];
  readonly type: string;
  readonly hasChildren: boolean;
  /** How many elements it has, where that is known. */
  readonly count?: number;
  /** Where a pointer points, or where anything else lies. */
  readonly address?: bigint;
  /** Why the value could not be read. */
  readonly error?: string;
}

const SUMMARY_LENGTH = 200;

export function viewOptions({ letter, length = SUMMARY_LENGTH }: Format, memory: MemoryCheck): ViewOptions {
  return { letter, length, tracksMemory: !memory.isQuiet };
}

export function absentReading(standing: Standing, type: string): Reading {
  return { standing, parts: [], type, hasChildren: false };
}

/** One value that cannot be read must not fail its whole scope. */
export function failedReading(error: unknown, type: string): Reading {
  if (error instanceof NotStoppedError) throw error;
  if (error instanceof Unavailable) return absentReading(error.standing, type);
  return {
    ...absentReading(because('nonresident', messageOf(error).replace(/\.$/, '')), type),
    error: messageOf(error),
  };
}

/** The value without its labels. */
export function bareText({ parts, standing }: Reading): string {
  if (parts.length === 0) return `<${standing.state}>`;
  return parts.map(({ text }) => text).join('');
}

/** Undefined when gdb is needed. */
export async function readWithoutGdb(
  frame: FrameValues,
  { type }: Variable,
  verdict: Verdict,
  format: Format,
): Promise<Reading | undefined> {
  if (verdict.state === 'pieces') return undefined;
  let standing = standingOf(verdict);
  if (!('value' in verdict)) return absentReading(standing, type.name);
  const { value } = verdict;
  if (!isPlainNumber(type) || format.letter !== undefined || value.kind === 'implicit-pointer') return undefined;
  const address = value.kind === 'memory' ? value.address : undefined;
  let bytes = value.kind === 'bytes' ? value.bytes : undefined;
  if (address !== undefined) {
    const memory = await frame.memory();
    const expected = memory.expected(address, type.size);
    bytes = expected?.bytes ?? (await frame.stop.machine.readMemory(address, type.size));
    standing = worst(standing, expected?.standing ?? memory.range(address, type.size));
  }
  if (!bytes || bytes.length < type.size) return undefined;
  return { standing, parts: [{ text: numberText(type, bytes) }], type: type.name, hasChildren: false, address };
}

/** `view` is gdb's view of the datum, if the caller has it already. */
export async function read(frame: FrameValues, given: Datum, format: Format, view?: ValueView): Promise<Reading> {
  const { type } = given.value;
  if (isAbsent(given.standing)) return absentReading(given.standing, type);
  try {
    const datum = await settled(frame, await throughReference(frame, given, true));
    if (isAbsent(datum.standing)) return absentReading(datum.standing, type);
    const memory = await frame.memory();
    const seen = datum === given && view ? view : await frame.gdb.view(datum.value, viewOptions(format, memory));
    return { ...judge(datum, seen, memory), type };
  } catch (error) {
    return failedReading(error, type);
  }
}

function judge(datum: Datum, view: ValueView, memory: MemoryCheck): Reading {
  const { value } = datum;
  const parts = view.parts.map((part) => (typeof part === 'string' ? { text: part } : judgeLeaf(datum, part, memory)));
  const standings = parts.flatMap((part: ReadingPart) => part.standing ?? []);
  const standing = standings.length > 0 ? overall(standings) : datum.standing;
  if (standings.length > 0 && standings.every(isAbsent)) return absentReading(standing, value.type);
  const [first] = view.parts;
  if (view.parts.length === 1 && typeof first === 'object' && first.error)
    return failedReading(first.error, value.type);
  const isUniform = standings.every(({ state }) => state === standing.state);
  const pointsTo = view.pointsTo === undefined ? undefined : BigInt(view.pointsTo);
  return {
    standing,
    parts: isUniform ? parts.map(({ text }) => ({ text })) : parts,
    type: value.type,
    hasChildren: view.children !== 'none',
    count: view.count,
    address: value.kind === 'pointer' ? pointsTo : addressOf(value),
  };
}

function judgeLeaf(datum: Datum, leaf: SummaryLeaf, memory: MemoryCheck): ReadingPart {
  const pointer = implicitPointerAt(datum.pieces, leaf.place);
  if (pointer) return { text: '<synthetic pointer>', standing: worst(datum.standing, pointer.standing) };
  const pieces = piecesIn(datum.pieces, leaf.place).map((piece) => pieceStanding(piece, memory));
  const standing = worst(
    datum.standing,
    ...(leaf.isRest ? pieces.filter((piece) => !isAbsent(piece)) : pieces),
    ...leaf.memory.map(([address, size]) => memory.range(BigInt(address), size)),
    ...(leaf.readsAnywhere ? [memory.anywhere()] : []),
  );
  return { text: isAbsent(standing) ? `<${standing.state}>` : leaf.text, standing };
}
