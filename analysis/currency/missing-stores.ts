// Stores that the source has done and the code has not: dead ones, and those kept in a register until a loop ends.
import { readLocation } from '../dwarf/read-location';
import { memo, memoPair } from '../memo';
import { isRegion, type Region } from '../points/gaps';
import type { Moment } from '../points/place-in-source';
import { type Event, nodesOf, type Timeline } from '../points/timeline';
import type { Activation } from '../recovery/activation';
import type { Epoch } from '../recovery/epoch';
import { environmentOf, stateAt } from '../recovery/source-state';
import { executeNode } from '../source/evaluate';
import { keyOfExpression } from '../source/expression';
import type { Expression, FlowNode, SourceVariable } from '../source/model';
import { partsOf } from '../source/parts';
import { sameBytes } from '../x86/bits';
import type { MemoryAccess } from '../x86/emulator';
import { lineOf, linesText } from './reasons';
import { storyOf } from './track';
import type { Disturbance } from './verdict';
import type { Version } from './versions';

const MAX_EVENTS = 100;
const effects = new WeakMap<Timeline, Map<FlowNode, number[]>>();

function effectsOf(timeline: Timeline, node: FlowNode): number[] {
  const byNode = memo(effects, timeline, () => {
    const { part } = timeline;
    const found = new Map<FlowNode, number[]>();
    part.nodes.forEach((owner, index) => {
      const isCopyCall = part.code.instructions[index]!.flow === 'call' && owner?.calls.length === 0;
      if (owner && (part.isStore(index) || isCopyCall)) memo(found, owner, () => []).push(index);
    });
    return found;
  });
  return byNode.get(node) ?? [];
}

/** No instruction near the event stores for its statement, and none since has made up for that. */
export function lacksStore(timeline: Timeline, event: Event, node: FlowNode, now: number): boolean {
  const { code } = timeline.part;
  const home = event.lane.block.id;
  return !effectsOf(timeline, node).some((index) => {
    const { id } = code.blockOf(index);
    if (id === home || id === event.lane.from?.id) return true;
    const isSince = code.dominates(index, now) && !code.shape.dominates(id, home);
    const isSameRun =
      code.shape.dominates(home, id) &&
      code.shape.loopOf(id) === code.shape.loopOf(home) &&
      !timeline.lanes[id]!.events.some((later) => later.index <= index);
    const here = code.blockOf(now).id;
    const isAhead =
      here === home
        ? event.index <= now
        : code.shape.dominates(home, here) && code.shape.rank[here]! < code.shape.rank[id]!;
    return isSince || (isSameRun && !isAhead);
  });
}

const variablesIn = (expression: Expression): SourceVariable[] =>
  partsOf(expression).flatMap((part) => (part.kind === 'variable' ? [part.variable] : []));

interface Candidate {
  readonly event: Event;
  readonly node: FlowNode;
  /** It has run on every path to here. */
  readonly isCertain: boolean;
  /** No store or call has come after it. */
  readonly isLatest: boolean;
}

const candidates = new WeakMap<Moment, Map<number, readonly Candidate[]>>();

export function candidatesBefore(moment: Moment, now: number): readonly Candidate[] {
  return memoPair(candidates, moment, now, () => findCandidates(moment, now));
}

function findCandidates({ timeline, spot }: Moment, now: number): Candidate[] {
  const { memory } = storyOf(timeline);
  const found: Candidate[] = [];
  const latest = memory.at(spot);
  const walk = new Map<Version, { isCertain: boolean; redone: ReadonlySet<string> }>([
    [latest, { isCertain: true, redone: new Set() }],
  ]);
  for (const [version, { isCertain, redone }] of walk) {
    if (walk.size > MAX_EVENTS) break;
    const visit = (next: Version, way: { isCertain: boolean; redone: ReadonlySet<string> }): unknown =>
      walk.has(next) || walk.set(next, way);
    if (version.kind === 'join')
      for (const { version: earlier } of memory.incoming(version.block)) visit(earlier, { isCertain: false, redone });
    if (version.kind !== 'event' || (version.event.step === timeline.part.source.entry && !timeline.part.loopingCall))
      continue;
    const { event } = version;
    for (const node of nodesOf(event)) {
      const isOpen = node.stores.some((target) => !redone.has(keyOfExpression(target)));
      const isSeen = isRegion(event.step)
        ? timeline.part.hasEffects(node) && (event.step.starts.length > 0 || !lacksStore(timeline, event, node, now))
        : !isOpen || !lacksStore(timeline, event, node, now);
      if (isOpen && !isSeen)
        found.push({ event, node, isCertain: isCertain && event.step === node, isLatest: version === latest });
    }
    const targets = isRegion(event.step) ? [] : event.step.stores.map(keyOfExpression);
    visit(memory.at(event), { isCertain, redone: targets.length > 0 ? new Set([...redone, ...targets]) : redone });
  }
  return found;
}

