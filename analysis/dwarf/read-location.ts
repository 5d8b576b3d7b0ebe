import { FormatError } from '../elf/format-error';
import { countLeading } from '../elf/search';
import { toBytes, toUnsigned } from './bytes';
import type { Outcome } from './evaluator/evaluate';
import { answer, type LocationContext, run } from './evaluator/run';
import { type StackValue, wordOf } from './evaluator/stack-values';
import { Unavailable } from './evaluator/unavailable';
import { lowBitsOf } from './evaluator/unsized';
import type { Expression, Piece } from './expression';
import { MAX_VALUE_BYTES } from './limits';
import type { DwarfExpression, LineRow, Location, LocationEntry, Variable, ViewedAddress } from './model';
import { DwarfVariable } from './variable';

export type { LocationContext };

export type WholeLocationResult =
  | { readonly kind: 'memory'; readonly address: bigint }
  /** Exactly as many as were asked for. */
  | { readonly kind: 'bytes'; readonly bytes: Uint8Array }
  /** Points into `variable`, or into the constant `bytes`. It has at least one of them. */
  | {
      readonly kind: 'implicit-pointer';
      readonly variable: Variable | undefined;
      readonly bytes: Uint8Array | undefined;
      readonly byteOffset: number;
    }
  /** `reason` completes "the value ...". For `DwarfExpression.isThreadLocal`, ask gdb instead. */
  | { readonly kind: 'unavailable'; readonly reason: string };

export interface PieceResult {
  readonly bitOffset: number;
  readonly bitSize: number;
  /** Its bits start at bit 0 of its first byte. */
  readonly result: WholeLocationResult;
}

/** Pieces are in order and cover the whole value. */
export type LocationResult = WholeLocationResult | { readonly kind: 'pieces'; readonly pieces: readonly PieceResult[] };

const NO_LOCATION: WholeLocationResult = { kind: 'unavailable', reason: 'has no location here' };
const X87_BYTES = 10;
const isX87Register = (register: number): boolean => register >= 33 && register <= 40;
const tooNarrow = (): Unavailable => new Unavailable('is wider than the place that is said to hold it');

function isBefore(a: ViewedAddress, b: ViewedAddress): boolean {
  return a.address < b.address || (a.address === b.address && a.view < b.view);
}

const MAX_PADDING = 64;
const settledEntries = new WeakMap<Location, readonly LocationEntry[]>();

/** gcc may pair the address before alignment padding with a view that counts the rows after it. */
function pastPadding(at: ViewedAddress, rows: readonly LineRow[]): ViewedAddress {
  const next = at.view > 0 ? rows[countLeading(rows, ({ address }) => address < at.address)] : undefined;
  return next && next.address - at.address < MAX_PADDING ? { address: next.address, view: at.view } : at;
}

/** The reverse happens too: view 0 of the address after the padding, given with the address before it. */
function settled(entries: readonly LocationEntry[], rows: readonly LineRow[]): LocationEntry[] {
  let last: ViewedAddress | undefined;
  const settle = (at: ViewedAddress): ViewedAddress =>
    (last =
      last?.address === at.address && at.view < last.view
        ? { ...at, view: Number.MAX_SAFE_INTEGER }
        : pastPadding(at, rows));
  return entries.map((entry) => ({ ...entry, start: settle(entry.start), end: settle(entry.end) }));
}

/** Pass a view of Infinity for the moment at which the instruction itself runs. */
export function expressionAt({ location, scope }: Variable, at: ViewedAddress): DwarfExpression | undefined {
  if (location.kind === 'fixed') return location.expression;
  if (location.kind !== 'list') return undefined;
  let entries = settledEntries.get(location);
  if (!entries) {
    entries = settled(location.entries, (location.hasViews && scope?.instance.owner.rows) || []);
    settledEntries.set(location, entries);
  }
  for (let index = 0; index < entries.length; index++) {
    const entry = entries[index]!;
    if (entry.end.address >= at.address && !isBefore(at, entry.start) && isBefore(at, entry.end))
      return entry.expression;
  }
  return undefined;
}

function padded(bytes: Uint8Array, size: number): Uint8Array {
  return toBytes(toUnsigned(bytes), size);
}

function bytesOfStackValue(top: StackValue, size: number, isConstant: boolean): Uint8Array {
  const [raw, width] = top.kind === 'unsized' ? [lowBitsOf(top, size * 8), 8] : [top.raw, Math.ceil(top.bits / 8)];
  // A constant zero needs no sign to be widened. Part of a float is not a narrower float.
  if (width < size && !(isConstant && raw === 0n)) throw tooNarrow();
  if (top.kind === 'float' && width !== size) throw new Unavailable('is described with another precision than its own');
  return toBytes(raw, size);
}

async function bytesOfRegister(register: number, size: number, context: LocationContext): Promise<Uint8Array> {
  const bytes = await answer({ kind: 'register', register }, context);
  if (isX87Register(register)) {
    if (size < X87_BYTES) throw new Unavailable('is held with another precision than its own');
    return padded(bytes.subarray(0, X87_BYTES), size);
  }
  if (bytes.length < size) throw tooNarrow();
  return Uint8Array.from(bytes.subarray(0, size));
}

