// The source's variables at one spot, and after statements replayed from there. Nothing is worked out until asked for.
import { mayWriteMemory } from '../currency/aliases';
import { doubtAboutHome } from '../currency/memory-home';
import { assigns, type Subject } from '../currency/subject';
import type { Story } from '../currency/track';
import { touchesRange } from '../currency/verdict';
import { toBytes } from '../dwarf/bytes';
import type { Variable } from '../dwarf/model';
import { readLocation } from '../dwarf/read-location';
import { memo } from '../memo';
import { isRegion, type Region } from '../points/gaps';
import type { Moment } from '../points/place-in-source';
import type { Event, Spot } from '../points/timeline';
import {
  edgeTaken,
  type Environment,
  type NamedObject,
  type TypedValue,
  valueAssigned,
  valueReturned,
} from '../source/evaluate';
import { typeFromText } from '../source/evaluator/types';
import type { CallExpression, FlowNode } from '../source/model';
import { resultOf } from './call-results';
import type { Epoch } from './epoch';
import { machineValueIn } from './machine-value';
import { bytesOf, combined, type Found, type Provenance } from './method';
import { loadedAt } from './past-loads';

export interface SourceState {
  readonly story: Story;
  readonly epoch: Epoch;
  /** Memory here is what the program's memory is now. */
  readonly isMemoryPresent: boolean;
  /** A spot at which memory was what it is here, if there is one. */
  readonly sameMemory: Spot | undefined;
  /** Set unless statements have been replayed to get here. */
  readonly spot?: Spot;
  valueOf(subject: Subject): Promise<Found | undefined>;
}

const MAX_REPLAYED = 2000;

function isMemoryPresent(story: Story, spot: Spot, epoch: Epoch): boolean {
  const { activation } = epoch;
  const [top] = activation.moments;
  if (epoch.crossing || !activation.disturbances || top?.timeline !== story.timeline) return false;
  return top.progress === 'before' && story.memory.at(spot) === story.memory.at(top.spot);
}

export function stateAt(story: Story, spot: Spot, epoch: Epoch): SourceState {
  return {
    story,
    epoch,
    spot,
    sameMemory: spot,
    get isMemoryPresent(): boolean {
      return isMemoryPresent(story, spot, epoch);
    },
    valueOf: (subject) => {
      const track = story.trackOf(subject);
      return epoch.valueOf(track, track.versions.at(spot));
    },
  };
}

async function fixedAddressOf({ location, type }: Variable, { epoch }: SourceState): Promise<bigint | undefined> {
  if (location.kind !== 'fixed' || !['memory', 'static'].includes(location.expression.shape.kind)) return undefined;
  const { shape } = location.expression;
  if (shape.kind === 'memory' && shape.base !== 'frame') return undefined;
  const result = await readLocation(location.expression, type.size, epoch.activation.around.context);
  return result.kind === 'memory' ? result.address : undefined;
}

/** The array is the one that the stop has, and the code has done all of the source's stores to it. */
function isInItsHome(subject: Subject, address: bigint, { story, epoch, sameMemory }: SourceState): boolean {
  const {
    moments: [top],
    place,
    around: { context },
  } = epoch.activation;
  if (subject.variable.isStatic) return true;
  if (!sameMemory || epoch.crossing || top?.timeline !== story.timeline || context.cfa === undefined) return false;
  const track = story.trackOf(subject);
  const version = track.versions.at(sameMemory);
  const isReborn = (event: Event): boolean =>
    isRegion(event.step) && [...event.step.nodes].some((node) => track.versions.isBirth(node));
  const slot = { offset: Number(address - context.cfa), size: subject.size };
  return (
    version === track.versions.at(top.spot) &&
    !track.versions.definitions.some(isReborn) &&
    !doubtAboutHome(track, version, slot, place.index)
  );
}

async function returnedBy(
  call: CallExpression,
  { story, epoch, spot }: SourceState,
  used: Provenance[],
): Promise<TypedValue | undefined> {
  const node = spot?.lane.events[spot.offset]?.step;
  const result = spot && node && !isRegion(node) ? resultOf(story, node, call, spot, epoch.index) : undefined;
  if (!result) return undefined;
  const { type } = result;
  if ('callee' in result) {
    const bytes = await valueReturned(
      result.node,
      type,
      environmentOf(stateAt(result.callee, result.event, epoch), used),
    );
    return bytes && { type, bytes };
  }
  const found = await machineValueIn(epoch, result.value, type.size);
  if (found) used.push(found);
  return found && { type, bytes: toBytes(BigInt.asUintN(type.size * 8, found.bits.value), type.size) };
}

