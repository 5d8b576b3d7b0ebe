// Works out which version of a variable each of clang's locations is about. A location changes when the
// instruction that computes a value has run, which may be before or after the place where the source assigns it.
import { FLAGS_REGISTER } from '../machine';
import { isRegion } from '../points/gaps';
import { indexesOf } from '../points/instance-code';
import { endOf, nodesOf, type Event, type Lane, type Spot } from '../points/timeline';
import { operandsOf } from '../source/evaluate';
import type { Expression, FlowNode } from '../source/model';
import type { Block } from '../x86/machine-function';
import { registerCell } from '../x86/values';
import { endsShuffled, isCopy, isKnownFalse, isMerelyConverted, isSpillOfAnother } from './false-locations';
import { changingSightings, isConstant, type Sighting, sightingAt } from './sighting';
import { assigns } from './subject';
import type { VariableVersions, Version } from './versions';

export interface WitnessSink {
  add(version: Version, sighting: Sighting): void;
  has(version: Version, key: string): boolean;
  hasAny(version: Version): boolean;
}

const MAX_EMPTY_BLOCKS = 2;

const isUpdate = (part: Expression): boolean =>
  part.kind === 'update' || (part.kind === 'assign' && part.operator !== '=');

class Naming {
  readonly #shuffled = new Set<string>();

  constructor(
    private readonly versions: VariableVersions,
    private readonly sink: WitnessSink,
  ) {}

  run(): void {
    const { code } = this.versions.timeline.part;
    for (const id of code.shape.order) {
      const block = code.blocks[id]!;
      if (!this.#isLocatedIn(block)) continue;
      let start = block.start;
      for (const index of indexesOf(block)) {
        if (code.instructions[index]!.flow !== 'call' && index !== block.end - 1) continue;
        this.#nameStretch(this.versions.timeline.lanes[id]!, start, index);
        start = index + 1;
      }
    }
  }

  #isLocatedIn({ start, end }: Block): boolean {
    const { location } = this.versions.subject.variable;
    const { instructions } = this.versions.timeline.part.code;
    const [first, last] = [instructions[start]!.address, instructions[end - 1]!.address];
    if (location.kind !== 'list') return location.kind === 'fixed';
    return location.entries.some((entry) => entry.start.address <= last && entry.end.address > first);
  }

  /** Scheduling moves nothing past a call or out of a block, so one stretch is judged at a time. */
  #nameStretch(lane: Lane, first: number, last: number): void {
    const { versions, sink } = this;
    const { part } = versions.timeline;
    const changes = changingSightings(part.whole.values, versions.subject, first, last);
    const misled = isSpillOfAnother(versions, changes.at(-1), changes.at(-2)) ? changes.pop()!.index : Infinity;
    const seenAt = (index: number): Sighting | undefined =>
      index <= last && index < misled ? sightingAt(part.whole.values, versions.subject, index, 0) : undefined;
    if (changes.length === 0) return;
    if (endsShuffled(changes)) this.#shuffled.add(changes.at(-1)!.key);

