// The verdict for a variable of optimized code. A location counts only once it is known to be about the version
// that the source has here. Otherwise that version is recovered, or the verdict says what happened to it.
import { toBytes, toUnsigned } from '../dwarf/bytes';
import type { Variable } from '../dwarf/model';
import { expressionAt, readLocation } from '../dwarf/read-location';
import type { Moment } from '../points/place-in-source';
import type { Activation } from '../recovery/activation';
import { crossCheck } from '../recovery/cross-check';
import { presentOf } from '../recovery/epoch';
import { refutingTest } from '../recovery/false-path';
import type { Found } from '../recovery/method';
import { evaluateSighting } from '../recovery/read-sighting';
import { stateOf } from '../recovery/source-state';
import { isStoredOnPath } from '../recovery/stored-on-path';
import { sameBytes } from '../x86/bits';
import { calleeWrite } from './callee-writes';
import { eventAt, type Expectation, expectationAt, isMarkedCurrent, isWitnessed } from './expectation';
import { doubtAboutHome } from './memory-home';
import { mayLackStores } from './missing-stores';
import {
  assigningLines,
  contradiction,
  type Doubt,
  doubtAbout,
  lineOf,
  linesText,
  originLines,
  whyNonresident,
} from './reasons';
import { type Sighting, sightingAt } from './sighting';
import { joinPieces, nonresident, type TargetJudge, usesEntryValue, valueOfResult } from './stated-verdict';
import { isAggregate, partFor, type Subject } from './subject';
import { storyOf, type Track } from './track';
import { type Evidence, touchesRange, type Value, type Verdict, type WholeVerdict } from './verdict';
import type { Version } from './versions';

const LARGEST_RECOVERED = 64;

type Located = Exclude<Found['value'], { kind: 'unset' }>;

class Judgement {
  readonly #track: Track;
  readonly #expected: Expectation;

  constructor(
    private readonly activation: Activation,
    private readonly moment: Moment,
    private readonly subject: Subject,
    private readonly judgeTarget: TargetJudge,
  ) {
    this.#track = storyOf(moment.timeline).trackOf(subject);
    this.#expected = expectationAt(this.#track, moment);
  }

