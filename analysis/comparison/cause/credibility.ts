// Tells a difference in what the program computes from one in how it was observed. Debug information is sometimes
// wrong, and executions sometimes go uncounted, so among a million values some differ in any pair of builds.
import { memo } from '../../memo';
import type { Channel, Statement } from '../catalog';
import { reads } from './dependence';
import { arePointersEqual } from '../values/objects';
import { areEqual } from '../values/pairing';
import { Basis } from '../planning/plan';
import type { ThreadRecording } from '../values/recording';
import type { Entry } from '../values/series';
import type { Difference, Runs } from '../values/tally';

/** How many executions either way are searched for the optimized build's value. */
const ECHO_REACH = 256;
/** Scheduling interleaves inlined calls, so this many statements may be one execution apart. */
const MAX_INTERLEAVED = 4;

/**
 * - `proven`: the machine's own values differ, in executions that certainly correspond.
 * - `solid`: the same, but the executions only seem to correspond, or a race, a clock or an address could be the cause.
 * - `supported`: it rests on the debug information, and what the program did next fits it.
 * - `unconfirmed`: it rests on the debug information alone.
 *
 * The others say why a difference is not believed.
 */
export type Credibility =
  'proven' | 'solid' | 'supported' | 'unconfirmed' | 'out of step' | 'without effect' | 'address' | 'unrepeated';

/**
 * `described`: only the debug information says that a later value differs. Where code leaves out bits that nothing needs,
 * every description that is made from its result is wrong in the same way.
 */
type Effect = 'seen' | 'described' | 'none' | 'unknown';

export class Assessor {
  readonly #byOwner = new Map<string, Channel[]>();
  /** Functions that turn a pointer into a number, and the first time that one did. */
  readonly #addressOwners: ReadonlySet<string>;
  readonly #firstAddressTime: number;
  /** Functions whose calls do not seem to correspond. */
  readonly #slipped = new Set<string>();
  readonly #references: ThreadRecording[];
  readonly #optimized: ThreadRecording[];

