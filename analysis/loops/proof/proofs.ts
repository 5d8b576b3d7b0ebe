// Proves which iteration of a source loop the code is running. The claim for a machine loop is that lap k runs
// iteration `first + pace * k`. Counting along the timeline proposes `first` and `pace`; the claim stands only if the
// code bears it out for every k. Where counting cannot tell, as in a remainder, the code's addresses are solved for it.
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import type { Event } from '../../points/timeline';
import type { Atom } from '../terms/atom';
import { commonTerm, type Term, termOf } from '../terms/term';
import { MATCHED_BITS, type Mention, paceOf } from './footprints';
import { Grounds, type Proof } from './grounds';
import { blockIdOf, type Count, type Root } from './iterations';
import { type OtherCounts, type Sides, Stretch } from './stretch';

interface Laps {
  readonly loop: Loop;
  readonly lap: Atom;
  /** The timeline cannot count the iterations of one lap. */
  readonly isMerged: boolean;
  readonly pace: number | undefined;
  /** The counts with which the laps end. */
  readonly ends: readonly Count[];
}

const MAX_PACE = 64;

const advanced = (proof: Proof, by: number, inFlight = 1): Proof => ({
  ...proof,
  inFlight,
  count: proof.count.plus(by),
  relative: proof.relative?.plus(by),
});

export class Proofs {
  readonly #stretches = new Map<Root, Map<Loop | number, Stretch>>();
  readonly #laps = new Map<Root, Laps | undefined>();
  readonly #supposed = new Map<Root, Term | undefined>();
  readonly #proofs = new Map<Stretch, Proof | undefined>();

  constructor(private readonly sides: Sides) {}

  /** The iteration of a source loop that an event belongs to. */
  at(event: Event, loop: Loop): Proof | undefined {
    const count = this.sides.iterations.at(event)?.get(loop);
    const proof = count && this.#of(count.root, blockIdOf(event));
    if (!proof) return undefined;
    // Counting also breaks off where the copies of a body are entered part-way, and each of those has its own stops.
    if (this.#lapsOf(count.root) && !this.sides.iterations.timeline.mergedLoops.has(loop))
      return advanced(proof, count.offset);
    // A lap may hold several copies of a vectorized body, each with a pass of its own.
    const own = proof.inFlight > 1 ? this.#stretch(count.root, blockIdOf(event)) : undefined;
    const inFlight =
      (own?.isShared ? memo(this.#proofs, own, () => this.#inBlock(own)) : proof)?.inFlight ?? proof.inFlight;
    return advanced(proof, count.offset, inFlight);
  }

  /** The memory that the statements in an event's block mention, in the iterations proved for them. */
  mentionsBeside(event: Event, loop: Loop): Mention[] {
    const { root } = this.sides.iterations.at(event)!.get(loop)!;
    const [stretch, proof] = [this.#stretch(root, blockIdOf(event)), this.#of(root, blockIdOf(event))];
    if (!proof) return [];
    return stretch
      .mentions('match-source', this.#others(root, true))
      .map((mention) => ({ ...mention, address: mention.address?.with(stretch.unknown, proof.count) }));
  }

  #of(root: Root, block: number): Proof | undefined {
    const laps = this.#lapsOf(root);
    const stretch = this.#stretch(root, laps?.loop ?? block);
    if (!this.#proofs.has(stretch)) {
      this.#proofs.set(stretch, undefined);
      this.#proofs.set(
        stretch,
        laps ? this.#inLoop(stretch, laps) : (this.#atEndOfLap(root) ?? this.#inBlock(stretch)),
      );
    }
    return this.#proofs.get(stretch);
  }

  #stretch(root: Root, where: Loop | number): Stretch {
    const known = memo(this.#stretches, root, () => new Map<Loop | number, Stretch>());
    return memo(known, where, () => new Stretch(this.sides, root, where));
  }

  #arriving({ loop, block }: Root, isWanted: (from: number) => boolean): Count[] {
    const ways = this.sides.machine.code.shape.livePredecessors(block).filter(isWanted);
    return ways.map((from) => this.sides.iterations.arriving(from, block, loop));
  }

  #lapsOf(root: Root): Laps | undefined {
    return memo(this.#laps, root, () => {
      const loop = root.kind === 'join' ? this.sides.machine.loopHeadedBy(root.block) : undefined;
      if (!loop) return undefined;
      const lap: Atom = { kind: 'lap', loop };
      const ends = this.#arriving(root, (from) => loop.members.has(from));
      if (ends.every((end) => end.root === root && end.offset === ends[0]!.offset))
        return { loop, lap, ends, isMerged: false, pace: ends[0]!.offset };
      const stretch = this.#stretch(root, loop);
      const pace = stretch.hasCopies
        ? undefined
        : paceOf(stretch.mentions('match-source'), stretch.accesses, stretch.unknown, lap);
      return { loop, lap, ends, isMerged: true, pace };
    });
  }