  async verdict(): Promise<WholeVerdict> {
    const { activation, moment } = this;
    const verdict = await this.#byTimeline();
    if (verdict.state !== 'current' && verdict.state !== 'recovered') return verdict;
    // gcc's own locations do not rest on the timeline, and nor does an object in memory.
    const isDerived =
      verdict.state === 'recovered' && ['recomputed', 'argument', 'loop-relation'].includes(verdict.method);
    const isInferred = (isDerived || !moment.timeline.hasMarkers) && verdict.value.kind === 'bytes';
    const test =
      isInferred &&
      activation.around.methods.length > 0 &&
      (await refutingTest(this.#track, moment, presentOf(activation)));
    if (!test) return verdict;
    const reason = `the code does not show which way the test at line ${lineOf(test)} went`;
    return verdict.state === 'current' ? { ...verdict, state: 'suspect', reason } : nonresident(reason);
  }

  async #byTimeline(): Promise<WholeVerdict> {
    const [expected, track, { activation, subject }] = [this.#expected, this.#track, this];
    if (expected.kind === 'unborn' || (expected.kind === 'version' && track.versions.isUnset(expected.version)))
      return this.#uninitialized();
    const { version } = expected;
    const home = await this.#home();
    if (home !== undefined) return this.#verdictInMemory(home, version);

    const { index, view } = activation.place;
    const sighting = sightingAt(activation.model.values, subject, index, view);
    const located = sighting && track.isCredible(sighting) ? await this.#read(sighting) : undefined;
    const query = { track, version, epoch: presentOf(activation) };
    const isCurrent = sighting && located && this.#isCurrent(sighting, version);
    const outcome = isCurrent && (expected.kind === 'version' ? await crossCheck(query, sighting, located) : 'stands');
    if (sighting && located && outcome === 'stands') return this.#stated(sighting, located);
    const found = outcome === 'contested' ? undefined : await this.#recover();
    if (found?.value.kind === 'unset') return this.#uninitialized();
    if (found) {
      const agrees =
        found.value.kind === 'bytes' && located?.kind === 'bytes' && sameBytes(found.value.bytes, located.bytes);
      if (sighting && located && agrees) return this.#stated(sighting, located);
      return {
        state: 'recovered',
        value: await this.#valueOf(found.value),
        method: found.method,
        evidence: [...this.#origin(), ...found.evidence],
      };
    }
    if (!sighting || !located)
      return {
        ...nonresident(
          expected.kind === 'unsettled'
            ? expected.reason
            : whyNonresident(activation, track, this.#versionAfterRegion(version)),
        ),
        evidence: this.#origin(),
      };
    const doubt = outcome
      ? contradiction(track, version)
      : (this.#doubtOfMoment() ?? doubtAbout(track, version, sighting, index));
    return { ...doubt, value: await this.#valueOf(located), evidence: this.#origin() };
  }

  #versionAfterRegion(version: Version): Version {
    const event = this.#expected.kind === 'replayed' ? eventAt(this.moment) : undefined;
    return event ? this.#track.versions.madeBy(event) : version;
  }

  #doubtOfMoment(): Doubt | undefined {
    const [expected, event] = [this.#expected, eventAt(this.moment)];
    if (expected.kind === 'unsettled') return { state: 'suspect', reason: expected.reason };
    if (expected.kind !== 'replayed' || !event) return undefined;
    return {
      state: 'suspect',
      reason: `${linesText(assigningLines(this.#track, [event]))} may have run early or late`,
    };
  }

  #isCurrent(sighting: Sighting, version: Version): boolean {
    const [track, { activation, moment }] = [this.#track, this];
    const isInCall = activation.around.state !== 'stopped';
    const isMarked = isMarkedCurrent(track, moment, activation.place, isInCall || moment !== activation.moments[0]);
    if (this.#expected.kind === 'version')
      return isWitnessed(track, version, sighting) || (isMarked && !track.missedBy(sighting, version));
    const event = moment.progress === 'running' ? eventAt(moment) : undefined;
    if (this.#expected.kind !== 'unsettled' || !event) return false;
    const after = track.versions.madeBy(event);
    const callee = activation.moments[activation.moments.indexOf(moment) - 1];
    const write = callee && calleeWrite(moment, callee, this.subject, sighting);
    if (write === 'missed') return false;
    // A statement that leaves the location as it was has not changed the variable half-way either.
    if (isWitnessed(track, version, sighting) && isWitnessed(track, after, sighting)) return true;
    const [top] = activation.moments;
    const isExact =
      isInCall ||
      moment === top ||
      top?.timeline.fences.some(({ anchor }) => anchor.node === top.node && anchor.view !== Infinity);
    const isInOrder =
      (isMarked && isExact === true) || (isInCall && moment === activation.moments[0] && !moment.timeline.hasMarkers);
    const isPassedOn = moment.node !== undefined && this.subject.declared?.escapes.includes(moment.node) === true;
    return (
      isInOrder &&
      !track.missedBy(sighting, isPassedOn && write !== 'ahead' ? after : version) &&
      !(isPassedOn && isInCall && !moment.timeline.hasMarkers)
    );
  }

  async #recover(): Promise<Found | undefined> {
    const { activation, moment, subject } = this;
    if (
      this.#expected.kind === 'unsettled' ||
      subject.size > LARGEST_RECOVERED ||
      activation.around.methods.length === 0
    )
      return undefined;
    const epoch = presentOf(activation);
    if (this.#expected.kind === 'version') return epoch.valueOf(this.#track, this.#expected.version);
    return (await stateOf(this.#track.story, moment, epoch))?.valueOf(subject);
  }

  /** The variable's address, if it is an object in memory and not a value that happens to be spilled. */
  async #home(): Promise<bigint | undefined> {
    const { activation, subject } = this;
    const { variable, declared, piece } = subject;
    const { index, view } = activation.place;
    const whole = expressionAt(variable, { address: activation.model.code.instructions[index]!.address, view });
    const [expression, bitOffset] = (whole && partFor(subject, whole)) ?? [];
    const isObject = isAggregate(variable.type) || variable.type.isVolatile || (declared?.escapes.length ?? 1) > 0;
    if (!expression || (piece && expression !== whole) || !isObject || expression.shape.kind !== 'memory')
      return undefined;
    const slot = activation.model.values.slots.statedOffsetAt(index, expression.shape.base, expression.shape.offset);
    const isSpill =
      slot !== undefined &&
      variable.location.kind === 'list' &&
      subject.size <= 16 &&
      !activation.model.values.slots.isExposed({ offset: slot, size: subject.size });
    const result =
      isSpill || bitOffset !== 0 ? undefined : await readLocation(expression, subject.size, activation.around.context);
    return result?.kind === 'memory' ? result.address : undefined;
  }

  async #verdictInMemory(address: bigint, version: Version): Promise<WholeVerdict> {
    const { activation, subject } = this;
    const { context } = activation.around;
    const value: Value = { kind: 'memory', address };
    const slot = context.cfa === undefined ? undefined : { offset: Number(address - context.cfa), size: subject.size };
    let doubt = subject.variable.type.isVolatile
      ? undefined
      : doubtAboutHome(this.#track, version, slot, activation.place.index);
    const canBeCleared = doubt?.state === 'suspect' && activation.around.pool !== undefined;
    if (canBeCleared && slot && (await isStoredOnPath(this.#track, this.moment.spot, slot, presentOf(activation))))
      doubt = undefined;
    const isDisturbed =
      !isAggregate(subject.variable.type) &&
      activation.disturbances?.some((found) => touchesRange(found, address, subject.size));
    const found = doubt || isDisturbed ? await this.#recomputed(version) : undefined;
    const actual = found && (await context.readMemory(address, subject.size));
    if (found?.value.kind === 'bytes' && (isDisturbed || !actual || !sameBytes(actual, found.value.bytes)))
      return {
        state: 'recovered',
        value: found.value,
        method: found.method,
        evidence: [...this.#origin(), ...found.evidence],
      };
    if (doubt && !found) return { ...doubt, value, evidence: this.#origin() };
    return {
      state: 'current',
      value,
      evidence: [...this.#origin(), { text: 'It is in memory, and every store to it is in order.', address }],
    };
  }

  /** The memory itself is in doubt, so only a value that does not come from there will do. */
  async #recomputed(version: Version): Promise<Found | undefined> {
    const found = version.kind === 'outside' ? undefined : await this.#recover();
    return found?.value.kind === 'bytes' && found.method !== 'followed' ? found : undefined;
  }

  async #read(sighting: Sighting): Promise<Located | undefined> {
    const { activation, subject } = this;
    const { expression, inputs, index, isPinned, home } = sighting;
    const { address, length } = activation.model.code.instructions[index]!;
    const whole = expressionAt(subject.variable, { address, view: activation.place.view });
    // gcc ends a location that reads memory just inside a call that may change that memory.
    const isOver =
      activation.around.state !== 'stopped' &&
      whole !== expressionAt(subject.variable, { address: address + length - 1, view: 0 });
    if (isOver && (isPinned || home || whole?.shape.kind === 'pieces') && expression?.inputs.readsMemory !== false)
      return undefined;
    // gcc goes on describing a value by the memory that it came from, after it has dropped a store to that memory.
    if (isPinned && activation.moments.some((moment) => mayLackStores(moment, index))) return undefined;
    const context = activation.undisturbedContext(isPinned);
    if (expression)
      return (await evaluateSighting({ ...sighting, expression }, subject, context)) as Located | undefined;
    const [part] = (whole && partFor(subject, whole)) ?? [];
    const result = part && inputs.length === 1 ? await readLocation(part, subject.size, context) : undefined;
    const bytes =
      result?.kind === 'memory'
        ? await context.readMemory(result.address, subject.size)
        : result?.kind === 'bytes'
          ? result.bytes
          : undefined;
    return (
      bytes && {
        kind: 'bytes',
        bytes: toBytes(BigInt.asUintN(subject.piece?.bitSize ?? subject.size * 8, toUnsigned(bytes)), subject.size),
      }
    );
  }

  async #stated({ expression }: Sighting, located: Located): Promise<WholeVerdict> {
    const value = await this.#valueOf(located);
    if (!expression || !usesEntryValue(expression))
      return {
        state: 'current',
        value,
        evidence: [...this.#origin(), { text: 'The debug information says where that value is.' }],
      };
    return {
      state: 'recovered',
      method: 'entry-value',
      value,
      evidence: [...this.#origin(), { text: 'It follows from what the caller passed, which the call site records.' }],
    };
  }

  #valueOf(located: Located): Promise<Value> {
    return valueOfResult(located, this.judgeTarget);
  }

  #uninitialized(): WholeVerdict {
    return {
      state: 'uninitialized',
      evidence: [
        {
          text: `No assignment to ${this.subject.variable.name} has run since its declaration.`,
          line: this.subject.declared?.position.line,
        },
      ],
    };
  }

  #origin(): Evidence[] {
    const [expected, track] = [this.#expected, this.#track];
    const lines = expected.kind === 'unborn' ? [] : originLines(track, this.#versionAfterRegion(expected.version));
    const text = `In the source, ${this.subject.variable.name} has its value from ${lines.length > 1 ? 'one of ' : ''}${linesText(lines)}.`;
    return lines.length > 0 ? [{ text, line: lines[0] }] : [];
  }
}

export async function judge(
  activation: Activation,
  moment: Moment,
  variable: Variable,
  judgeTarget: TargetJudge,
): Promise<Verdict | undefined> {
  const { subjects } = storyOf(moment.timeline);
  const whole = subjects.of(variable);
  if (!whole) return undefined;
  const verdictOf = (subject: Subject): Promise<WholeVerdict> =>
    new Judgement(activation, moment, subject, judgeTarget).verdict();
  const { index, view } = activation.place;
  const stated = expressionAt(variable, { address: activation.model.code.instructions[index]!.address, view });
  const parts = stated?.shape.kind === 'memory' ? [] : subjects.piecesOf(whole);
  if (parts.length === 0) return verdictOf(whole);
  const pieces = [];
  for (const part of parts) pieces.push({ ...part.piece!, verdict: await verdictOf(part) });
  return joinPieces(variable, pieces, activation.around.context);
}
