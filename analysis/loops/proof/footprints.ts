// Tells which iteration a stretch of code runs from the memory that it touches: the source says `a[i]`, so the code's
// address says `i`. Addresses are compared as polynomials, so that a match holds in every lap and for all data.
import { memo } from '../../memo';
import type { Event } from '../../points/timeline';
import type { FlowNode } from '../../source/model';
import type { Atom } from '../terms/atom';
import { type Term, termOf } from '../terms/term';

/** Memory that a statement touches in one of its events. */
export interface Mention {
  readonly event: Event;
  readonly node: FlowNode;
  /** The event's iteration, counted from the unknown one. */
  readonly offset: number;
  /** In terms of the unknown. Undefined where the source's expression is not understood. */
  readonly address: Term | undefined;
  readonly size: number;
  readonly isStore: boolean;
  readonly origin: unknown;
}

/** Memory that an instruction touches. */
export interface Access {
  readonly index: number;
  /** Undefined too for the code of an inlined callee. */
  readonly node: FlowNode | undefined;
  readonly address: Term;
  readonly size: number;
  readonly isStore: boolean;
}

/** Addresses that differ only by constants. */
export interface Span<Member> {
  readonly base: Term;
  readonly members: readonly Member[];
  readonly low: bigint;
  readonly high: bigint;
  readonly isStore: boolean;
}

/** The number that the low bits of a term always are, if that can be told. */
export type ConstantOf = (term: Term, bits: number) => bigint | undefined;

export type Placed = Pick<Access, 'address' | 'size' | 'isStore'>;

/** Counters are seldom wider, and the ways in which a compiler widens them all agree below this bit. */
export const MATCHED_BITS = 32;

export const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);

export function spansOf<Member extends Placed>(
  members: readonly Member[],
  objectOf: (member: Member) => unknown,
): Span<Member>[] {
  const groups = new Map<unknown, Map<string, Member[]>>();
  for (const member of members) {
    const { address, isStore } = member;
    const ofObject = memo(groups, objectOf(member), () => new Map<string, Member[]>());
    memo(ofObject, `${isStore} ${address.minus(address.offset).key}`, () => []).push(member);
  }
  return [...groups.values()].flatMap((ofObject) => [...ofObject.values()].map(spanOf));
}

function spanOf<Member extends Placed>(members: readonly Member[]): Span<Member> {
  const { address, isStore } = members[0]!;
  const lows = members.map((member) => member.address.offset);
  const highs = members.map((member) => member.address.offset + BigInt(member.size));
  const [low, high] = [lows.reduce((a, b) => (b < a ? b : a)), highs.reduce((a, b) => (b > a ? b : a))];
  return { base: address.minus(address.offset), members, low, high, isStore };
}

export function moving(
  mentions: readonly Mention[],
  unknown: Atom,
  change: (address: Term) => Term,
): Span<Mention & Placed>[] {
  const placed = mentions.flatMap(({ address, ...rest }) => (address ? [{ ...rest, address: change(address) }] : []));
  return spansOf(
    placed.filter(({ address }) => address.mentions(unknown)),
    ({ origin }) => origin,
  );
}

/** How many iterations a lap runs, if the strides of the code and of the source agree on one number. */
export function paceOf(
  mentions: readonly Mention[],
  accesses: readonly Access[],
  unknown: Atom,
  lap: Atom,
): number | undefined {
  const votes = new Map<bigint, Set<string>>();
  const slopes = moving(mentions, unknown, (address) => address.low(MATCHED_BITS));
  for (const { address, isStore } of accesses) {
    const stride = address.low(MATCHED_BITS).linearIn(lap)?.slope;
    for (const span of slopes) {
      const slope = span.isStore === isStore ? span.base.linearIn(unknown)?.slope : undefined;
      const pace = slope && stride?.ratioTo(slope);
      if (pace && pace > 0n) memo(votes, pace, () => new Set()).add(`${isStore} ${stride!.key}`);
    }
  }
  const [best, next] = [...votes].sort(([, a], [, b]) => b.size - a.size);
  return best && best[1].size > (next?.[1].size ?? 0) ? Number(best[0]) : undefined;
}

/** Some statement's accesses move at a stride that none of its mentions has, were a lap one iteration. */
export function stridesDiffer(
  mentions: readonly Mention[],
  accesses: readonly Access[],
  unknown: Atom,
  lap: Atom,
): boolean {
  const slopeOf = (address: Term | undefined, atom: Atom): bigint | undefined =>
    address?.low(MATCHED_BITS).linearIn(atom)?.slope.constant;
  const slopes = new Map<Mention, bigint | undefined>();
  return accesses.some(({ node, address, isStore }) => {
    const own = mentions
      .filter((mention) => mention.node === node && mention.isStore === isStore)
      .map((mention) => memo(slopes, mention, () => slopeOf(mention.address, unknown)));
    const stride = own.some((slope) => slope) ? slopeOf(address, lap) : undefined;
    return stride && own.every((slope) => slope !== undefined && slope !== stride);
  });
}

/**
 * Whether the code touches what the source would, were the unknown iteration this one: a mention that shows so, false
 * if a store shows otherwise. `extra` is how many more iterations are in flight, where that is known.
 */
export function confirmation(
  mentions: readonly Mention[],
  accesses: readonly Access[],
  unknown: Atom,
  count: Term,
  extra: number | undefined,
  constantOf: ConstantOf,
): Mention | false | undefined {
  let found: Mention | undefined;
  const touched = accesses.map((access) => ({ ...access, address: access.address.low(MATCHED_BITS) }));
  for (const span of moving(mentions, unknown, (address) => address.low(MATCHED_BITS))) {
    const slope = span.base.linearIn(unknown)?.slope.constant;
    const start = span.base.with(unknown, count).low(MATCHED_BITS);
    const reach = (slope ?? 0n) * BigInt(extra ?? 0);
    const [low, high] = [span.low + (reach < 0n ? reach : 0n), span.high + (reach > 0n ? reach : 0n)];
    const margin = slope === undefined ? 0n : magnitude(slope);
    const near = touched.flatMap((access) => {
      const at = access.isStore === span.isStore ? constantOf(access.address.minus(start), MATCHED_BITS) : undefined;
      const isNear = at !== undefined && at < high + margin && at + BigInt(access.size) > low - margin;
      return isNear ? [{ ...access, address: termOf(at) }] : [];
    });
    if (near.length === 0) continue;
    const code = spanOf(near);
    const edges = [code.low === low, code.high === high];
    const [leads, trails] = slope !== undefined && slope < 0n ? edges.reverse() : edges;
    // What one iteration loads, the next may take from a register.
    const isCarried = !span.isStore && extra !== undefined && trails && code.high - code.low < high - low;
    const first = span.members[0]!;
    const isFirstCopy = mentions.every(({ node, offset }) => node !== first.node || offset >= first.offset);
    if (slope === undefined ? leads && trails && isFirstCopy : leads || isCarried) found ??= first;
    else if (span.isStore && slope !== undefined) return false;
  }
  return found;
}
