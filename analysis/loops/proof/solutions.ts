// Works out the iteration from the addresses that the code uses, where counting has proposed none.
import type { Module } from '../../dwarf/model';
import type { Atom } from '../terms/atom';
import { divided, linearBits } from '../terms/division';
import type { Term } from '../terms/term';
import {
  type Access,
  magnitude,
  MATCHED_BITS,
  type Mention,
  moving,
  type Placed,
  type Span,
  spansOf,
} from './footprints';

export interface Solution {
  readonly count: Term;
  readonly accesses: readonly Access[];
  /** How many more iterations the code covers than the events stand for. */
  readonly extra: number;
  readonly mention: Mention;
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