    const start: Spot = { lane, offset: lane.events.filter(({ index }) => index < first).length };
    const end: Spot = { lane, offset: lane.events.filter(({ index }) => index <= last).length };
    const running = this.#stillRunning(start, first, last);
    const here = versions.in(lane).filter(({ offset }) => offset >= start.offset && offset < end.offset);
    const ahead = this.#isFenced(last) || last !== lane.block.end - 1 ? [] : this.#unanchoredAfter(lane.block.id, 0);
    const zone = [...running, ...here, ...ahead].filter(({ step }) => isRegion(step) || !versions.leavesUnset(step));
    const [next] = zone;
    if (!next) {
      for (const sighting of this.#afterStrayCode(changes, lane, first, last)) this.#add(versions.at(end), sighting);
      return;
    }

    const old = ahead.includes(next) ? versions.at(end) : versions.at(next);
    const opening = changes[0]!.index === first ? changes[0] : undefined;
    const closing = seenAt(last);
    // clang may give the whole stretch the constant that is assigned part of the way through it.
    const isAmbiguous = opening && isConstant(opening) && here.includes(next) && closing?.key === opening.key;
    if (opening && !isAmbiguous && this.#opensWithOld(next, opening, start, running, ahead)) this.#add(old, opening);
    for (const sighting of changes) {
      if (sink.has(old, sighting.key)) continue;
      if (here.includes(next) && (this.#isOperandOf(next, sighting, last) || this.#isTooOldFor(next, sighting, old))) {
        this.#add(old, sighting);
        continue;
      }
      const maker = this.#makerOf(sighting, zone, first);
      if (maker && !ahead.includes(maker) && !this.#awaitsCall(maker, sighting, last))
        this.#add(versions.madeBy(maker), sighting);
    }

    // Past all the code of the last assignment and of what comes before it, a location is about its result.
    const final = zone.at(-1)!;
    const later = new Set(
      lane.events.slice(final.lane === lane ? final.offset + 1 : start.offset, end.offset).map(({ step }) => step),
    );
    const isLater = (index: number): boolean => !part.nodes[index] || later.has(part.nodes[index]);
    const span = indexesOf({ start: first, end: last + 1 });
    const settled =
      Math.max(
        span.findLast((index) => !isLater(index)) ?? first,
        span.find((index) => part.nodes[index] && isLater(index)) ?? last,
      ) + 1;
    const result = ahead.length === 0 && !later.has(final.step) ? seenAt(settled) : undefined;
    if (result && (zone.length === 1 || !result.expression)) this.#add(versions.madeBy(final), result);

    // By the call or branch that ends the stretch, every earlier statement has had its effect.
    const caller = part.nodes[last];
    const isSettled = this.#isFenced(last)
      ? !(caller && versions.changes(caller))
      : part.code.instructions[last]!.flow === 'jump' &&
        ahead.length === 0 &&
        !here.some((event) => this.#isYetToRun(event, last));
    if (closing && isSettled) this.#add(versions.at(last === lane.block.end - 1 ? endOf(lane) : end), closing);
  }

  #add(version: Version, sighting: Sighting): void {
    const step = version.kind === 'event' ? version.event.step : undefined;
    const isDoubtful =
      step !== undefined &&
      (isRegion(step)
        ? this.#shuffled.has(sighting.key)
        : this.versions.clobbers(step) && this.versions.timeline.part.nodes[sighting.index] === step);
    if (version.kind === 'event' && this.#mayBeOwnOperand(version.event, sighting)) return;
    if (!isDoubtful && !this.#isDuringWrites(version, sighting) && !isKnownFalse(this.versions, version, sighting))
      this.sink.add(version, sighting);
  }

  /** A callee that is inlined, and may write the variable through a reference, has stores yet to do. */
  #isDuringWrites(version: Version, { home, index: now }: Sighting): boolean {
    const { versions } = this;
    const { nodes, code } = versions.timeline.part;
    const escapes = versions.subject.declared?.escapes ?? [];
    if (!home || version.kind !== 'join' || escapes.length === 0) return false;
    const writers = versions
      .sourcesOf(version)
      .flatMap(({ step }) => (!isRegion(step) && escapes.includes(step) && versions.clobbers(step) ? step : []));
    const isAhead = (node: FlowNode | undefined, index: number): boolean =>
      node !== undefined && writers.includes(node) && code.instructions[index]!.stores && code.dominates(now, index);
    return writers.length > 0 && nodes.some(isAhead);
  }

  /** The code of an assignment can come after its event, which may be on an edge or in an earlier block. */
  #afterStrayCode(changes: Sighting[], lane: Lane, first: number, last: number): Sighting[] {
    const { timeline } = this.versions;
    const edges = first === lane.block.start ? (timeline.edges.get(lane.block.id) ?? []) : [];
    const isStray = (node: FlowNode | undefined): boolean =>
      node !== undefined && node.kind !== 'entry' && assigns(node, this.versions.subject);
    const isUnsettled =
      edges.some((edge) => this.versions.in(edge).length > 0) ||
      timeline.part.nodes.slice(first, last + 1).some(isStray);
    return isUnsettled ? changes.slice(-1) : changes;
  }

  /** It has code, and none of that has run by this instruction. */
  #isYetToRun({ step }: Event, now: number): boolean {
    const { part } = this.versions.timeline;
    const nodes = isRegion(step) ? [...step.nodes, step.decider] : [step];
    const own = part.nodes.flatMap((node, index) =>
      node && nodes.includes(node) && !part.isCopy(index) ? [index] : [],
    );
    return own.length > 0 && !own.some((index) => part.code.dominates(index, now));
  }

  #isFenced(index: number): boolean {
    const { code, nodes } = this.versions.timeline.part;
    return nodes[index] !== undefined && ['call', 'branch', 'return'].includes(code.instructions[index]!.flow);
  }

  #stillRunning(start: Spot, first: number, last: number): Event[] {
    const { nodes, code } = this.versions.timeline.part;
    const from = code.instructions[first - 1]?.flow === 'call' ? first - 1 : first;
    const present = new Set(nodes.slice(from, last + 1));
    const version = this.versions.at(start);
    if (version.kind !== 'event' || isRegion(version.event.step)) return [];
    const { event } = version;
    const runsAgain = start.lane.events
      .slice(start.offset)
      .some(({ step, index }) => index <= last && step === event.step);
    return present.has(version.event.step) && !runsAgain ? [event] : [];
  }

