// Finds locations that outlived their value: the source assigned again, and the DWARF went on saying the same.
import { isRegion } from '../points/gaps';
import { indexesOf } from '../points/instance-code';
import { type Event, nodesOf } from '../points/timeline';
import type { FlowNode } from '../source/model';
import { isWrittenByCallee } from './callee-writes';
import { type Sighting, sightingAt } from './sighting';
import { assigns, assignsPartOf, expressionsOf, isAggregate } from './subject';
import type { VariableVersions, Version } from './versions';

export type KeysOf = (version: Version) => ReadonlyMap<string, unknown> | undefined;

const DW_OP_BRA = 0x28;

class Search {
  readonly #asked = new Set<Version>();
  readonly #searched = new Set<Version>();

  constructor(
    private readonly versions: VariableVersions,
    private readonly keysOf: KeysOf,
    private readonly sighting: Sighting,
  ) {}

  /** The assignment that the location has missed on some path. */
  missed(version: Version): Event | undefined {
    const { versions } = this;
    if (version.kind === 'outside' || this.#asked.has(version)) return undefined;
    this.#asked.add(version);
    if (version.kind === 'event') {
      const { event } = version;
      if (this.#predatesCall(event)) return event;
      if (this.#isBirth(event) || this.#isRelocated(version)) return undefined;
      const before = versions.at(event);
      if (!this.#mustShow(event)) return this.missed(before);
      return this.#wasSeenIn(before) || this.#isUnmovedBy(event) ? event : undefined;
    }
    // In a merged tail, the locations are those of the copy whose lines were kept.
    const [falseEntry] = versions.timeline.falseEntries.get(version.block) ?? [];
    const doubt =
      falseEntry === undefined ? undefined : versions.at(versions.timeline.arrival(falseEntry, version.block));
    if (doubt?.kind === 'event' && this.sighting.expression && doubt.event.lane.from) return doubt.event;
    if (!this.#isOlderThan(version.block)) return undefined;
    const loop = versions.timeline.part.code.shape.loopOf(version.block);
    if (loop?.header === version.block) {
      // A location that no iteration changes cannot follow a variable that the iterations assign.
      const inLoop = versions.sourcesOf(version).filter(({ lane }) => loop.members.has((lane.from ?? lane.block).id));
      const assignment = inLoop.find((event) => !this.#isBirth(event) && this.#mustShow(event));
      if (assignment) return assignment;
    }
    for (const { version: incoming } of versions.incoming(version.block)) {
      // Where merged tails keep one side's locations, the other side is seen to have had a different one.
      const isOneSided =
        this.sighting.expression?.shape.kind === 'constant' || versions.timeline.edges.has(version.block);
      const isContradicted =
        versions.timeline.hasMarkers && ((isOneSided && this.#isRelocated(incoming)) || this.#isPassedOver(incoming));
      const missed = isContradicted ? versions.sourcesOf(incoming)[0] : this.missed(incoming);
      if (missed) return missed;
    }
    return undefined;
  }

  #wasSeenIn(version: Version): boolean {
    if (version.kind === 'outside' || this.#searched.has(version)) return false;
    this.#searched.add(version);
    const keys = this.keysOf(version);
    if (keys?.size) return keys.has(this.sighting.key);
    if (version.kind === 'event')
      return !this.#isBirth(version.event) && this.#wasSeenIn(this.versions.at(version.event));
    const { block } = version;
    return this.#isOlderThan(block) && this.versions.incoming(block).some((way) => this.#wasSeenIn(way.version));
  }

  /** A real call was given the variable's address, and the location is made of what there was before that call. */
  #predatesCall({ step, lane }: Event): boolean {
    const { subject, timeline, clobbers } = this.versions;
    const { isPinned, home, inputs } = this.sighting;
    if (isRegion(step) || isPinned || home || !subject.declared?.escapes.includes(step) || !clobbers(step))
      return false;
    const { part } = timeline;
    const call = indexesOf(lane.block).find(
      (index) => part.nodes[index] === step && part.isOwn(index) && part.code.instructions[index]!.flow === 'call',
    );
    const isOnlyCall = call !== undefined && step.calls.length === 1 && !assigns(step, subject);
    return isOnlyCall && inputs.every(({ value }) => part.whole.values.isDefinedBefore(value, call));
  }

  /** clang keeps a constant past a callee's write, and an expression past several iterations that run at once. */
  #isUnmovedBy({ step, lane }: Event): boolean {
    const { timeline, subject } = this.versions;
    const { expression, key } = this.sighting;
    if (timeline.hasMarkers || !expression) return false;
    if (!isRegion(step))
      return expression.shape.kind === 'constant' && !assigns(step, subject) && step.kind !== 'entry';
    const isMerged = step.starts.length === 0 && !lane.from;
    return isMerged && sightingAt(timeline.part.whole.values, subject, lane.block.start, 0)?.key === key;
  }

  /** An expression with no choice in it, of values from before a branch, says nothing of what one arm assigned. */
  #isPassedOver(incoming: Version): boolean {
    const { expression, key } = this.sighting;
    const isPlain = expression?.shape.kind === 'computed' && !expression.bytes.includes(DW_OP_BRA);
    if (!isPlain || incoming.kind !== 'event' || this.keysOf(incoming)?.has(key)) return false;
    return !this.#isBirth(incoming.event) && this.#mustShow(incoming.event);
  }

  #isRelocated(version: Version): boolean {
    const keys = this.keysOf(version);
    return keys !== undefined && keys.size > 0 && !keys.has(this.sighting.key);
  }

  #isBirth({ step, lane }: Event): boolean {
    const { instance, code, source, loopingCall } = this.versions.timeline.part;
    // A function that calls itself last may loop instead, and then assigns its parameters.
    const isLater = instance.caller
      ? loopingCall !== undefined
      : lane.from !== undefined || lane.block.id !== code.shape.graph.entry;
    const isReentry = step === source.entry && isLater;
    return !isRegion(step) && this.versions.isBirth(step) && !isReentry;
  }

  #isOlderThan(block: number): boolean {
    const { code, whole } = this.versions.timeline.part;
    const { start } = code.blocks[block]!;
    const isOlder = ({ value }: Sighting['inputs'][number]): boolean =>
      whole.values.isDefinedBefore(value, start) && !(value.kind === 'join' && value.index === start);
    return !this.sighting.isPinned && this.sighting.inputs.every(isOlder);
  }

  /** A location that the event leaves as it was is to be doubted. Most calls change no variable that escaped. */
  #mustShow(event: Event): boolean {
    const { subject, timeline, clobbers } = this.versions;
    const isConstant = this.sighting.expression?.shape.kind === 'constant';
    const livesInMemory = expressionsOf(subject.variable).some(({ shape }) => shape.kind === 'memory');
    const isCopy = isConstant || this.sighting.inputs.some(({ value }) => value.cell.kind === 'register');
    const writesThrough = (node: FlowNode): boolean =>
      clobbers(node) &&
      (isWrittenByCallee(timeline.part, node, subject) ||
        (isConstant && subject.declared?.escapes.includes(node) === true && !timeline.hasMarkers) ||
        (livesInMemory &&
          isCopy &&
          subject.declared?.escapes.includes(node) === true &&
          timeline.part.hasEffects(node)));
    return (
      (!this.sighting.isPinned || event.step === timeline.part.source.entry) &&
      [...nodesOf(event)].some(
        (node) =>
          assigns(node, subject) || writesThrough(node) || (node.kind === 'entry' && subject.variable.isParameter),
      )
    );
  }
}

export function missedAssignment(
  versions: VariableVersions,
  keysOf: KeysOf,
  version: Version,
  sighting: Sighting,
): Event | undefined {
  // gcc follows a struct that shares a register by the instructions that use it, which are in no source order.
  const isPacked =
    versions.timeline.hasMarkers &&
    !sighting.expression &&
    !sighting.home &&
    isAggregate(versions.subject.variable.type);
  const patches = (event: Event): boolean => [...nodesOf(event)].some((node) => assignsPartOf(node, versions.subject));
  return (
    (isPacked ? versions.sourcesOf(version).find(patches) : undefined) ??
    new Search(versions, keysOf, sighting).missed(version)
  );
}