/** Some store that the source has made, other than to a part of a local variable, may be missing from the code. */
export function mayLackStores(moment: Moment, now: number): boolean {
  const isAfar = ({ node }: Candidate): boolean =>
    node.stores.length > node.assignments.filter(({ isPartial }) => isPartial).length;
  return candidatesBefore(moment, now).some(isAfar);
}

/** The memory of the globals that a statement stores into, which clang may have split into several objects. */
async function rangesOfGlobals(node: FlowNode, { model, around }: Activation): Promise<MemoryAccess[]> {
  const holderOf = (target: Expression): Expression =>
    target.kind === 'index'
      ? holderOf(target.array)
      : target.kind === 'member' && !target.isArrow
        ? holderOf(target.object)
        : target;
  const names = node.stores.map(holderOf).flatMap((holder) => (holder.kind === 'name' ? holder.name : []));
  const ranges: MemoryAccess[] = [];
  for (const { name, type, location } of names.length > 0 ? model.debug.unit.globals : []) {
    if (!names.includes(name) || type.kind === 'pointer' || location.kind !== 'fixed') continue;
    const result = await readLocation(location.expression, type.size, around.context);
    for (const { result: part, bitSize } of result.kind === 'pieces'
      ? result.pieces
      : [{ result, bitSize: type.size * 8 }])
      if (part.kind === 'memory') ranges.push({ address: part.address, size: Math.ceil(bitSize / 8) });
  }
  return ranges;
}

async function disturbancesOf(
  { event, node, isCertain, isLatest }: Candidate,
  moment: Moment,
  epoch: Epoch,
): Promise<Disturbance[]> {
  const story = storyOf(moment.timeline);
  const isUnchanged = (variable: SourceVariable): boolean => {
    const subject = story.subjects.declaredAs(variable);
    if (!subject || ['array', 'struct', 'union'].includes(subject.variable.type.kind)) return true;
    const { versions } = story.trackOf(subject);
    return versions.at(event) === versions.at(moment.spot);
  };
  const inGlobals = async (): Promise<Disturbance[]> =>
    (await rangesOfGlobals(node, epoch.activation)).map((range) => ({
      range,
      state: 'suspect',
      reason: `the store at line ${lineOf(node)} may have been removed or delayed`,
    }));
  if (!isCertain && !node.stores.flatMap(variablesIn).every(isUnchanged)) return inGlobals();
  const state = stateAt(story, isCertain ? event : moment.spot, epoch);
  const exact = isCertain ? (await executeNode(node, environmentOf(state, []))).stores : [];
  // To find the address alone, pointers in memory are taken to be what they were.
  const { stores } = await executeNode(node, environmentOf({ ...state, isMemoryPresent: true }, []));
  const found = stores.some(({ address }) => address === undefined) ? await inGlobals() : [];
  for (const [position, { address, size }] of stores.entries()) {
    if (address === undefined || !size) continue;
    const bytes = exact[position]?.address === address ? exact[position].bytes : undefined;
    const actual = await epoch.activation.around.context.readMemory(address, size);
    if (!actual || (bytes && sameBytes(bytes, actual))) continue;
    const isSure =
      isLatest &&
      isCertain &&
      stores.length === 1 &&
      node.calls.length === 0 &&
      moment === epoch.activation.moments[0] &&
      moment.progress === 'before';
    found.push({
      range: { address, size },
      state: isSure ? 'noncurrent' : 'suspect',
      reason: `the store at line ${lineOf(node)} ${isSure ? 'was' : 'may have been'} removed or delayed`,
      ...(isSure && bytes && { expected: { bytes, method: 'recomputed' } }),
    });
  }
  return found;
}

export async function missingStores(epoch: Epoch): Promise<Disturbance[]> {
  const { moments, place, around } = epoch.activation;
  const found: Disturbance[] = [];
  // Inside a region, the code has done either all of its stores or none.
  const [top] = moments;
  const { step } = top?.spot.lane.events[top.spot.offset] ?? {};
  const inRegion = top?.progress === 'before' && step && isRegion(step) ? [...step.nodes] : [];
  const isAround = (node: FlowNode): boolean => node !== top?.node || top.visit > 0;
  const storing = inRegion.filter(
    (node) =>
      node.stores.length > 0 &&
      isAround(node) &&
      (top!.timeline.part.flow.laps(node, top!.node!) === 0 ||
        top!.timeline.part.flow.loopsAround(node).some(({ members }) => !members.has((step as Region).end?.id ?? -1))),
  );
  if (storing.length > 0)
    found.push({
      range: undefined,
      state: 'suspect',
      reason: `the store at ${linesText(storing.map(lineOf))} may have run early or late`,
    });
  for (const moment of around.state === 'gone' ? [] : moments) {
    for (const candidate of candidatesBefore(moment, place.index))
      found.push(...(await disturbancesOf(candidate, moment, epoch)));
  }
  return found;
}
