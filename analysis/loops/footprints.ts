// Tells which iteration a stretch of code runs from the memory that it touches: the source says `a[i]`, so the code's
// address says `i`. Addresses are compared as polynomials, so that a match holds in every lap and for all data.
import type { Module } from '../dwarf/model';
import { memo } from '../memo';
import type { Event } from '../points/timeline';
import type { FlowNode } from '../source/model';
import type { Atom } from './atom';
import { inverseOf, type Term, termOf, trailingZeros, unknownAbove } from './term';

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
interface Span<Member> {
  readonly base: Term;
  readonly members: readonly Member[];
  readonly low: bigint;
  readonly high: bigint;
  readonly isStore: boolean;
}

export interface Solution {
  readonly count: Term;
  readonly accesses: readonly Access[];
  /** How many more iterations the code covers than the events stand for. */
  readonly extra: number;
  readonly mention: Mention;
}

/** The number that the low bits of a term always are, if that can be told. */
export type ConstantOf = (term: Term, bits: number) => bigint | undefined;

type Placed = Pick<Access, 'address' | 'size' | 'isStore'>;

/** Counters are seldom wider, and the ways in which a compiler widens them all agree below this bit. */
export const MATCHED_BITS = 32;

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);

function spansOf<Member extends Placed>(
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

function moving(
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

/** The low bits of the `x` that is not negative and for which `slope * x` has the low bits of the product. */
export function divided(product: Term, slope: bigint, bits: number): Term | undefined {
  const zeros = trailingZeros(slope);
  const { offset } = product;
  if (zeros >= bits || (product.minus(offset).dividedBy(slope) && offset % slope !== 0n)) return undefined;
  // A variable that only another method can recover has to stay in the open, where it can cancel.
  const open = bits === 64 && product.has('version') ? product.dividedBy(slope) : undefined;
  if (open) return open;
  const scaled = product.times(inverseOf(slope >> BigInt(zeros))).low(bits);
  return scaled.shifted(zeros).plus(bits < 64 ? unknownAbove(bits - zeros) : 0);
}

/** The bits of a term in which the unknown, perhaps held in a narrow variable, shows as it is. */
export function linearBits(term: Term, unknown: Atom): number {
  const limits = term.monomials.flatMap(({ coefficient, atoms }) =>
    atoms.flatMap((atom) =>
      atom.kind === 'wrap' && atom.operand.mentions(unknown) ? [atom.bits + trailingZeros(coefficient)] : [],
    ),
  );
  return Math.min(64, ...limits);
}

/** A subscript that keeps only a few bits of the count must not hide what the others tell. */
function commonBits(mentions: readonly Mention[], unknown: Atom): number {
  const all = mentions.flatMap(({ address }) => (address?.mentions(unknown) ? linearBits(address, unknown) : []));
  const wide = all.filter((bits) => bits >= MATCHED_BITS);
  return Math.min(64, ...(wide.length > 0 ? wide : all));
}

function isSameObject(source: Span<unknown>, code: Span<unknown>, module: Module): boolean {
  const pointersOf = ({ base }: Span<unknown>): Atom[] =>
    base.monomials.flatMap(({ coefficient, atoms: [atom, more] }) =>
      coefficient === 1n && atom && !more && /^(machine|content|bias|cfa)$/.test(atom.kind) ? [atom] : [],
    );
  const pointers = pointersOf(source);
  if (pointers.length === 0 || pointers.some((atom) => code.base.linearIn(atom)?.slope.constant !== 1n)) return false;
  const [named, touched] = [source, code].map(({ low }) => module.symbolAt(Number(low))?.address);
  return pointers.every(({ kind }) => kind !== 'bias') || (named !== undefined && named === touched);
}

/** Each count that follows from an array's accesses, where those can be paired with its mentions in one way only. */
export function solutions(
  mentions: readonly Mention[],
  accesses: readonly Access[],
  unknown: Atom,
  module: Module,
): Solution[] {
  const bits = commonBits(mentions, unknown);
  const sources = moving(mentions, unknown, (address) => address.low(bits));
  const codes = spansOf(
    accesses.map((access) => ({ ...access, address: access.address.low(bits) })),
    ({ address }) => (address.has('bias') ? module.symbolAt(Number(address.offset))?.address : undefined),
  );
  const isSole = (source: Span<Mention>, code: Span<Access>): boolean => {
    const nodes = new Set(source.members.map(({ node }) => node));
    const isRival = ({ node, isStore }: Mention | Access): boolean => isStore === source.isStore && nodes.has(node!);
    // Only a pointer that has come by one of several ways hides its object. Others may be to the compiler's constants.
    const isHidden = code.base.atoms.some(
      (atom) => atom.kind === 'initial' || (atom.kind === 'machine' && atom.value.kind === 'join'),
    );
    return (
      isHidden &&
      !code.base.has('bias', 'cfa') &&
      mentions.filter(isRival).length === source.members.length &&
      accesses.filter(isRival).length === code.members.length &&
      code.members.every(isRival)
    );
  };
  // With `m[i][k] * m[k][j]`, an access to `m` may be either's.
  const isOnlyUse = ({ members, isStore }: Span<Mention>): boolean =>
    mentions.filter((other) => other.isStore === isStore && other.origin === members[0]!.origin).length ===
    members.length;
  const pairs = sources
    .filter(isOnlyUse)
    .flatMap((source) =>
      codes
        .filter(
          (code) => code.isStore === source.isStore && (isSameObject(source, code, module) || isSole(source, code)),
        )
        .map((code) => ({ source, code })),
    );
  const strided = sources.flatMap((source) => stridedSolution(source, mentions, accesses, unknown) ?? []);
  const found = pairs.flatMap(({ source, code }) => {
    if (pairs.filter((other) => other.source === source || other.code === code).length > 1) return [];
    const line = source.base.linearIn(unknown);
    const slope = line?.slope.constant;
    if (!line || !slope) return [];
    const surplus = code.high - code.low - (source.high - source.low);
    const first = source.members.reduce((a, b) => (b.offset < a.offset ? b : a));
    const edge = slope > 0n ? code.low - source.low : code.high - source.high;
    const count = divided(code.base.minus(line.rest).plus(edge + slope * BigInt(first.offset)), slope, bits);
    if (!count || surplus < 0n || surplus % slope !== 0n || count.has('content', 'count')) return [];
    if (count.constant !== undefined && BigInt.asUintN(MATCHED_BITS, count.constant) !== count.constant) return [];
    const extra = Number(surplus / magnitude(slope));
    return [{ count: count.minus(first.offset), extra, mention: first, accesses: code.members }];
  });
  return [...found, ...strided];
}

/** For a stride that is a variable: each copy of the statement has one access, a whole number of strides along. */
function stridedSolution(
  { base, members: [mention] }: Span<Mention & Placed>,
  mentions: readonly Mention[],
  accesses: readonly Access[],
  unknown: Atom,
): Solution | undefined {
  const { node, isStore, offset, address } = mention!;
  const line = address.linearIn(unknown);
  const copies = mentions.filter(
    (other) => other.node === node && other.isStore === isStore && other.origin === mention!.origin,
  );
  if (!line || line.slope.constant !== undefined || copies.some((copy, at) => copy.offset !== offset + at))
    return undefined;
  const counts = accesses.flatMap((access) => {
    const count =
      access.isStore === isStore && access.size === mention!.size
        ? access.address.minus(line.rest).over(line.slope)
        : undefined;
    return count && !count.has('content', 'count') ? [{ ...access, address: count }] : [];
  });
  const [span, another] = spansOf(counts, () => base);
  const steps = new Set(counts.map((count) => count.address.offset));
  const isExact =
    span && !another && steps.size === copies.length && steps.size === Number(span.high - span.low) - mention!.size + 1;
  const own = accesses.filter(({ index }) => counts.some((count) => count.index === index));
  return isExact ? { count: span.base.plus(span.low), extra: 0, mention: mention!, accesses: own } : undefined;
}
