// The kinds of evidence that a stretch of code can give about the iteration that it runs, strongest first.
import type { Subject } from '../../currency/subject';
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import { indexesOf } from '../../points/instance-code';
import type { FlowNode } from '../../source/model';
import type { Atom } from '../terms/atom';
import type { Comparison } from '../terms/comparisons';
import { divided, linearBits } from '../terms/division';
import { isPowerOfTwo } from '../terms/operators';
import { siteTerm } from '../terms/source-terms';
import { type Term, termOf } from '../terms/term';
import type { Purpose } from './binding';
import { endTogether, exitTestsOf } from './exit-tests';
import { confirmation, MATCHED_BITS, type Mention, stridesDiffer } from './footprints';
import { blockIdOf } from './iterations';
import { type Solution, solutions } from './solutions';
import type { Execution, OtherCounts, Sides, Stretch } from './stretch';
import { tripCountOf } from './trip-counts';

export interface Proof {
  /** The iteration, from 0, in the machine's terms. */
  readonly count: Term;
  /** The same by way of a variable's starting value, which cancels in that variable itself. */
  readonly relative?: Term;
  /** How many iterations run together, beginning with that one. */
  readonly inFlight: number;
  readonly ground: 'addresses' | 'exit' | 'location' | 'effects' | 'ended';
  /** Set when it rests on this counter's location alone, which it therefore cannot vouch for. */
  readonly counter?: Subject;
  /** The statement that bears it out. */
  readonly node: FlowNode;
}

interface Ending {
  readonly test: Comparison;
  /** By how much the test's difference changes in a lap. */
  readonly stride: bigint;
  readonly execution: Execution;
  /** The count at which the source's test fails. */
  readonly trips: Term;
}

const UNROLLED_PACES = [2, 4, 8, 16, 32];
const PURPOSES: readonly Purpose[] = ['match-source', 'match-stated'];
const MAX_LOCATIONS_TRIED = 12;

export class Grounds {
  readonly #mentioned = new Map<string, Mention[]>();

  constructor(
    private readonly sides: Sides,
    private readonly stretch: Stretch,
    /** If `isStrict`, the counts of outer loops must be proved. */
    private readonly others: (isStrict: boolean) => OtherCounts,
  ) {}

  #mentions(purpose: Purpose, isStrict: boolean): Mention[] {
    const { stretch } = this;
    // Only the counts of outer loops are treated more or less strictly.
    const key = `${purpose} ${isStrict && stretch.root.loop.parent !== undefined}`;
    return memo(this.#mentioned, key, () => stretch.mentions(purpose, this.others(isStrict)));
  }

  /** The statement whose addresses confirm the count, or false if a store refutes it. */
  byAddresses(count: Term, extra: number | undefined): FlowNode | false | undefined {
    const { stretch } = this;
    for (const purpose of PURPOSES) {
      const mentions = this.#mentions(purpose, false);
      const found = confirmation(mentions, stretch.accesses, stretch.unknown, count, extra, stretch.constantOf);
      if (found !== undefined) return found && found.node;
    }
    return undefined;
  }

  /** Only a store may overrule what counting proposed, since a load may be done for a later iteration. */
  solved(supposed: Term | undefined, isExact: (solution: Solution) => boolean): Proof | undefined {
    const { stretch } = this;
    const differs = (a: Term, b: Term | undefined): boolean => !!(b && a.minus(b).low(MATCHED_BITS).constant);
    for (const purpose of PURPOSES) {
      const mentions = this.#mentions(purpose, true);
      const found = solutions(mentions, stretch.accesses, stretch.unknown, this.sides.machine.code.module)
        .filter((solution) => stretch.holdsCodeOf(solution) && isExact(solution))
        .sort((a, b) => a.count.key.length - b.count.key.length);
      const [best] = found;
      if (!best) continue;
      if (found.some(({ count }) => differs(count, best.count))) return undefined;
      if (differs(best.count, supposed) && !found.some(({ mention }) => mention.isStore)) return undefined;
      const inFlight = 1 + Math.max(...found.map(({ extra }) => extra));
      return { count: best.count, inFlight, ground: 'addresses', node: best.mention.node };
    }
    return undefined;
  }

  /** The source's test and the code's first fail in the same lap, whatever the bound. */
  byExit(count: Term, loop: Loop): FlowNode | undefined {
    const { stretch } = this;
    const { source, machine } = this.sides;
    const tests = exitTestsOf(machine, loop);
    const endsWithCode = (execution: Execution): boolean => {
      const exit = execution.node.successors.find(({ to }) => !stretch.root.loop.members.has(to.id))?.when;
      if (typeof exit !== 'boolean') return false;
      const { whenTrue, whenFalse } = source.statement(execution.node);
      return (exit ? whenFalse : whenTrue).some((staying) =>
        PURPOSES.some((purpose) => {
          const bound = stretch.bind(staying.difference, execution, purpose, this.others(false));
          const difference = bound?.with(stretch.unknown, count);
          return (
            difference &&
            tests.some((test) =>
              endTogether({ ...staying, difference }, test, { kind: 'lap', loop }, stretch.constantOf),
            )
          );
        }),
      );
    };
    return tests.length > 0 ? stretch.executions.find(endsWithCode)?.node : undefined;
  }

  /** The code goes round once for every so many of the source's iterations, whatever the bound, and leaves the rest. */
  byTrips(first: Term, loop: Loop): Proof | undefined {
    const lap: Atom = { kind: 'lap', loop };
    for (const { test, execution, trips } of this.sides.conjectures ? this.#endings(loop, PURPOSES) : []) {
      const endsAfter = (pace: number): boolean => {
        const last = trips.minus(first).shifted(Math.log2(pace)).minus(1);
        return this.stretch.constantOf(test.difference.with(lap, last), Math.min(MATCHED_BITS, test.bits)) === 0n;
      };
      const pace = UNROLLED_PACES.find(endsAfter);
      if (pace)
        return { count: first.plus(termOf(lap).times(pace)), inFlight: pace, ground: 'exit', node: execution.node };
    }
    return undefined;
  }

