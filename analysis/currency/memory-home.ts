// For a variable that lives in memory: whether the code has stored what the source assigned.
import type { DataType } from '../dwarf/model';
import { memoPair } from '../memo';
import { isRegion } from '../points/gaps';
import { type Event, nodesOf } from '../points/timeline';
import type { FlowNode } from '../source/model';
import { overlap, type Slot } from '../x86/stack-slots';
import { lacksStore } from './missing-stores';
import { type Doubt, lineOf, linesText } from './reasons';
import { assigns, isAggregate } from './subject';
import type { Track } from './track';
import type { Version, Versions } from './versions';

const MAX_VERSIONS = 200;
const MAX_PARTS = 64;

/** The first byte of each member and element, so that padding is not missed. */
function partsIn(type: DataType, offset: number): number[] {
  if (type.kind === 'struct')
    return type.members.flatMap((member) => partsIn(member.type, offset + (member.bitOffset >> 3))).slice(0, MAX_PARTS);
  if (type.kind !== 'array' || !type.element.size) return type.size > 0 ? [offset] : [];
  const count = Math.min(type.count ?? 0, MAX_PARTS);
  return Array.from({ length: count }, (_, at) => partsIn(type.element, offset + at * type.element.size))
    .flat()
    .slice(0, MAX_PARTS);
}

class Home {
  readonly #stores: readonly number[];
  #knownUnguarded: Set<number> | undefined;

  constructor(
    private readonly track: Track,
    private readonly slot: Slot | undefined,
    private readonly now: number,
  ) {
    this.#stores = slot ? track.story.timeline.part.whole.values.slots.storesTo(slot) : [];
  }

