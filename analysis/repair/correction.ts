// What should become of one variable's location at one place. The compiler's stays unless it is known to be stale,
// or a debugger stops there, nothing vouches for it, and another is known to be right.
import { eventAt, expectationAt, isMarkedCurrent, isWitnessed } from '../currency/expectation';
import { doubtAbout } from '../currency/reasons';
import { type Sighting, sightingAt } from '../currency/sighting';
import { usesEntryValue } from '../currency/stated-verdict';
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import type { DwarfExpression } from '../dwarf/model';
import { expressionAt } from '../dwarf/read-location';
import type { Expression, FlowNode, SourceVariable } from '../source/model';
import { partsOf } from '../source/parts';
import { CALL_CLOBBERED } from '../x86/registers';
import type { Place } from './machine-terms';
import { constantOf, isDoubtful } from './moved-expression';
import type { ShownMoment } from './shown-moment';
import { isAfterRegion, type VersionTerms } from './version-terms';

export interface Change {
  readonly kind: 'added' | 'corrected' | 'removed';
  /** The new expression; undefined when removed. */
  readonly bytes: Uint8Array | undefined;
  /** The compiler's location is known to be wrong there, and not merely unconfirmed. */
  readonly isStale?: boolean;
}

export interface Question {
  readonly track: Track;
  readonly shown: ShownMoment;
  readonly stated: DwarfExpression | undefined;
  readonly terms: VersionTerms;
}

export const REMOVED: Change = { kind: 'removed', bytes: undefined, isStale: true };

/** clang lets a location last through the call that destroys it. gcc knows which registers a callee leaves alone. */
export function isDestroyed({ unit, inputs }: DwarfExpression, { state }: Place): boolean {
  if (unit.compiler !== 'clang' || state === 'stopped') return false;
  if (state === 'gone') return inputs.registers.length + inputs.frameOffsets.length > 0;
  return inputs.registers.some((register) => CALL_CLOBBERED.includes(register));
}

class Decision {
  readonly #track: Track;
  readonly #place: Place;
  /** Undefined where the source's value is not one version for certain. */
  readonly #version: Version | undefined;
  /** All that it could be. */
  readonly #candidates: readonly Version[];