  /** What counting proposes for a root, before any check. */
  #supposition(root: Root): Term | undefined {
    if (root.kind === 'start') return termOf(0);
    return memo(this.#supposed, root, () => {
      const laps = this.#lapsOf(root);
      if (laps?.pace === undefined) return undefined;
      return this.#first(root, laps.loop)?.plus(termOf(laps.lap).times(laps.pace));
    });
  }

  #first(root: Root, loop: Loop): Term | undefined {
    const entering = this.#arriving(root, (from) => !loop.members.has(from));
    return commonTerm(entering.map((count) => this.#supposition(count.root)?.plus(count.offset)));
  }

  /** Loops inside the one in question are proved after it, so their counts are only supposed. */
  #others({ loop }: Root, isStrict: boolean): OtherCounts {
    return ({ root, offset }, event) => {
      const isOuter = root.loop.members.has(loop.header);
      const proved = isOuter ? this.at(event, root.loop)?.count : this.#swapped(root, event)?.plus(offset);
      return (
        proved ?? (isOuter && isStrict && root.kind !== 'start' ? undefined : this.#supposition(root)?.plus(offset))
      );
    };
  }

  /** In a swapped nest it is the inner loop whose count is known first. */
  #swapped(root: Root, event: Event): Term | undefined {
    const [{ seams }, block] = [this.sides.iterations.timeline, blockIdOf(event)];
    const isSwapped =
      root.kind === 'skip' && seams.swaps.some(({ inner, blocks }) => inner === root.loop && blocks.has(block));
    return isSwapped
      ? new Grounds(this.sides, this.#stretch(root, block), () => () => undefined).located()[0]?.count
      : undefined;
  }

  #grounds(stretch: Stretch): Grounds {
    return new Grounds(this.sides, stretch, (isStrict) => this.#others(stretch.root, isStrict));
  }

  #inLoop(stretch: Stretch, laps: Laps): Proof | undefined {
    const { pace, isMerged, lap, loop } = laps;
    const grounds = this.#grounds(stretch);
    if (!pace) return isMerged ? this.#unrolled(stretch, laps) : undefined;
    const count = this.#supposition(stretch.root);
    const inFlight = isMerged ? pace : 1;
    const shown = count && grounds.byAddresses(count, inFlight - 1);
    if (count && shown) return { count, inFlight, ground: 'addresses', node: shown };
    if (count && !isMerged && shown === undefined) {
      const test = grounds.byExit(count, loop);
      if (test) return { count, inFlight, ground: 'exit', node: test };
    }
    const advances = (term: Term, slope: Term): boolean => {
      const line = term.low(MATCHED_BITS).linearIn(lap);
      const isSteady = line?.slope.key === slope.times(pace).low(MATCHED_BITS).key;
      return isSteady && this.sides.machine.isInvariant(line.rest, loop);
    };
    const solved = grounds.solved(count, ({ extra, mention, accesses }) => {
      const slope = mention.address!.low(MATCHED_BITS).linearIn(stretch.unknown)?.slope;
      return extra === inFlight - 1 && slope !== undefined && advances(accesses[0]!.address, slope);
    });
    if (count && solved?.count.has('version') && grounds.beginsAtFirst(solved.node, count, lap))
      return { ...solved, count, relative: solved.count };
    if (solved || isMerged || shown === false) return solved;

    const located = grounds.located().find((found) => advances(found.count, termOf(1)));
    if (!count) return located ?? grounds.byLapsLeft(pace, loop);
    const gap = located?.count.minus(count).low(MATCHED_BITS).constant;
    if (gap !== undefined) return gap === 0n ? { ...located!, count, counter: undefined } : undefined;
    const node = pace === 1 ? grounds.byEffects(count, loop) : undefined;
    return node && { count, inFlight, ground: 'effects', node };
  }

  /** Where no address tells the pace of a lap, a counter that the DWARF follows from its first value may, or the exit. */
  #unrolled(stretch: Stretch, { loop, lap }: Laps): Proof | undefined {
    const [first, grounds] = [this.#first(stretch.root, loop), this.#grounds(stretch)];
    for (const found of first && !stretch.hasCopies ? grounds.located() : []) {
      const line = found.count.low(MATCHED_BITS).linearIn(lap);
      const pace = Number(line?.slope.constant);
      if (pace > 0 && pace <= MAX_PACE && line!.rest.key === first!.key)
        return { ...found, count: first!.plus(termOf(lap).times(pace)), inFlight: pace };
    }
    return first && !stretch.hasCopies ? grounds.byTrips(first, loop) : undefined;
  }

  /** A region that stands for the rest of the iterations in flight ends where the next lap begins. */
  #atEndOfLap(root: Root): Proof | undefined {
    const { machine, iterations } = this.sides;
    const loop = root.kind === 'skip' ? machine.code.shape.loopOf(root.block) : undefined;
    const head = loop && iterations.rootJoinedAt(loop.header, root.loop);
    const laps = head && this.#lapsOf(head);
    const end = laps?.ends[0];
    if (!laps?.pace || !laps.ends.every((other) => other.root === root && other.offset === end!.offset))
      return undefined;
    const proof = this.#of(head!, root.block);
    return proof && advanced(proof, laps.pace - end!.offset);
  }

  #inBlock(stretch: Stretch): Proof | undefined {
    const count = this.#supposition(stretch.root);
    const [mentions, grounds] = [stretch.mentions('match-source'), this.#grounds(stretch)];
    const solved = grounds.solved(count, ({ extra, mention, accesses }) => {
      const { isStore, origin } = mention;
      const kin = mentions.filter((other) => other.isStore === isStore && (other.origin === origin || !other.address));
      const isPlain = isStore ? kin.every(({ address }) => address) : kin.length === 1 && accesses[0]!.size >= 8;
      const bytesIn = (all: readonly { size: number }[]): number => all.reduce((sum, { size }) => sum + size, 0);
      const isWhole = !isStore || bytesIn(accesses) === bytesIn(kin) * (extra + 1);
      return extra === 0 || (isPlain && isWhole && !stretch.hasCopies && stretch.allowsFor(mention, extra));
    });
    if (solved) return solved;
    const node = count && !stretch.hasCopies && grounds.byAddresses(count, undefined);
    if (node) return { count, inFlight: 1, ground: 'addresses', node };
    return count || this.sides.iterations.timeline.mergedLoops.has(stretch.root.loop)
      ? undefined
      : grounds.located()[0];
  }
}
