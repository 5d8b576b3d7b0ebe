// The successive values that the source gives one variable, in SSA form over the machine's flow graph.
// The expected value at a spot is the value of the version that reaches it.
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import { isSelfCall } from '../points/looping-call';
import type { Event, Lane, Spot, Timeline } from '../points/timeline';
import type { Expression, FlowNode } from '../source/model';
import { partsOf } from '../source/parts';
import { clobberersOf } from './aliases';
import { assigns, type Subject, type Subjects } from './subject';

export type Version =
  /** Before the function was entered. */
  | { readonly kind: 'outside' }
  | { readonly kind: 'event'; readonly event: Event }
  /** One of several, by the edge through which the block was last entered. */
  | { readonly kind: 'join'; readonly block: number };

export class Versions {
  readonly definitions: readonly Event[];
  readonly #byLane = new Map<Lane, Event[]>();
  readonly #joins: Set<number>;
  readonly #incoming = new Map<number, { from: number; version: Version }[]>();
  readonly #opening = new Map<Lane, Version>();
  readonly #interned = new Map<Event | number, Version>();
  /** No version is shared between variables, so that a version alone can be a key. */
  readonly #outside: Version = { kind: 'outside' };

  constructor(
    readonly timeline: Timeline,
    readonly changes: (node: FlowNode) => boolean,
    isExempt: (event: Event) => boolean = () => false,
  ) {
    const changing = new Set(timeline.part.source.nodes.filter(changes));
    const changesAny = (nodes: ReadonlySet<FlowNode>): boolean => {
      for (const node of nodes) if (changing.has(node)) return true;
      return false;
    };
    this.definitions = timeline.events.filter(
      (event) => (isRegion(event.step) ? changesAny(event.step.nodes) : changing.has(event.step)) && !isExempt(event),
    );
    for (const event of this.definitions) memo(this.#byLane, event.lane, () => []).push(event);
    const lanes = [...this.#byLane.keys()];
    this.#joins = timeline.part.code.shape.joinsOf(lanes.map(({ block }) => block.id));
    for (const { from, block } of lanes) if (from) this.#joins.add(block.id);
  }

  at({ lane, offset }: Spot): Version {
    const event = this.#byLane.get(lane)?.findLast((definition) => definition.offset < offset);
    return event ? this.madeBy(event) : (this.#opening.get(lane) ?? this.#findOpening(lane));
  }

  /** The version at the start of a lane, which is also that of the lanes above it that change nothing. */
  #findOpening(start: Lane): Version {
    const { lanes, part } = this.timeline;
    const passed: Lane[] = [];
    let version: Version | undefined;
    for (let at = start; !version;) {
      const block = at.block.id;
      const above: Lane | undefined = lanes[at.from?.id ?? part.code.shape.dominator[block]!];
      const last = above && this.#byLane.get(above)?.at(-1);
      passed.push(at);
      if (!at.from && this.#joins.has(block)) version = memo(this.#interned, block, () => ({ kind: 'join', block }));
      else if (!above) version = this.#outside;
      else version = last ? this.madeBy(last) : this.#opening.get((at = above));
    }
    for (const lane of passed) this.#opening.set(lane, version);
    return version;
  }

  madeBy(event: Event): Version {
    return memo(this.#interned, event, () => ({ kind: 'event', event }));
  }

  in(lane: Lane): readonly Event[] {
    return this.#byLane.get(lane) ?? [];
  }

  /** The versions that meet at a join, with the block that each comes from. */
  incoming(block: number): { from: number; version: Version }[] {
    const { timeline } = this;
    return memo(this.#incoming, block, () =>
      timeline.part.code.shape
        .livePredecessors(block)
        .map((from) => ({ from, version: this.at(timeline.arrival(from, block)) })),
    );
  }

  /** The events whose value a version can be, seen through joins. */
  sourcesOf(version: Version): Event[] {
    const web = new Set([version]);
    for (const member of web) {
      if (member.kind === 'join') for (const { version: earlier } of this.incoming(member.block)) web.add(earlier);
    }
    return [...web].flatMap((member) => (member.kind === 'event' ? [member.event] : []));
  }
}

/** The function begins again because it has called itself last, with this parameter as its own argument. */
function isPassedOn({ part, lanes }: Timeline, { declared }: Subject, { step, lane, offset }: Event): boolean {
  const { source, loopingCall } = part;
  if (!loopingCall || step !== source.entry) return false;
  const previous = lane.events[offset - 1] ?? (lane.from && lanes[lane.from.id]!.events.at(-1));
  if (previous?.step !== loopingCall) return false;
  const position = declared && declared.escapes.length === 0 ? source.parameters.indexOf(declared) : -1;
  const [call, another] = loopingCall.calls.filter((each) => isSelfCall(each, part.instance, source));
  const given = call?.arguments[position];
  const isAssigned = loopingCall.assignments.some(({ variable }) => variable === declared);
  return !another && !isAssigned && given?.kind === 'variable' && given.variable === declared;
}

export class VariableVersions extends Versions {
  /** The node may change the variable through a pointer or a reference. */
  readonly clobbers: (node: FlowNode) => boolean;
  readonly #unset = new Map<Version, boolean>();

  constructor(
    timeline: Timeline,
    readonly subject: Subject,
    subjects: Subjects,
  ) {
    const clobbers = clobberersOf(timeline, subject, subjects);
    super(
      timeline,
      (node) => node.kind === 'entry' || assigns(node, subject) || clobbers(node),
      (event) => isPassedOn(timeline, subject, event),
    );
    this.clobbers = clobbers;
  }

  /** The variable's life begins at the node, so that no earlier value can linger. */
  isBirth(node: FlowNode): boolean {
    const { declared } = this.subject;
    return node.kind === 'entry' || (declared !== undefined && node.declares.includes(declared));
  }

  /** The statement assigns the variable once, and only after all its calls. */
  assignsLast(node: FlowNode): boolean {
    const { declared } = this.subject;
    if (node.isCompound || this.clobbers(node)) return false;
    const isOwn = (part: Expression): boolean =>
      'target' in part && part.target.kind === 'variable' && part.target.variable === declared;
    const [assignment, another] = node.expressions.flatMap(partsOf).filter(isOwn);
    if (!assignment || another || node.assignments.filter(({ variable }) => variable === declared).length > 1)
      return false;
    const inside = new Set(partsOf(assignment));
    return node.calls.length > 0
      ? node.calls.every((call) => inside.has(call))
      : node.expressions.length === 1 && node.expressions[0] === assignment;
  }

  /** The node gives it no value: it is the entry of its function, or a declaration with no initializer. */
  leavesUnset(node: FlowNode): boolean {
    const { declared, variable } = this.subject;
    if (!declared || declared.isStatic) return false;
    if (node.kind === 'entry') return !variable.isParameter;
    const isAssigned = node.assignments.some((assignment) => assignment.variable === declared);
    return node.declares.includes(declared) && !isAssigned && !node.hasUnknownEffects && !this.clobbers(node);
  }

  isUnset(version: Version): boolean {
    return memo(this.#unset, version, () => {
      const web = new Set([version]);
      for (const member of web) {
        if (member.kind === 'join') for (const way of this.incoming(member.block)) web.add(way.version);
        if (member.kind === 'event' && (isRegion(member.event.step) || !this.leavesUnset(member.event.step)))
          return false;
      }
      return [...web].some(({ kind }) => kind === 'event');
    });
  }
}
