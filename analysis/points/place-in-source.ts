// Finds where on an instance's timeline the program is, given a place in the code.
import { calleeName } from '../source/expression';
import type { FlowNode } from '../source/model';
import { type GapStep, isRegion } from './gaps';
import { endOf, type Event, type Lane, type Spot, type Timeline } from './timeline';

/** A place in the code. On the way out of a block, `towards` is the block being entered. */
export interface CodePlace {
  readonly index: number;
  readonly view: number;
  readonly towards?: number;
}

/** Where one source function stands. */
export interface Moment {
  readonly timeline: Timeline;
  readonly spot: Spot;
  /** The statement about to run, or running. If the event at `spot` is a region, it is inside that. */
  readonly node: FlowNode | undefined;
  /** Which of the node's executions within a region, from 0. */
  readonly visit: number;
  /**
   * `running`: the statement has begun, and `spot` is before it. `merged`: it has begun in one of several
   * copies, so `spot` is after it. `lost`: the code here belongs to no execution that the timeline has.
   */
  readonly progress: 'before' | 'running' | 'merged' | 'lost';
}

const MAX_BLOCKS_SEARCHED = 2000;

const holds = ({ step }: Event, node: FlowNode): boolean => (isRegion(step) ? step.nodes.has(node) : step === node);

export const hasPassed = (event: Event, { index, view }: CodePlace): boolean =>
  event.index < index || (event.index === index && event.view <= view);

/** An execution of the node, or else a region that can run it. */
function pick(events: readonly Event[], node: FlowNode): Event | undefined {
  const isFollowable = ({ step }: Event): boolean => !isRegion(step) || step.starts.length > 0;
  return events.find(({ step }) => step === node) ?? events.find((event) => holds(event, node) && isFollowable(event));
}

function eventsBehind(
  timeline: Timeline,
  lane: Lane,
  choose: (latestFirst: Event[]) => Event | undefined,
): Set<Event> | undefined {
  const found = new Set<Event>();
  const { shape } = timeline.part.code;
  const blocks = new Set([lane.block.id]);
  for (const id of blocks) {
    if (id === shape.graph.entry || blocks.size > MAX_BLOCKS_SEARCHED) return undefined;
    for (const from of shape.livePredecessors(id)) {
      const edge = timeline.arrival(from, id).lane;
      const events = [...timeline.lanes[from]!.events, ...(edge.from ? edge.events : [])];
      const event = choose(events.reverse());
      if (event) found.add(event);
      else blocks.add(from);
    }
  }
  return found;
}

/** Once a loop's body has come to its last statement, what runs of the loop's head is for the next iteration. */
function isNextTest(timeline: Timeline, node: FlowNode, here: Spot): boolean {
  const { flow } = timeline.part;
  const loop = flow.shape.loopOf(node.id);
  if (!loop || (node.kind !== 'loop-step' && loop.header !== node.id)) return false;
  const latest = here.lane.events[here.offset - 1];
  const before = latest ? [latest] : [...(eventsBehind(timeline, here.lane, (events) => events[0]) ?? [])];
  const endsBody = ({ step }: Event): boolean =>
    isRegion(step)
      ? step.end === node && !step.nodes.has(node) && [...step.nodes].every(({ id }) => loop.members.has(id))
      : step !== node && loop.members.has(step.id) && flow.next(step).includes(node);
  return before.length > 0 && before.every(endsBody);
}

/** The other statement makes the same call and has no code for it, so the code with this one's line may serve both. */
function sharesCall({ part }: Timeline, node: FlowNode, other: GapStep): boolean {
  if (other === node || isRegion(other) || part.hasEffects(other) || !part.hasEffects(node)) return false;
  const names = node.calls.flatMap(({ callee }) => calleeName(callee) ?? []);
  return other.calls.some(({ callee }) => names.includes(calleeName(callee) ?? ''));
}

/** For a statement that is known to be running: one that is calling, or that holds the stopped instruction. */
export function momentDuring(timeline: Timeline, node: FlowNode | undefined, place: CodePlace): Moment {
  const lane = timeline.lanes[timeline.part.code.blockOf(place.index).id]!;
  const passed = lane.events.filter((event) => hasPassed(event, place));
  const here: Spot = { lane, offset: passed.length };
  const at = (spot: Spot, progress: Moment['progress']): Moment => ({ timeline, spot, node, visit: 0, progress });
  if (!node) return at(here, 'lost');

  const ahead = lane.events.slice(passed.length);
  if (place.towards !== undefined) {
    const edge = timeline.arrival(lane.block.id, place.towards).lane;
    const next = pick([...(edge.from ? edge.events : []), ...timeline.lanes[place.towards]!.events], node);
    if (next && !pick(passed.slice(-1), node)) return at(next, 'running');
  }
  if (isNextTest(timeline, node, here)) {
    const next = pick(ahead, node);
    return next ? at(next, 'running') : at(here, 'merged');
  }
  const inLane = pick(passed.reverse(), node) ?? pick(ahead, node);
  if (inLane) return at(inLane, 'running');
  const isRival = ({ step }: Event): boolean => sharesCall(timeline, node, step);
  const latest = eventsBehind(timeline, lane, (events) => events.find((each) => holds(each, node) || isRival(each)));
  if ([...(latest ?? [])].some(isRival)) return at(here, 'lost');
  const behind = [...(eventsBehind(timeline, lane, (events) => pick(events, node)) ?? [])];
  if (behind.length === 1) return at(behind[0]!, 'running');
  return behind.length > 1
    ? at({ lane, offset: 0 }, 'merged')
    : at(place.towards === undefined ? here : endOf(lane), 'lost');
}

/** The step of a range's loop shares its statement with the test. If that is the last test, the body is out of place. */
export function momentDuringStep(timeline: Timeline, head: FlowNode, place: CodePlace): Moment {
  const lane = timeline.lanes[timeline.part.code.blockOf(place.index).id]!;
  const here: Spot = { lane, offset: lane.events.filter((event) => hasPassed(event, place)).length };
  const moment = momentDuring(timeline, head, place);
  const isAtHand = moment.progress === 'running' && (moment.spot.lane === lane || place.towards !== undefined);
  return isAtHand || isNextTest(timeline, head, here) ? moment : { ...moment, spot: here, progress: 'lost' };
}