  /** Assignments with no code of their own that come next, whose locations may already begin in this block. */
  #unanchoredAfter(block: number, depth: number): Event[] {
    const { versions } = this;
    const { timeline } = versions;
    return timeline.part.code.shape.graph.successors[block]!.flatMap((id) => {
      const [edge, lane] = [timeline.arrival(block, id).lane, timeline.lanes[id]!];
      const firstAnchor = lane.events.find(({ isAnchored }) => isAnchored)?.offset ?? Infinity;
      const leading = versions.in(lane).filter(({ offset }) => offset < firstAnchor);
      const beyond = lane.events.length === 0 && depth < MAX_EMPTY_BLOCKS ? this.#unanchoredAfter(id, depth + 1) : [];
      return [...(edge.from ? versions.in(edge) : []), ...leading, ...beyond];
    });
  }

  /** Whether the location at the start of a stretch still describes the value from before its first assignment. */
  #opensWithOld(next: Event, opening: Sighting, start: Spot, running: Event[], ahead: Event[]): boolean {
    if (running.includes(next) || this.#isBirth(next)) return false;
    // An expression can describe a result before any instruction computes it.
    if (opening.expression?.shape.kind === 'computed' && !ahead.includes(next)) return false;
    const earlier = start.lane.events.slice(start.offset, next.offset + 1);
    if (ahead.includes(next) ? start.lane.events.length > start.offset : earlier.some(({ isAnchored }) => isAnchored))
      return true;
    const root = opening.expression ? undefined : opening.inputs[0]?.value;
    const nodes = isRegion(next.step) ? [...next.step.nodes].filter(this.versions.changes) : [next.step];
    return (
      root?.kind === 'join' && root.index === opening.index && !nodes.some((node) => node.expressions.some(isCopy))
    );
  }

  /** The statement updates the variable only after the call that ends the stretch. */
  #awaitsCall({ step }: Event, sighting: Sighting, last: number): boolean {
    const { code, nodes } = this.versions.timeline.part;
    const isCalling = !isRegion(step) && nodes[last] === step && code.instructions[last]!.flow === 'call';
    return isCalling && !isConstant(sighting) && step.expressions.some(isUpdate) && this.versions.assignsLast(step);
  }

  /** The instruction that updates the variable has yet to run, and reads this very value. */
  #isOperandOf({ step }: Event, { expression, inputs, index }: Sighting, last: number): boolean {
    const { subject, timeline } = this.versions;
    const { code, nodes, whole } = timeline.part;
    if (expression || isRegion(step) || !step.expressions.some(isUpdate) || step.assignments.length !== 1) return false;
    const own = indexesOf({ start: code.blockOf(index).start, end: last + 1 }).find(
      (at) => nodes[at] === step && !timeline.part.isCopy(at),
    );
    const reads = (register: number): boolean =>
      whole.values.at(registerCell(register), own!, subject.size) === inputs[0]!.value;
    return own !== undefined && own >= index && code.instructions[own]!.reads.some(reads);
  }

  /** The statement works on the variable's old value and has left no code, and the location only names a spill. */
  #mayBeOwnOperand(event: Event, { expression, inputs }: Sighting): boolean {
    const { subject, timeline } = this.versions;
    const [{ step }, variable] = [event, subject.declared];
    if (!variable || isRegion(step) || timeline.part.computes(step) || step.expressions.some(isCopy)) return false;
    if (!assigns(step, subject) || this.sink.hasAny(this.versions.at(event))) return false;
    const isMerelyRead = !expression || isMerelyConverted(expression);
    const isSpill = inputs.every(({ value }) => value.kind === 'join') && expression?.shape.kind !== 'constant';
    return isMerelyRead && isSpill && operandsOf(step, { kind: 'variable', variable }).variables.includes(variable);
  }

  /** A value that came round the loop is not the result of an assignment from one that this lap has computed. */
  #isTooOldFor({ step, lane, offset }: Event, { expression, inputs }: Sighting, old: Version): boolean {
    const value = expression ? undefined : inputs[0]?.value;
    const isCarried =
      value?.kind === 'join' && value.index === lane.block.start && old.kind === 'join' && old.block === lane.block.id;
    const variable = this.versions.subject.declared;
    if (!isCarried || !variable || isRegion(step)) return false;
    const { variables } = operandsOf(step, { kind: 'variable', variable });
    return lane.events
      .slice(0, offset)
      .some(
        ({ step: earlier }) =>
          !isRegion(earlier) &&
          this.versions.timeline.part.computes(earlier) &&
          earlier.assignments.some((assignment) => variables.includes(assignment.variable)),
      );
  }

  /** It is made of a conditional move, or of what the event's own code computes. */
  #isChosen({ inputs }: Sighting, event: Event): boolean {
    const { code, nodes } = this.versions.timeline.part;
    const own = new Set<FlowNode | undefined>([
      ...nodesOf(event),
      isRegion(event.step) ? event.step.decider : event.step,
    ]);
    return inputs.some(
      ({ value }) =>
        value.kind === 'defined' &&
        (own.has(nodes[value.index]) || code.instructions[value.index]!.reads.includes(FLAGS_REGISTER)),
    );
  }

  #isBirth({ step }: Event): boolean {
    return !isRegion(step) && this.versions.isBirth(step);
  }

  #assignsOnce(node: FlowNode): boolean {
    const own = node.assignments.filter(({ variable }) => variable === this.versions.subject.declared);
    return !node.isCompound && own.length <= 1 && !this.versions.clobbers(node);
  }

  /** The assignment whose value a new location must be, if only one can be. */
  #makerOf(sighting: Sighting, zone: readonly Event[], first: number): Event | undefined {
    const { nodes, code } = this.versions.timeline.part;
    const root = sighting.expression ? undefined : sighting.inputs[0]?.value;
    const isStored =
      root?.kind === 'defined' && this.versions.timeline.part.whole.values.slots.accesses.has(root.index);
    // A slot gets a new number at every store that might reach it, which is no sign of an assignment.
    if (
      root?.cell.kind === 'stack' &&
      !isStored &&
      (root.kind === 'defined' || (sighting.home && root.cell.offset < 0))
    )
      return undefined;
    const author = root?.kind === 'defined' ? nodes[root.index] : undefined;
    if (author && this.versions.changes(author)) {
      const runs = zone.filter(({ step }) => (isRegion(step) ? step.nodes.has(author) : step === author));
      if (runs.length > 0)
        return runs.length === 1 && runs[0]!.step === author && this.#assignsOnce(author) ? runs[0] : undefined;
    }
    const [only, second] = zone as [Event, Event | undefined];
    if (isRegion(only.step) || !this.#assignsOnce(only.step)) return undefined;
    // No expression describes what a test chooses.
    const isChoice =
      zone.length === 2 &&
      isRegion(second!.step) &&
      second!.step.decider !== undefined &&
      second!.step.starts.length > 1;
    if (
      isChoice &&
      this.#isBirth(only) &&
      sighting.expression?.shape.kind === 'computed' &&
      !this.#isChosen(sighting, second!)
    )
      return only;
    if (second) {
      // Nothing can describe the second assignment before its first instruction, or a parameter's arrival, has.
      const { step } = second;
      const needsCode = isRegion(step)
        ? step.decider !== undefined && step.starts.length > 1 && nodes.includes(step.decider)
        : !step.expressions.some(isCopy);
      const isArrival = root?.kind === 'entry' && sighting.index === root.index && needsCode;
      const begins = second.isAnchored && !isRegion(second.step) ? nodes.indexOf(second.step, first) : -1;
      return this.#isBirth(only) &&
        (isArrival || (sighting.index <= begins && (sighting.expression?.shape.kind ?? 'constant') === 'constant'))
        ? only
        : undefined;
    }
    if (this.#isBirth(only) || sighting.index > first) return only;
    return root && only.index < first && root.kind !== 'entry' && code.dominates(only.index, root.index)
      ? only
      : undefined;
  }
}

export function inferWitnesses(versions: VariableVersions, sink: WitnessSink): void {
  new Naming(versions, sink).run();
}
