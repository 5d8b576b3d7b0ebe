// One variable along one timeline: its versions, and the places where the DWARF can be trusted about each.
import { mayBeGarbled } from '../loops/unrolling';
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import type { Event, Timeline } from '../points/timeline';
import type { FlowNode } from '../source/model';
import type { Slot } from '../x86/stack-slots';
import type { MachineValue } from '../x86/values';
import { mayWriteMemory } from './aliases';
import { inferWitnesses } from './inferred-witnesses';
import { readWitnesses } from './marker-witnesses';
import { doubtAboutHome } from './memory-home';
import { type Sighting, plainSighting } from './sighting';
import { missedAssignment } from './staleness';
import { assigns, expressionsOf, isAggregate, type Subject, Subjects } from './subject';
import { VariableVersions, type Version, Versions } from './versions';

export class Track {
  readonly versions: VariableVersions;
  readonly #sightings = new Map<Version, Map<string, Sighting[]>>();
  readonly #isOneConstant: boolean = false;
  readonly #witnesses = new Map<Version, readonly Sighting[]>();

  constructor(
    readonly story: Story,
    readonly subject: Subject,
  ) {
    const { timeline } = story;
    this.versions = new VariableVersions(timeline, subject, story.subjects);
    if (subject.variable.location.kind === 'none' || subject.size <= 0) return;
    const add = (version: Version, sighting: Sighting): void => {
      if (!this.isCredible(sighting)) return;
      const known = memo(this.#sightings, version, () => new Map<string, Sighting[]>());
      const earlier = memo(known, sighting.key, () => []);
      if (!earlier.some(({ index }) => timeline.part.code.dominates(index, sighting.index))) earlier.push(sighting);
    };
    this.#isOneConstant = this.#isOneConstantForAll();
    if (timeline.hasMarkers) readWitnesses(this.versions, add);
    else
      inferWitnesses(this.versions, {
        add,
        has: (version, key) => this.#sightings.get(version)?.has(key) ?? false,
        hasAny: (version) => this.#sightings.has(version),
      });
  }

  /** When only one of a variable's values is left, and is a constant, compilers give it to the whole scope. */
  #isOneConstantForAll(): boolean {
    const [only, second] = expressionsOf(this.subject.variable);
    if (second || only?.shape.kind !== 'constant') return false;
    const { versions } = this;
    const sets = (node: FlowNode): boolean =>
      (node.kind === 'entry' || assigns(node, this.subject)) && !versions.leavesUnset(node);
    const { location, isParameter } = this.subject.variable;
    const isWhole = location.kind === 'fixed' || (isParameter && !this.story.timeline.hasMarkers);
    return isWhole && this.story.timeline.part.source.nodes.filter(sets).length > 1;
  }

