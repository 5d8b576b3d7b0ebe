// Plans the probes that the recovery methods will want at a stop, by walking the way that they will walk.
import { eventAt, expectationAt } from '../currency/expectation';
import type { Sighting } from '../currency/sighting';
import { isAggregate, type Subject } from '../currency/subject';
import { type Story, storyOf, type Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { memo } from '../memo';
import type { FunctionModel } from '../points/function-model';
import { isRegion } from '../points/gaps';
import type { Moment } from '../points/place-in-source';
import type { Event, Spot } from '../points/timeline';
import { type Goal, operandsOf } from '../source/evaluate';
import { pureName } from '../source/evaluator/pure-functions';
import type { CallExpression, FlowNode } from '../source/model';
import type { Surroundings } from './activation';
import { argumentFor, loopingCallBefore, momentOfCall } from './argument';
import { resultOf } from './call-results';
import { isCheckedBySource, loopEntryOf, rivalsOf } from './cross-check';
import { joinsBetweenCalls } from './earlier-calls';
import { blockOf } from './epoch';
import { inputsOfRelation } from './loop-relation';
import { guardOf } from './miscount';
import { addressInputs, loadsFor } from './past-loads';
import { portableSightings } from './portable-sightings';
import { type Horizon, ProbeSites, type Site } from './probe-sites';
import { joinsInDoubt } from './stored-on-path';
import { testedValue } from './tested';

/** How many joins back one variable is followed. */
const MAX_JOINS = 12;
const MAX_LOADS = 4;

interface Attempt {
  readonly isProvided: boolean;
  /** From this many joins back, another attempt would find no more. */
  readonly joins: number;
}

export class ProbePlan {
  readonly sites: ProbeSites;
  /** By horizon. */
  readonly #planned = new Map<Version, Map<number, Attempt>>();
  /** How often a walk has been cut short for want of joins. */
  #cuts = 0;

  constructor(readonly model: FunctionModel) {
    this.sites = new ProbeSites(model);
  }

  /** For every variable in scope in each of these instances, when the activation stands at the instruction. */
  cover(moments: readonly Moment[], index: number, state: Surroundings['state']): void {
    const horizon: Horizon = { index, state };
    for (const moment of moments) {
      const story = storyOf(moment.timeline);
      const line = moment.node?.range.start.line ?? 0;
      const event = eventAt(moment);
      const { id } = moment.spot.lane.block;
      if (moment.timeline.falseEntries.has(id)) this.#watchWaysInto(id);
      if (event && isRegion(event.step)) this.sites.commit(this.#forEvent(story, event, undefined, horizon, 0));
      if (moment.timeline.part.loopingCall) this.#forEarlierCalls(story, moment.spot, horizon);
      for (const whole of story.subjects.all) {
        const { declared, variable } = whole;
        if (variable.isStatic || (declared && (declared.scope.start.line > line || declared.scope.end.line < line)))
          continue;
        const shape = variable.location.kind === 'fixed' ? variable.location.expression.shape : undefined;
        const isObject = shape?.kind === 'memory';
        const offset =
          isObject && !isAggregate(variable.type)
            ? this.model.values.slots.statedOffsetAt(index, shape.base, shape.offset)
            : undefined;
        if (offset !== undefined)
          for (const join of joinsInDoubt(story.trackOf(whole), moment.spot, { offset, size: whole.size }, index))
            this.#watchWaysInto(join);
        const pieces = story.subjects.piecesOf(whole);
        for (const subject of isObject
          ? []
          : pieces.length > 0 || (isAggregate(variable.type) && whole.size > 16)
            ? pieces
            : [whole]) {
          const track = story.trackOf(subject);
          const expected = expectationAt(track, moment);
          if (expected.kind === 'replayed' && event)
            this.sites.commit(this.#forEvent(story, event, subject, horizon, 0));
          if (expected.kind === 'version' || expected.kind === 'replayed')
            this.sites.commit(this.#forVersion(track, expected.version, horizon, 0));
        }
      }
    }
  }

  #forEarlierCalls(story: Story, spot: Spot, later: Horizon): void {
    const { code } = this.model;
    const horizons = [later];
    for (const block of joinsBetweenCalls(story, spot)) {
      this.#watchWaysInto(block);
      for (const from of code.shape.livePredecessors(block))
        horizons.push({ index: code.blocks[from]!.end - 1, state: 'calling', crossing: { later, from, block } });
    }
    const tracks = [...story.subjects.all]
      .filter(({ variable }) => !variable.isStatic && !isAggregate(variable.type))
      .map((subject) => story.trackOf(subject));
    for (const event of story.timeline.events.filter(({ step }) => step === story.timeline.part.loopingCall))
      for (const horizon of horizons.filter(({ index }) => code.dominates(event.index, index)))
        for (const track of tracks) this.#forVersion(track, track.versions.at(event), horizon, 0);
  }

  #watchWaysInto(block: number): void {
    this.sites.commit(this.model.code.shape.livePredecessors(block).map((from) => this.sites.edgeSite(from)));
  }

  /** The sites that would give a version its value; undefined when none would. */
  #forVersion(track: Track, version: Version, asked: Horizon, joins: number): Site[] | undefined {
    if (version.kind === 'outside') return undefined;
    if (track.versions.isUnset(version)) return [];
    const horizon = this.sites.latestFor(asked, blockOf(version));
    const known = memo(this.#planned, version, () => new Map<number, Attempt>());
    const earlier = known.get(horizon.index);
    // What was cut short for want of joins is tried again when more are allowed.
    if (earlier && earlier.joins <= joins) {
      if (earlier.joins > 0) this.#cuts++;
      return earlier.isProvided ? [] : undefined;
    }
    // A loop comes back to this version, and then needs nothing more.
    known.set(horizon.index, { isProvided: true, joins: 0 });
    const cuts = this.#cuts;
    const sites = this.#plan(track, version, horizon, joins);
    const guard = sites && guardOf(track, version);
    if (guard && version.kind === 'event')
      this.#forOperands(track.story, guard.from, { kind: 'edge' }, version.event, horizon, MAX_JOINS);
    known.set(horizon.index, { isProvided: sites !== undefined, joins: this.#cuts > cuts ? joins : 0 });
    this.sites.commit(sites);
    return sites && [];
  }

  #plan(
    track: Track,
    version: Exclude<Version, { kind: 'outside' }>,
    horizon: Horizon,
    joins: number,
  ): Site[] | undefined {
    const options: { sighting?: Sighting; sites: Site[] }[] = portableSightings(track, version, horizon.index).flatMap(
      (sighting) => {
        const sites = this.sites.forSighting(sighting, horizon);
        return sites ? [{ sighting, sites }] : [];
      },
    );
    const isFree = options.some(({ sites }) => sites.length === 0);
    const state = horizon.crossing ? 'gone' : horizon.state;
    for (const inputs of isFree ? [] : inputsOfRelation(track, version, horizon.index, state)) {
      const sites = inputs.map((input) =>
        'value' in input
          ? this.sites.forValue(input.value, input.width, horizon)
          : this.#forVersion(input.track, input.version, horizon, joins),
      );
      if (sites.every((some) => some !== undefined)) options.push({ sites: sites.flat() });
    }
    const cheapest = options.sort((a, b) => this.sites.cost(a.sites) - this.sites.cost(b.sites))[0];
    if (cheapest) {
      this.sites.commit(cheapest.sites);
      if (cheapest.sighting) this.#forCrossCheck(track, version, cheapest.sighting, horizon);
      return [];
    }
    if (testedValue(track, version, horizon.index)) return [];
    if (version.kind === 'event') return this.#forEvent(track.story, version.event, track.subject, horizon, joins);
    return this.#forJoin(track, version, horizon, joins);
  }

  #forJoin(track: Track, version: Version & { kind: 'join' }, horizon: Horizon, joins: number): Site[] | undefined {
    const { code } = this.model;
    if (joins >= MAX_JOINS) this.#cuts++;
    if (joins >= MAX_JOINS || version.block === code.shape.graph.entry) return undefined;
    const ways = track.versions.incoming(version.block).map(({ from, version: earlier }) => {
      const index = code.blocks[from]!.end - 1;
      const isKnown =
        this.#forVersion(
          track,
          earlier,
          { index, state: 'calling', crossing: { later: horizon, from, block: version.block } },
          joins + 1,
        ) !== undefined;
      return { ...this.sites.edgeSite(from), isKnown: isKnown && !track.versions.isUnset(earlier) };
    });
    return ways.some(({ isKnown }) => isKnown) ? ways : undefined;
  }

  #forCrossCheck(track: Track, version: Version, sighting: Sighting, horizon: Horizon): void {
    const rivals = rivalsOf(track, version, sighting, horizon.index);
    for (const rival of new Set([rivals[0], rivals.at(-1)]))
      this.sites.commit(rival && this.sites.forSighting(rival, horizon));
    // A register that the assignment's own code has filled is checked only where that needs no probes.
    const [input] = sighting.inputs;
    const author = input?.value.kind === 'defined' ? track.story.timeline.part.nodes[input.value.index] : undefined;
    const isOwn = !sighting.expression && (!author || (version.kind === 'event' && author === version.event.step));
    if (version.kind === 'event' && !isOwn && isCheckedBySource(track, version, sighting))
      this.#forEvent(track.story, version.event, track.subject, horizon, MAX_JOINS);
    if (version.kind === 'join' && isCheckedBySource(track, version, sighting)) {
      this.#forJoin(track, version, horizon, 0);
      this.#watchWaysInto(version.block);
    }
    const entry = loopEntryOf(track, version, sighting);
    if (!entry) return;
    const inputs = sighting.inputs.map(({ value, width }) => ({ value: entry.onEntry(value, width), width }));
    this.sites.commit(this.sites.forSighting({ ...sighting, inputs }, horizon));
    this.#forVersion(track, entry.version, horizon, MAX_JOINS);
  }

  #forEvent(
    story: Story,
    event: Event,
    subject: Subject | undefined,
    horizon: Horizon,
    joins: number,
  ): Site[] | undefined {
    const { step } = event;
    const variable = subject?.declared;
    const needs = (node: FlowNode, goal: Goal, at: Spot, of = story): boolean =>
      this.#forOperands(of, node, goal, at, horizon, joins);
    if (isRegion(step)) {
      if (step.starts.length === 0) return undefined;
      const nodes = [...(step.decider && step.starts.length > 1 ? [step.decider] : []), ...step.nodes];
      for (const node of nodes) {
        if (node.successors.length > 1) needs(node, { kind: 'edge' }, event);
        for (const assigned of node.assignments) needs(node, { kind: 'variable', variable: assigned.variable }, event);
      }
      const track = subject && story.trackOf(subject);
      if (track) this.#forVersion(track, track.versions.at(event), horizon, joins);
      return [];
    }
    if (!subject || !variable || subject.piece) return undefined;
    if (step.kind !== 'entry') {
      const goal: Goal = { kind: 'variable', variable };
      const isAssigned = step.assignments.some((assignment) => assignment.variable === variable);
      return isAssigned && needs(step, goal, event) ? [] : undefined;
    }
    const { instance } = story.timeline.part;
    const again = loopingCallBefore(story, event);
    if (again === 'unknown') return undefined;
    const caller = again ?? (instance.caller && momentOfCall(instance, event, this.model));
    const argument = caller?.node && argumentFor(caller.node, story.timeline, subject.variable, instance.callPosition);
    if (!instance.caller && !again) return [];
    return caller?.node &&
      argument &&
      needs(caller.node, { kind: 'argument', ...argument }, caller.spot, storyOf(caller.timeline))
      ? []
      : undefined;
  }

  /** Goes on past an operand that cannot be had, since the way that the values take may not need it. */
  #forOperands(story: Story, node: FlowNode, goal: Goal, at: Spot, horizon: Horizon, joins: number): boolean {
    const { variables, calls, readsMemory } = operandsOf(node, goal);
    const results = calls.map((call) => this.#forResult(story, node, call, at, horizon, joins) || !!pureName(call));
    if (results.includes(false) && node.kind === 'statement' && !node.isCompound && goal.kind === 'variable')
      return false;
    if (readsMemory) this.#forLoads(story, node, at, horizon);
    const known = variables.map((operand) => {
      const declared = story.subjects.declaredAs(operand);
      const track = declared && story.trackOf(declared);
      if (!track || isAggregate(track.subject.variable.type)) return track !== undefined;
      return this.#forVersion(track, track.versions.at(at), horizon, joins) !== undefined;
    });
    return node.isCompound || !known.includes(false);
  }

  #forLoads(story: Story, node: FlowNode, at: Spot, horizon: Horizon): void {
    const { values } = this.model;
    const { nodes } = story.timeline.part;
    const loads = loadsFor(story, at, horizon.index);
    const own = loads.filter(({ index }) => nodes[index] === node);
    for (const { index, result, width } of (own.length > 0 ? own : loads).slice(-MAX_LOADS)) {
      const inputs = [{ value: result, width }, ...addressInputs(values, index)];
      const sites = inputs.map((input) => this.sites.forValue(input.value, input.width, horizon, 1));
      if (sites.every((some) => some !== undefined)) this.sites.commit(sites.flat());
    }
  }

  #forResult(story: Story, node: FlowNode, call: CallExpression, at: Spot, horizon: Horizon, joins: number): boolean {
    const source = resultOf(story, node, call, at, horizon.index);
    if (!source) return false;
    if ('value' in source) {
      const sites = this.sites.forValue(source.value, source.type.size, horizon, 0);
      this.sites.commit(sites);
      return sites !== undefined;
    }
    const { callee, event } = source;
    return this.#forOperands(callee, source.node, { kind: 'value' }, event, horizon, joins);
  }
}