function implicitPointer(
  { unit }: Expression,
  { target, byteOffset }: Extract<Outcome, { kind: 'implicit-pointer' }>,
): WholeLocationResult {
  const variable = unit.variableOf(target);
  const { location } = variable ?? new DwarfVariable(unit, target, undefined);
  const only = location.kind === 'fixed' ? (location.expression as Expression).operations : [];
  const bytes = only.length === 1 && only[0]?.kind === 'implicit-value' ? only[0].bytes : undefined;
  if (!variable && !bytes) throw new Unavailable('points to an object that was optimized away');
  return { kind: 'implicit-pointer', variable, bytes, byteOffset };
}

async function readWhole(expression: Expression, size: number, context: LocationContext): Promise<WholeLocationResult> {
  const outcome = await run(expression, context);
  if (outcome.kind === 'address') return { kind: 'memory', address: wordOf(outcome.top) };
  if (outcome.kind === 'implicit-pointer') return implicitPointer(expression, outcome);
  if (size <= 0) throw new Unavailable('has a type of unknown size');
  if (size > MAX_VALUE_BYTES) throw new Unavailable('is larger than the limit of 1 MiB for a value outside memory');
  if (outcome.kind === 'register')
    return { kind: 'bytes', bytes: await bytesOfRegister(outcome.register, size, context) };
  if (outcome.kind === 'value' && outcome.needsWideArithmetic && size <= 4)
    throw new Unavailable('is described by arithmetic whose width the compiler left out');
  if (outcome.kind !== 'implicit-value')
    return { kind: 'bytes', bytes: bytesOfStackValue(outcome.top, size, expression.shape.kind === 'constant') };
  const isLongDouble = outcome.bytes.length === X87_BYTES && size === 16;
  if (outcome.bytes.length < size && !isLongDouble) throw tooNarrow();
  return { kind: 'bytes', bytes: padded(outcome.bytes, size) };
}

async function readPiece(
  { expression, bitSize, sourceBitOffset }: Piece,
  context: LocationContext,
): Promise<WholeLocationResult> {
  if (!expression?.effectiveOperations.length) return NO_LOCATION;
  const length = Math.ceil((sourceBitOffset + bitSize) / 8);
  const result = await readWhole(expression, length, context);
  if (sourceBitOffset === 0 && bitSize % 8 === 0) return result;
  if ((result.kind !== 'memory' && result.kind !== 'bytes') || length > MAX_VALUE_BYTES) return NO_LOCATION;
  const source = result.kind === 'bytes' ? result.bytes : await answer({ ...result, length }, context);
  return {
    kind: 'bytes',
    bytes: toBytes(BigInt.asUintN(bitSize, toUnsigned(source) >> BigInt(sourceBitOffset)), Math.ceil(bitSize / 8)),
  };
}

function asUnavailable(error: unknown): WholeLocationResult {
  if (error instanceof Unavailable) return { kind: 'unavailable', reason: error.message };
  if (error instanceof FormatError)
    return { kind: 'unavailable', reason: `has debug information that cannot be read (${error.message})` };
  throw error;
}

/** Where a value of `size` bytes is, or what it is. Rejects only if the context does. */
export async function readLocation(
  described: DwarfExpression,
  size: number,
  context: LocationContext,
): Promise<LocationResult> {
  const expression = described as Expression;
  if (expression.pieces.length === 0) return readWhole(expression, size, context).catch(asUnavailable);
  const pieces: PieceResult[] = [];
  let covered = 0;
  for (const piece of expression.pieces) {
    const bitSize = Math.min(piece.bitSize, size * 8 - covered);
    if (bitSize <= 0) continue;
    pieces.push({
      bitOffset: covered,
      bitSize,
      result: await readPiece({ ...piece, bitSize }, context).catch(asUnavailable),
    });
    covered += bitSize;
  }
  if (covered < size * 8) pieces.push({ bitOffset: covered, bitSize: size * 8 - covered, result: NO_LOCATION });
  return pieces.length > 1 ? { kind: 'pieces', pieces } : (pieces[0]?.result ?? NO_LOCATION);
}

/**
 * The result of an expression that gives a value and not a place, as a call site's arguments and target do. It has
 * 8 bytes unless the expression states a type.
 */
export async function readValue(described: DwarfExpression, context: LocationContext): Promise<Uint8Array | undefined> {
  try {
    const outcome = await run(described as Expression, context);
    if (outcome.kind === 'register') return await context.register(outcome.register);
    if (outcome.kind === 'implicit-pointer') return undefined;
    if (outcome.kind === 'implicit-value') return outcome.bytes;
    const { top } = outcome;
    return top.kind === 'unsized' ? toBytes(wordOf(top), 8) : toBytes(top.raw, Math.ceil(top.bits / 8));
  } catch (error) {
    asUnavailable(error);
    return undefined;
  }
}