  constructor(private readonly question: Question) {
    const { track, shown, terms } = question;
    const { moment, reached, isStop } = shown;
    const { versions } = (this.#track = track);
    this.#place = terms.machine.place;
    const expected = expectationAt(track, moment);
    const [atMoment, atInstruction] = [versions.at(moment.spot), versions.at(reached)];
    const isAssigning = atInstruction.kind === 'event' && atInstruction.event === eventAt(moment);
    const isAgreed = atMoment === atInstruction || isAssigning || (isStop && moment.spot.lane === reached.lane);
    const isKnown = expected.kind === 'version' && isAgreed && atMoment.kind !== 'outside';
    this.#version = isKnown && !versions.isUnset(atMoment) ? atMoment : undefined;
    this.#candidates = this.#version && isStop ? [atMoment] : [atMoment, atInstruction];
  }

  change(): Change | undefined {
    const { stated, shown } = this.question;
    if (!stated) return this.#replacement('added');
    if (isDestroyed(stated, this.#place)) return this.#withoutStale();
    const sighting = this.#sightingOf(stated);
    const isRight = sighting && this.#isRight(sighting);
    if (sighting && !isRight && this.#isStale(sighting) && !this.#isInvariant(sighting)) return this.#withoutStale();
    // A debugger often cannot find an entry value.
    if (usesEntryValue(stated)) return this.#replacement('added');
    const isUnconfirmed = sighting ? !isRight || this.#isDoubted(sighting.expression) : stated.isWidenedTest;
    return shown.isStop && isUnconfirmed ? this.#replacement('corrected') : undefined;
  }

  #withoutStale(): Change {
    return { ...(this.#replacement('corrected') ?? REMOVED), isStale: true };
  }

  #statedAt(view: number): DwarfExpression | undefined {
    const { address } = this.#track.story.timeline.part.code.instructions[this.#place.index]!;
    return expressionAt(this.#track.subject.variable, { address, view });
  }

  /** Undefined for a location that begins inside a call, and for one that is an object's home in memory. */
  #sightingOf(expression: DwarfExpression, view = Infinity): Sighting | undefined {
    const { story, subject } = this.#track;
    if (this.#statedAt(view) !== expression) return undefined;
    const sighting = sightingAt(story.timeline.part.whole.values, subject, this.#place.index, view);
    return sighting?.home ||
      (sighting?.expression && expression.shape.kind === 'memory' && subject.declared?.escapes.length)
      ? undefined
      : sighting;
  }

  #isRight(sighting: Sighting): boolean {
    const [track, version, { index, state }] = [this.#track, this.#version, this.#place];
    const { moment } = this.question.shown;
    if (!version) return false;
    const isMarked = (): boolean =>
      isMarkedCurrent(track, moment, { index, view: Infinity }, state !== 'stopped') &&
      !track.missedBy(sighting, version);
    return (isWitnessed(track, version, sighting) || isMarked()) && !this.#isDisputed(sighting);
  }

  #isDoubted(expression: DwarfExpression | undefined): boolean {
    const version = this.#version;
    return expression !== undefined && (isDoubtful(expression) || (version !== undefined && isAfterRegion(version)));
  }

  /** The source works out to another constant than the compiler gives. */
  #isDisputed({ expression }: Sighting): boolean {
    const stated = expression && constantOf(expression);
    if (stated === undefined || !this.#version || !this.question.shown.isStop) return false;
    const value = this.question.terms.recomputed(this.#track, this.#version)?.constant;
    return value !== undefined && BigInt.asUintN(this.#track.subject.size * 8, value - stated) !== 0n;
  }

  /** Every run of its one assignment gives the same, so that one value rightly serves every iteration. */
  #isInvariant({ expression }: Sighting): boolean {
    const { story, subject } = this.#track;
    const { source, flow } = story.timeline.part;
    const assigning = (variable: SourceVariable | undefined): FlowNode[] =>
      source.nodes.filter(({ assignments }) => assignments.some((each) => each.variable === variable));
    const [only, another] = expression || subject.variable.isParameter ? [] : assigning(subject.declared);
    const isSteady = (part: Expression): boolean =>
      part.kind === 'variable'
        ? part.variable.escapes.length === 0 &&
          !part.variable.isStatic &&
          !part.variable.isReference &&
          (part.variable === subject.declared || assigning(part.variable).every(({ id }) => !flow.shape.loopOf(id)))
        : ['literal', 'binary', 'cast', 'assign'].includes(part.kind);
    const isDeclaration = only && !another && subject.declared && only.declares.includes(subject.declared);
    return Boolean(isDeclaration && only.expressions.flatMap(partsOf).every(isSteady));
  }

  #isStale(sighting: Sighting): boolean {
    const [track, version] = [this.#track, this.#version];
    // Where gcc's location outlives an assignment on some path, that is most often a path that it knows to be dead.
    const { hasMarkers } = track.story.timeline;
    if (!hasMarkers && this.#candidates.every((candidate) => track.missedBy(sighting, candidate))) return true;
    if (!version || !this.question.shown.isStop) return false;
    if (isWitnessed(track, version, sighting)) return this.#isDisputed(sighting);
    return doubtAbout(track, version, sighting, this.#place.index).state === 'noncurrent';
  }

  #replacement(kind: Change['kind']): Change | undefined {
    const [track, version, { terms, shown }] = [this.#track, this.#version, this.question];
    const step = eventAt(shown.moment)?.step;
    // Code that runs whether or not its statement does would show the values of passes that the source never makes.
    const mayNotRun =
      shown.isStop && this.#place.state === 'stopped' && step !== shown.moment.node && shown.moment.node;
    if (!version || mayNotRun) return undefined;
    // The compiler may have said it itself, at a view that debuggers pass over.
    const viewed = shown.view === Infinity ? undefined : this.#statedAt(shown.view);
    const sighting = viewed && this.#sightingOf(viewed, shown.view);
    const isViewed = viewed && sighting && isWitnessed(track, version, sighting) && !this.#isDisputed(sighting);
    const own = isViewed && !usesEntryValue(viewed) ? viewed.bytes : undefined;
    const bytes = own && !this.#isDoubted(sighting?.expression) ? own : (terms.locationOf(track, version) ?? own);
    return bytes && { kind, bytes };
  }
}

export function changeFor(question: Question): Change | undefined {
  const change = new Decision(question).change();
  const isSame = change?.bytes && question.stated && Buffer.compare(change.bytes, question.stated.bytes) === 0;
  return isSame ? undefined : change;
}