  /** gcc may name a slot before the spill, or one register for a whole scope in which other values pass through it. */
  isCredible(sighting: Sighting): boolean {
    const { expression, inputs, home, index } = sighting;
    if (this.#isOneConstant || mayBeGarbled(this.versions, sighting)) return false;
    if (!home && inputs.some(({ value }) => this.#isYetToBeSpilled(value, index))) return false;
    const value = expression || this.subject.variable.location.kind !== 'fixed' ? undefined : inputs[0]?.value;
    if (value?.cell.kind !== 'register' || value.kind === 'entry' || !this.story.timeline.hasMarkers) return true;
    if (this.subject.declared?.escapes.length && !this.story.timeline.part.instance.caller) return false;
    if (value.kind === 'join') return !this.#isOnlyKeptByCalls(value.cell.register);
    const author = this.story.timeline.part.nodes[value.index];
    return author ? this.versions.changes(author) : this.subject.variable.isParameter;
  }

  /** gcc knows which registers a callee leaves alone, so one that nothing else writes keeps what it was passed. */
  #isOnlyKeptByCalls(register: number): boolean {
    const { code, loopingCall } = this.story.timeline.part;
    return (
      loopingCall !== undefined &&
      code.instructions.every(({ writes, flow }) => flow === 'call' || !writes.includes(register))
    );
  }

  #isYetToBeSpilled({ kind, cell }: MachineValue, now: number): boolean {
    if (cell.kind !== 'stack' || cell.offset >= 0 || kind === 'defined') return false;
    const { code, whole } = this.story.timeline.part;
    const stores = whole.values.slots.storesTo(cell);
    const isNext = stores.some((index) => index >= now && code.blockOf(index) === code.blockOf(now));
    return kind === 'entry' || (isNext && !stores.some((index) => index !== now && code.dominates(index, now)));
  }

  /** The sightings of a version that are not stale. */
  witnessesOf(version: Version): readonly Sighting[] {
    return memo(this.#witnesses, version, () => {
      const fresh = [...(this.#sightings.get(version)?.values() ?? [])]
        .filter(([first]) => !this.missedBy(first!, version))
        .flat()
        .filter(
          ({ home, index }) =>
            !home ||
            (!this.#stillHasOld(version, home, index) &&
              (this.#isSpilled(version, home, index) || !doubtAboutHome(this, version, home, index))),
        );
      return this.story.timeline.hasMarkers ? fresh : this.#withoutOlder(fresh, version);
    });
  }

  /** The last store to the slot was of the value from before the assignment. Stores through pointers hide that. */
  #stillHasOld(version: Version, slot: Slot, now: number): boolean {
    const { code, whole } = this.story.timeline.part;
    if (version.kind !== 'event' || isRegion(version.event.step) || this.subject.declared?.escapes.length !== 0)
      return false;
    const order = (index: number): number =>
      code.shape.rank[code.blockOf(index).id]! * code.instructions.length + index;
    const last = whole.values.slots
      .storesTo(slot)
      .filter((index) => order(index) < order(now))
      .sort((a, b) => order(a) - order(b))
      .at(-1);
    if (last === undefined || !code.dominates(last, now) || this.versions.isBirth(version.event.step)) return false;
    const { key } = plainSighting(whole.values.after({ kind: 'stack', ...slot }, last, slot.size), slot.size, last);
    return this.#sightings.get(this.versions.at(version.event))?.has(key) ?? false;
  }

  /** Nothing takes its address, so its slot is a spill, and only the assignments that surely ran must be seen stored. */
  #isSpilled(version: Version, slot: Slot, now: number): boolean {
    const { variable, declared } = this.subject;
    if (
      variable.location.kind !== 'list' ||
      declared?.escapes.length !== 0 ||
      isAggregate(variable.type) ||
      variable.type.isVolatile
    )
      return false;
    const isSure = ({ step }: Event): boolean =>
      !isRegion(step) && step.assignments.some((each) => each.isCertain && each.variable === declared);
    return !this.versions
      .sourcesOf(version)
      .some((event) => isSure(event) && doubtAboutHome(this, this.versions.madeBy(event), slot, now));
  }

  /** Once the assignment's own result has been named, a value from before it is the old one, named late. */
  #withoutOlder(sightings: Sighting[], version: Version): Sighting[] {
    const { nodes, whole } = this.story.timeline.part;
    const valueOf = ({ expression, inputs }: Sighting): MachineValue | undefined =>
      expression ? undefined : inputs[0]?.value;
    const isResult = (value: MachineValue | undefined): boolean =>
      value?.kind === 'defined' && version.kind === 'event' && nodes[value.index] === version.event.step;
    const result = sightings.map(valueOf).find(isResult);
    const isOlder = (value: MachineValue | undefined): boolean =>
      result !== undefined &&
      value !== undefined &&
      !isResult(value) &&
      whole.values.isDefinedBefore(value, result.index);
    return sightings.filter((sighting) => !isOlder(valueOf(sighting)));
  }

  /** The assignment after which this location should have changed and did not. */
  missedBy(sighting: Sighting, version: Version): Event | undefined {
    return missedAssignment(this.versions, (other) => this.#sightings.get(other), version, sighting);
  }

  /** The versions that a location has been seen to describe. */
  versionsSeenAs(key: string): Version[] {
    return [...this.#sightings].flatMap(([version, known]) => (known.has(key) ? [version] : []));
  }
}

/** The tracks of one instance's variables. */
export class Story {
  readonly subjects: Subjects;
  readonly #tracks = new Map<Subject, Track>();
  #memory: Versions | undefined;
  #entries: Versions | undefined;
  #steps: Versions | undefined;

  constructor(readonly timeline: Timeline) {
    this.subjects = new Subjects(timeline.part.instance, timeline.part.source);
  }

  trackOf(subject: Subject): Track {
    return memo(this.#tracks, subject, () => new Track(this, subject));
  }

  /** Which entry into the instance each spot follows. */
  get entries(): Versions {
    return (this.#entries ??= new Versions(this.timeline, (node) => node.kind === 'entry'));
  }

  /** What ran last before each spot. */
  get steps(): Versions {
    return (this.#steps ??= new Versions(this.timeline, () => true));
  }

  /** All memory as one variable: two spots with one version have had no store or call between them. */
  get memory(): Versions {
    return (this.#memory ??= new Versions(this.timeline, (node) => node.kind === 'entry' || mayWriteMemory(node)));
  }
}

const stories = new WeakMap<Timeline, Story>();

export function storyOf(timeline: Timeline): Story {
  return memo(stories, timeline, () => new Story(timeline));
}