  /** The blocks from which the stop can be reached with no store to the slot on the way. */
  get #unguarded(): Set<number> {
    if (this.#knownUnguarded) return this.#knownUnguarded;
    const { now } = this;
    const { code } = this.track.story.timeline.part;
    const storing = new Set(this.#stores.map((index) => code.blockOf(index).id));
    const here = code.blockOf(now);
    const isStoredHere = this.#stores.some((index) => index >= here.start && index < now);
    const unguarded = new Set(isStoredHere ? [] : code.shape.livePredecessors(here.id));
    for (const id of unguarded) {
      if (!storing.has(id)) for (const from of code.shape.livePredecessors(id)) unguarded.add(from);
    }
    return (this.#knownUnguarded = unguarded);
  }

  isStored(event: Event, node: FlowNode): boolean {
    const { timeline } = this.track.story;
    const { code, nodes } = timeline.part;
    const { lane, index: place } = event;
    const [home, here] = [(lane.from ?? lane.block).id, code.blockOf(this.now).id];
    const isStoredThere = this.#stores.some((index) => {
      const { id } = code.blockOf(index);
      const isOwn = nodes[index] === node || !(nodes[index] && assigns(nodes[index], this.track.subject));
      return (id === home || id === lane.block.id) && isOwn && (index < this.now || id !== here || place > this.now);
    });
    if (isStoredThere || (!this.#unguarded.has(home) && (home !== here || place > this.now))) return true;
    // Otherwise it must have been written through a pointer, by an indexed store or a callee.
    const { variable } = this.track.subject;
    const isDirect =
      this.slot !== undefined &&
      (!isAggregate(variable.type) || this.#isReturnedInRegisters(node)) &&
      !node.isCompound &&
      !node.hasUnknownEffects;
    const isIndirect =
      !isDirect && timeline.part.hasEffects(node) && !this.#stores.some((index) => nodes[index] === node);
    return (
      isIndirect && (isRegion(event.step) || node.calls.length > 0 || !lacksStore(timeline, event, node, this.now))
    );
  }

  /** A callee is given no address for a small C struct that it returns. */
  #isReturnedInRegisters(node: FlowNode): boolean {
    const { subject, story } = this.track;
    const isSmall = subject.variable.type.size <= 16 && story.timeline.part.code.debug.unit.language === 'c';
    return isSmall && node.calls.length > 0 && node.stores.length === 0 && !subject.declared?.escapes.includes(node);
  }

  /** An initializer or an argument fills every part, unless the code leaves out those that it never reads. */
  isFilled(node: FlowNode): boolean {
    const { slot, now } = this;
    const { part } = this.track.story.timeline;
    const { accesses } = part.whole.values.slots;
    const { variable } = this.track.subject;
    const isWritten = (index: number): boolean =>
      part.nodes[index] === node &&
      ((part.code.instructions[index]!.flow === 'call' && !this.#isReturnedInRegisters(node)) ||
        (part.isStore(index) && !accesses.has(index)));
    const isCopied =
      node.kind === 'entry'
        ? part.instance.caller !== undefined && this.#stores.length === 0
        : part.nodes.some((_, index) => isWritten(index));
    if (!slot || slot.offset >= 0 || isCopied || node.hasUnknownEffects || variable.type.kind === 'union') return true;
    const done = this.#stores
      .filter((index) => index !== now && !part.code.dominates(now, index))
      .map((index) => accesses.get(index)!);
    return partsIn(variable.type, slot.offset).every((offset) =>
      done.some((stored) => overlap(stored, { offset, size: 1 })),
    );
  }
}

/** It hands out the variable's address, and no assignment can have run since the variable's block was entered. */
function isFirstUse({ subject, story }: Track, node: FlowNode): boolean {
  const { declared } = subject;
  if (!declared?.escapes.includes(node) || declared.isParameter || declared.isStatic) return false;
  const { start, end } = declared.scope;
  const earlier = new Set(node.predecessors.map(({ from }) => from));
  for (const other of earlier) {
    const isInScope = other.range.end.line >= start.line && other.range.start.line <= end.line;
    if (!isInScope || other === story.timeline.part.source.entry) continue;
    if (other.assignments.some(({ variable }) => variable === declared)) return false;
    for (const { from } of other.predecessors) earlier.add(from);
  }
  return true;
}

const doubts = new WeakMap<Version, Map<string, Doubt | undefined>>();

/** `web` has the version, if that is not one of the track's own. */
export function doubtAboutHome(
  track: Track,
  version: Version,
  slot: Slot | undefined,
  now: number,
  web: Versions = track.versions,
): Doubt | undefined {
  if (version.kind === 'outside') return undefined;
  const key = `${slot?.offset} ${slot?.size} ${now}`;
  return memoPair(doubts, version, key, () => findDoubt(track, version, slot, now, web));
}

function findDoubt(
  track: Track,
  version: Version,
  slot: Slot | undefined,
  now: number,
  web: Versions,
): Doubt | undefined {
  const { versions, subject } = track;
  const home = new Home(track, slot, now);
  const unstored: number[] = [];
  const walk = new Set([version]);
  for (const member of walk) {
    if (walk.size > MAX_VERSIONS) break;
    if (member.kind === 'join') for (const { version: earlier } of web.incoming(member.block)) walk.add(earlier);
    if (member.kind !== 'event') continue;
    const { event } = member;
    const assigning = [...nodesOf(event)].filter(
      (node) => assigns(node, subject) && node.assignments.length > 0 && !versions.leavesUnset(node),
    );
    const missing = assigning.filter((node) => !home.isStored(event, node));
    const isWhole = (node: FlowNode): boolean =>
      node.assignments.some(({ variable, isPartial }) => variable === subject.declared && !isPartial);
    if (member === version && missing[0] === event.step && isWhole(missing[0]))
      return { state: 'noncurrent', reason: `the store at line ${lineOf(missing[0])} was removed or delayed` };
    unstored.push(...missing.map(lineOf));
    if (isRegion(event.step)) walk.add(web.at(event));
    else if (!versions.isBirth(event.step)) {
      if (!isWhole(event.step) && !isFirstUse(track, event.step)) walk.add(web.at(event));
    } else if (
      !subject.piece &&
      !versions.leavesUnset(event.step) &&
      (assigning.length > 0 || event.step.kind === 'entry') &&
      !home.isFilled(event.step)
    ) {
      unstored.push(lineOf(event.step));
    }
  }
  return unstored.length > 0
    ? { state: 'suspect', reason: `the store at ${linesText(unstored)} may have been removed or delayed` }
    : undefined;
}