  /** The code's last lap ends with the source's last iteration, so that the laps still to go tell the count. */
  byLapsLeft(pace: number, loop: Loop): Proof | undefined {
    const { hasMarkers } = this.sides.iterations.timeline;
    for (const { test, execution, trips, stride } of this.#endings(loop, ['value'])) {
      const isSteady =
        stride === BigInt(pace) || stride === BigInt(-pace) || (hasMarkers && stride % BigInt(pace) === 0n);
      if (
        !isSteady ||
        !isPowerOfTwo(BigInt(pace)) ||
        test.difference.has('content') ||
        !this.stretch.endsLoop(execution)
      )
        continue;
      const left = divided(test.difference.times(-1), stride, test.bits);
      const count = left && trips.minus(execution.offset).minus(left.times(pace));
      if (count) return { count, inFlight: 1, ground: 'exit', node: execution.node };
    }
    return undefined;
  }

  /** The branches that wait for a counter to reach a value, and stand for the source's test. */
  #endings(loop: Loop, purposes: readonly Purpose[]): Ending[] {
    const { stretch } = this;
    const { source, machine } = this.sides;
    const trips = tripCountOf(source, stretch.root.loop);
    return (trips ? exitTestsOf(machine, loop) : []).flatMap((test) => {
      const stride = test.difference.low(test.bits).linearIn({ kind: 'lap', loop })?.slope.constant;
      const execution = stretch.executions.findLast(({ event }) => blockIdOf(event) === test.block);
      if (test.kind !== 'unequal' || !stride || execution?.node !== trips!.test) return [];
      const bound = purposes.flatMap(
        (purpose) => stretch.bind(trips!.count, execution, purpose, this.others(true)) ?? [],
      );
      return bound.map((term) => ({ test, stride, execution, trips: term }));
    });
  }

  /** The counts that follow from the counters which the DWARF does locate. */
  located(): Proof[] {
    const { stretch } = this;
    const { source, binder } = this.sides;
    const counters = [...source.subjects.all].filter((subject) => source.isCounted(subject));
    const executions = stretch.executions.filter(({ event }) => event.isAnchored).slice(0, MAX_LOCATIONS_TRIED);
    return counters.flatMap((subject) => {
      for (const execution of executions) {
        const { node, event, offset } = execution;
        const site = source.before(node, subject);
        if (!source.loopsCountedIn(site).includes(stretch.root.loop)) continue;
        const stated = binder.statedAt(site, event);
        const value = stated && stretch.bind(siteTerm(site), execution, 'value', this.others(true));
        if (!value || stated.constant !== undefined || value.has('version')) continue;
        const bits = Math.min(site.bits, linearBits(value, stretch.unknown));
        const line = value.low(bits).linearIn(stretch.unknown);
        const slope = line?.slope.constant;
        const count = slope ? divided(stated.minus(line.rest).plus(slope * BigInt(offset)), slope, bits) : undefined;
        if (count)
          return [{ count: count.minus(offset), inFlight: 1, ground: 'location' as const, node, counter: subject }];
      }
      return [];
    });
  }

  /** Every iteration makes a call or a store, which the code has once in a lap and nowhere before the first. */
  byEffects(count: Term, loop: Loop): FlowNode | undefined {
    const { stretch } = this;
    const lap: Atom = { kind: 'lap', loop };
    const { part } = this.sides.iterations.timeline;
    const { code, nodes } = part;
    if (stretch.hasCopies) return undefined;
    if (stridesDiffer(stretch.mentions('match-source'), stretch.accesses, stretch.unknown, lap)) return undefined;
    const backs = code.shape.livePredecessors(loop.header).filter((from) => loop.members.has(from));
    const isEffect = (index: number): boolean => part.isStore(index) || code.instructions[index]!.flow === 'call';
    const everywhere = indexesOf({ start: 0, end: code.instructions.length });
    return stretch.executions.find(({ node }) => {
      if (node.isCompound || node.calls.length + node.stores.length === 0) return false;
      if (!part.hasEffects(node) || !this.beginsAtFirst(node, count, lap)) return false;
      const effects = everywhere.filter((index) => nodes[index] === node && isEffect(index));
      const [inside, outside] = [true, false].map((isIn) =>
        effects.filter((index) => loop.members.has(code.blockOf(index).id) === isIn),
      ) as [number[], number[]];
      const isEachLap = (index: number): boolean =>
        code.shape.loopOf(code.blockOf(index).id) === loop &&
        backs.every((from) => code.shape.dominates(code.blockOf(index).id, from));
      const isOnce =
        this.sides.iterations.timeline.hasMarkers || inside.length <= node.calls.length + node.stores.length;
      return (
        isOnce &&
        inside.some(isEachLap) &&
        outside.every((index) => code.shape.loopOf(code.blockOf(index).id) !== loop.parent)
      );
    })?.node;
  }

  /** Every iteration runs the statement, so that none can have gone by without code. */
  beginsAtFirst(node: FlowNode, count: Term, lap: Atom): boolean {
    const { loop } = this.stretch.root;
    const { shape } = this.sides.iterations.timeline.part.flow;
    const latches = shape.livePredecessors(loop.header).filter((from) => loop.members.has(from));
    return (
      (count.with(lap, termOf(0)).constant ?? 1n) <= 0n && latches.every((latch) => shape.dominates(node.id, latch))
    );
  }
}