/** `used` collects where the operands came from. */
export function environmentOf(state: SourceState, used: Provenance[]): Environment {
  const { story, epoch } = state;
  const { unit } = epoch.activation.model.debug;
  const { frame, context } = epoch.activation.around;
  const valueOf = async (subject: Subject | undefined): Promise<Uint8Array | undefined> => {
    if (!subject || subject.variable.isStatic || subject.variable.type.isVolatile) return undefined;
    const found = await state.valueOf(subject);
    if (found) used.push(found);
    return bytesOf(found);
  };
  const named = async (name: string): Promise<NamedObject | undefined> => {
    const local = story.subjects.named(name);
    if (local) return { type: local.variable.type, bytes: await valueOf(local) };
    // In C++ a name may be a member's or another namespace's.
    const globals = unit.globals.filter((global) => global.name === name);
    const isPlain =
      globals.length === 1 &&
      (unit.language === 'c' || story.timeline.part.instance.qualifiedName === story.timeline.part.instance.name);
    return isPlain ? { type: globals[0]!.type, address: await fixedAddressOf(globals[0]!, state) } : undefined;
  };
  const readMemory: Environment['readMemory'] = async (address, size) => {
    const owner = frame.machine.moduleAt(address);
    const isConstant = owner?.module.isReadOnly(Number(address - owner.bias)) ?? false;
    const isDisturbed = epoch.activation.disturbances?.some((found) => touchesRange(found, address, size)) ?? false;
    if (isConstant || (state.isMemoryPresent && !isDisturbed)) return context.readMemory(address, size);
    const loaded = state.sameMemory && (await loadedAt(story, state.sameMemory, epoch, { address, size }));
    if (loaded) used.push(loaded);
    return loaded?.bytes;
  };
  return {
    unit,
    language: unit.language,
    typeOf: (variable) =>
      story.subjects.declaredAs(variable)?.variable.type ??
      (variable.writtenType === undefined ? undefined : typeFromText(variable.writtenType, unit)),
    valueOf: (variable) => valueOf(story.subjects.declaredAs(variable)),
    addressOf: async (variable) => {
      const subject = story.subjects.declaredAs(variable);
      return subject && fixedAddressOf(subject.variable, state);
    },
    partOf: async (variable, offset, size) => {
      const subject = story.subjects.declaredAs(variable);
      const address = subject && (await fixedAddressOf(subject.variable, state));
      return subject && address && isInItsHome(subject, address, state)
        ? readMemory(address + BigInt(offset), size)
        : undefined;
    },
    constantNamed: (name) => story.subjects.constantNamed(name),
    named,
    readMemory,
    callResult: (call) => returnedBy(call, state, used),
  };
}

export function stateAfter(node: FlowNode, before: SourceState): SourceState {
  const { story, epoch } = before;
  const known = new Map<Subject, Promise<Found | undefined>>();
  const assigned = async (subject: Subject): Promise<Found | undefined> => {
    await Promise.resolve();
    const { versions } = story.trackOf(subject);
    if (!versions.changes(node)) return before.valueOf(subject);
    if (versions.leavesUnset(node)) return { value: { kind: 'unset' }, method: 'recomputed', evidence: [] };
    if (!subject.declared || subject.piece || !assigns(node, subject)) return undefined;
    epoch.activation.steps++;
    const [only, second] = node.expressions;
    const isTarget =
      only?.kind === 'assign' &&
      only.operator === '=' &&
      only.target.kind === 'variable' &&
      only.target.variable === subject.declared;
    const assignsLast = !second && !node.hasUnknownEffects && (isTarget || !mayWriteMemory(node));
    if (versions.clobbers(node) && !assignsLast) return undefined;
    const used: Provenance[] = [];
    const bytes = await valueAssigned(node, subject.declared, environmentOf(before, used));
    const { line } = node.range.start;
    const evidence = [
      { text: `The assignment to ${subject.variable.name} at line ${line} was worked out from its operands.`, line },
    ];
    return bytes?.length === subject.size
      ? { ...combined({ method: 'recomputed', evidence }, used), value: { kind: 'bytes', bytes } }
      : undefined;
  };
  let isPresent: boolean | undefined;
  return {
    story,
    epoch,
    sameMemory: mayWriteMemory(node) ? undefined : before.sameMemory,
    get isMemoryPresent(): boolean {
      return (isPresent ??= !mayWriteMemory(node) && before.isMemoryPresent);
    },
    valueOf: (subject) => memo(known, subject, () => assigned(subject)),
  };
}

export interface Replay {
  /** The statements that ran, each with the state before it, as far as they could be told. */
  readonly steps: readonly { readonly node: FlowNode; readonly state: SourceState }[];
  /** Undefined when a test could not be worked out. */
  readonly final: SourceState | undefined;
}

async function replay({ starts, decider, nodes, end }: Region, initial: SourceState): Promise<Replay> {
  const steps: Replay['steps'][number][] = [];
  const { flow } = initial.story.timeline.part;
  const choose = async (
    test: FlowNode | undefined,
    ways: readonly FlowNode[],
    state: SourceState,
  ): Promise<FlowNode | undefined> => {
    if (ways.length <= 1) return ways[0];
    const taken = test && (await edgeTaken(test, environmentOf(state, [])))?.to;
    return taken && ways.includes(taken) ? taken : undefined;
  };
  // The test before the region has run, so it can be worked out again only if it changed nothing.
  const isRepeatable = decider?.assignments.length === 0 && !mayWriteMemory(decider);
  let [node, state] = [await choose(isRepeatable ? decider : undefined, starts, initial), initial];
  while (node && node !== end && steps.length < MAX_REPLAYED && !initial.epoch.activation.isExhausted) {
    steps.push({ node, state });
    const ways: FlowNode[] = flow.next(node).filter((next) => next === end || nodes.has(next));
    [node, state] = [await choose(node, ways, state), stateAfter(node, state)];
  }
  return { steps, final: node && node === end ? state : undefined };
}

/** Follows the source through a region, by working out its tests. */
export function replayOf(story: Story, event: Event, region: Region, epoch: Epoch): Promise<Replay> {
  return epoch.cached(event, () => replay(region, stateAt(story, event, epoch)));
}

/** The state before the statement at which an instance stands. Inside a region, undefined if it is not reached. */
export async function stateOf(
  story: Story,
  { spot, node, visit }: Moment,
  epoch: Epoch,
): Promise<SourceState | undefined> {
  const event = spot.lane.events[spot.offset];
  if (!event || !node || !isRegion(event.step) || !event.step.nodes.has(node)) return stateAt(story, spot, epoch);
  const { steps } = await replayOf(story, event, event.step, epoch);
  return steps.filter((step) => step.node === node)[visit]?.state;
}