  constructor(private readonly runs: Runs) {
    const { reference, optimized } = runs;
    [this.#references, this.#optimized] = [reference.threads, optimized.threads];
    for (const channel of reference.catalog.channels)
      memo(this.#byOwner, channel.statement.owner, () => []).push(channel);
    const casts = [...reference.plan.addressDependent].flatMap(({ id, owner }) =>
      this.#references.flatMap(({ executions }) =>
        executions[id] ? [{ owner, time: executions[id].at(0)!.time }] : [],
      ),
    );
    this.#addressOwners = new Set(casts.map(({ owner }) => owner));
    this.#firstAddressTime = casts.reduce((first, { time }) => Math.min(first, time), Infinity);
  }

  /** To be called for each difference in turn. */
  assess(difference: Difference): Credibility {
    const { channel, reference, optimized, isCountEqual } = difference;
    const { statement } = channel;
    const isEcho = this.#isEcho(difference);
    const isSlip = !isCountEqual && (this.#slipped.has(statement.owner) || !this.#isInStep(difference));
    if (isSlip || (isEcho && channel.kind === 'variable' && statement.node.kind === 'entry')) {
      this.#slipped.add(statement.owner);
      return 'out of step';
    }
    const isReordered =
      isEcho && isCountEqual && channel.kind === 'store' && this.#differsAsAWhole(difference.thread, channel) === false;
    if (isReordered || this.#isMergedStore(difference)) return 'out of step';
    const isCast = this.runs.reference.plan.addressDependent.has(statement);
    if (isCast || (!isCountEqual && this.#addressOwners.has(statement.owner))) return 'address';
    // Only a repeat of the reference shows that the value does not vary anyway.
    const { thread, position } = difference;
    if (!this.runs.repeats.every(({ threads }) => threads[thread]?.values[channel.id]?.at(position)))
      return 'unrepeated';
    const effect = channel.kind === 'branch' ? this.#effectOfBranch(difference) : this.#effectOf(difference);
    if (effect === 'none') return 'without effect';

    const hasEffect = effect === 'seen' || effect === 'described';
    const isFirm = ({ basis }: Entry): boolean => basis === Basis.machine || (basis === Basis.computed && hasEffect);
    // A truth value is bound to be an echo.
    const isTruth = reference.high + optimized.high === 0 && reference.low + optimized.low === 1;
    if (isFirm(reference) && isFirm(optimized) && (!isEcho || (isCountEqual && optimized.basis === Basis.machine))) {
      const isRepeatable =
        this.#references.length === 1 && reference.time < this.#firstAddressTime && !this.runs.readsClock;
      const isCertain =
        (isCountEqual || (this.runs.isCut && this.#isSameExecution(difference))) &&
        !isEcho &&
        (effect !== 'described' || optimized.basis === Basis.machine) &&
        channel.scalar.kind !== 'pointer' &&
        !this.#slipped.has(statement.owner);
      return isRepeatable && isCertain ? 'proven' : 'solid';
    }
    if (hasEffect) return this.#addressOwners.has(statement.owner) ? 'unconfirmed' : 'supported';
    return isEcho && !isTruth && channel.kind !== 'branch' ? 'out of step' : 'unconfirmed';
  }

  /** The reference gives the optimized build's value at a nearby execution, as it would if the two were mispaired. */
  #isEcho({ thread, channel, position, optimized, isCountEqual }: Difference): boolean {
    const series = this.#references[thread]!.values[channel.id]!;
    if (isCountEqual && optimized.basis === Basis.machine && this.#differsAsAWhole(thread, channel) === true)
      return false;
    const isSameTarget = (at: number): boolean => {
      const [here, there] = [series.secondAt(position), series.secondAt(at)];
      return here.high === there.high && here.low === there.low;
    };
    for (let at = position - ECHO_REACH; at <= position + ECHO_REACH; at++) {
      const entry = series.at(at);
      if (
        entry &&
        areEqual(channel, entry, optimized, this.runs.tolerance) &&
        (channel.kind !== 'store' || isCountEqual || isSameTarget(at))
      )
        return true;
    }
    return false;
  }

  /** Stores to one place can become one, with the line of any of them. Another statement then lacks its own. */
  #isMergedStore({ thread, channel, position, reference, optimized }: Difference): boolean {
    if (channel.kind !== 'store') return false;
    const [one, other] = [this.#references[thread]!, this.#optimized[thread]!];
    const target = one.values[channel.id]!.secondAt(position);
    return this.runs.reference.catalog.channels.some(({ id, kind }) => {
      const series = kind === 'store' && id !== channel.id ? one.values[id] : undefined;
      if (!series || (other.storedTotals.get(id) ?? 0) >= one.storedTotals.get(id)!) return false;
      const next = series.countBefore(reference.time);
      for (let at = Math.max(0, next - ECHO_REACH); at < Math.min(series.length, next + ECHO_REACH); at++) {
        const isSameValue = areEqual(channel, series.at(at)!, optimized, this.runs.tolerance);
        if (isSameValue && arePointersEqual(series.secondAt(at), target)) return true;
      }
      return false;
    });
  }

  /** For runs that were cut short: the machine's value came in the same execution, as far as counting shows. */
  #isSameExecution({ thread, channel: { statement }, reference, optimized }: Difference): boolean {
    const [here, there] = [this.#references, this.#optimized].map(
      (threads) => threads[thread]!.executions[statement.id],
    );
    return (
      optimized.basis === Basis.machine && here?.countBefore(reference.time) === there?.countBefore(optimized.time)
    );
  }

  /** Whether no change of order turns one build's values into the other's. Undefined unless both gave them all. */
  #differsAsAWhole(thread: number, { id, kind, statement }: Channel): boolean | undefined {
    const [here, there] = [this.#references[thread]!, this.#optimized[thread]!].map((recording) => {
      const total = kind === 'store' ? recording.storedTotals.get(id)! : recording.totalOf(statement);
      let sum = 0;
      for (let position = 0; position < total; position++) {
        const entry = recording.values[id]!.at(position);
        if (!entry) return undefined;
        sum = (sum + entry.low + entry.high) % 2 ** 32;
      }
      return sum;
    });
    return here === undefined || there === undefined ? undefined : here !== there;
  }

  /** When the two values were given, the statements that both builds count exactly had run equally often. */
  #isInStep({ thread, channel, position, reference, optimized }: Difference): boolean {
    const [one, other] = [this.#references[thread]!, this.#optimized[thread]!];
    const began = ({ executions }: ThreadRecording): number => executions[channel.statement.id]!.at(position)!.time;
    const [here, there] = channel.kind === 'store' ? [reference.time, optimized.time] : [began(one), began(other)];
    let apart = 0;
    for (const [id, total] of one.totals) {
      if (other.totals.get(id) !== total || one.firstDoubts.has(id) || other.firstDoubts.has(id)) continue;
      const distance = Math.abs(
        (one.executions[id]?.countBefore(here) ?? 0) - (other.executions[id]?.countBefore(there) ?? 0),
      );
      if (distance > 1 || (apart += distance) > MAX_INTERLEAVED) return false;
    }
    return true;
  }

  /** What the next statements that read the variable made of it. */
  #effectOf({ thread, channel, reference }: Difference): Effect {
    if (channel.kind !== 'variable') return 'unknown';
    const [one, other] = [this.#references[thread]!, this.#optimized[thread]!];
    const neighbours = this.#byOwner.get(channel.statement.owner)!;
    const nextRun = ({ id }: Statement): { position: number; time: number } => {
      const position = one.executions[id]?.countBefore(reference.time + 1) ?? 0;
      return { position, time: one.executions[id]?.at(position)?.time ?? Infinity };
    };
    const writers = neighbours.filter(({ kind, name }) => kind === 'variable' && name === channel.name);
    const overwritten = Math.min(...writers.map(({ statement }) => nextRun(statement).time));
    const returns = this.runs.reference.catalog.statements.filter(
      ({ owner, node }) => owner === channel.statement.owner && node.kind === 'return',
    );
    const [nextReturn] = returns.sort((a, b) => nextRun(a).time - nextRun(b).time || 0);
    let effect: Effect = 'unknown';
    for (const reader of neighbours) {
      // A variable that is wrongly described is often described in terms of itself.
      const isSelf = reader.kind === 'variable' && reader.name === channel.name;
      const statement = reader.kind === 'result' ? nextReturn : reader.statement;
      if (!statement || reader.kind === 'store' || !reads({ ...reader, statement }, channel.name)) continue;
      // A result is counted with the call that is under way.
      const position = nextRun(reader.statement).position - (reader.kind === 'result' ? 1 : 0);
      const { time } = nextRun(statement);
      const [a, b] = [one, other].map(({ values }) => values[reader.id]?.at(position));
      const verdict = a && b && time <= overwritten ? areEqual(reader, a, b, this.runs.tolerance) : undefined;
      if (verdict === false && !isSelf) {
        if (b!.basis !== Basis.held && b!.basis !== Basis.described) return 'seen';
        effect = 'described';
      }
      if (verdict && reader.kind !== 'branch' && effect === 'unknown') effect = 'none';
    }
    return effect;
  }

  /** A real change of path changes how often the test's arms run. */
  #effectOfBranch({ thread, channel: { statement } }: Difference): Effect {
    const [one, other] = [this.#references[thread]!, this.#optimized[thread]!];
    const starts = statement.node.successors.map(({ to }) => to.range.start);
    const arms = this.runs.reference.catalog.statements.filter(
      ({ owner, node: { range } }) =>
        owner === statement.owner &&
        starts.some(({ line, column }) => line === range.start.line && column === range.start.column),
    );
    const changed = arms.filter((arm) => one.totalOf(arm) !== other.totalOf(arm));
    const isCounted = ({ id }: Statement): boolean => !one.firstDoubts.has(id) && !other.firstDoubts.has(id);
    if (changed.length === 0) return 'none';
    return changed.some((arm) => isCounted(arm) && arm.node.calls.length > 0) ? 'seen' : 'unknown';
  }
}
