// What a traced run records. A tap is a probe that appends to its thread's trace, where others keep the last passing.
import type { DebugFunction, FileAddress } from '../dwarf/model';
import type { MemoryOperand } from '../x86/instruction';
import { machineFunctionOf } from '../x86/machine-function';
import { RSP } from '../x86/registers';

export type Place = Pick<MemoryOperand, 'base' | 'index' | 'scale' | 'displacement'>;

/** Each gives one 64-bit word; of an xmm register, the low half. */
export type Reading =
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'address'; readonly place: Place }
  | { readonly kind: 'memory'; readonly place: Place; readonly size: number };

/** The way out of a jump or branch that leaves the function. */
export const OUT = -1;

export interface Site {
  readonly owner: DebugFunction;
  /** Of an instruction of the function. */
  readonly index: number;
  /**
   * `entry` is a call of the function, as opposed to a loop back to its first instruction. A number is the way on
   * to the instruction with that index, or `OUT`.
   */
  readonly when: 'entry' | 'before' | 'after' | number;
}

/** Taps at one site run in the order of their list. */
export interface Tap extends Site {
  /** Taps that share an id share a count. */
  readonly id: number;
  readonly readings: readonly Reading[];
}

/** Fills bytes around the stack pointer with a pattern, so that a read of an uninitialized variable shows. */
export interface Scribble extends Site {
  readonly offset: number;
  readonly size: number;
}

/** The id of the tap that a run can halt at. */
export const HALTING = 0;

/** Passes the halting tap, and from the halt on gives the program other values than its own, one for each passing. */
export interface Substitution extends Site {
  /** Undefined leaves that passing as it is. */
  readonly values: readonly (bigint | undefined)[];
  readonly target:
    | Exclude<Reading, { kind: 'address' }>
    /** By value, the instruction at which to go on. */
    | { readonly kind: 'path'; readonly ways: ReadonlyMap<number, number> };
}

export type Insertion = Tap | Scribble | Substitution;

export interface TapPlan {
  readonly taps: readonly Tap[];
  readonly scribbles?: readonly Scribble[];
  readonly substitutions?: readonly Substitution[];
}

/**
 * A trace is a run of records, seen as 32-bit halves: the tap's id with its number of readings above it, the time,
 * then the low and high half of each reading. Time counts the records of all threads.
 */
export const ID_BITS = 24;
export const ID_MASK = (1 << ID_BITS) - 1;

export function recordLength(head: number): number {
  return 2 + 2 * (head >>> ID_BITS);
}

export function wordAt(trace: Uint32Array, at: number): number {
  return trace[at]! + trace[at + 1]! * 0x1_0000_0000;
}

export interface TraceSink {
  /** `trace` is valid only during the call. */
  batch(thread: number, trace: Uint32Array): void;
  /** Once the program is over: how often each tap was passed, recorded or not. */
  totals?(thread: number, counts: readonly number[]): void;
}

export const placeAt = (base: number, displacement: number): Place => ({
  base,
  displacement,
  index: undefined,
  scale: 1,
});

/** Where an offset from the frame's address is, just before an instruction runs. */
export function framePlace({ unit }: DebugFunction, address: FileAddress, offset: number): Place | undefined {
  const rule = unit.module.frameRuleAt(address);
  return rule && rule.register < 16 ? placeAt(rule.register, rule.offset + offset) : undefined;
}

/** Code that realigns its stack may have no simple rule. Its stack pointer then serves, which is right in its body. */
export function frameReading({ owner, index, when }: Site): Reading {
  const place = framePlace(owner, addressOf(owner, index, when), 0);
  return place ? { kind: 'address', place } : { kind: 'register', register: RSP };
}

function addressOf(owner: DebugFunction, index: number, when: Site['when']): number {
  const { instructions } = machineFunctionOf(owner);
  const { address, length } = instructions[index]!;
  if (typeof when === 'number') return instructions[when]?.address ?? address;
  return when === 'after' ? address + length : address;
}
