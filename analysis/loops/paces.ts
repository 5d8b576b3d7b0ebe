// When clang replaces a counter by another, it can describe the old one by the new one's register, without its scale
// or its direction, or by its first value alone. No number of iterations explains the pace of such a location.
import type { Sighting } from '../currency/sighting';
import type { VariableVersions, Version } from '../currency/versions';
import type { Expression } from '../dwarf/expression';
import type { Loop } from '../flow/graph';
import { indexesOf, type InstanceCode } from '../points/instance-code';
import { type Event, nodesOf, type Timeline } from '../points/timeline';
import { RSP } from '../x86/registers';
import { sourceTermsOf } from './strides';
import { machineTermsOf } from './terms/machine-terms';
import { isCountable, siteTerm } from './terms/source-terms';
import { statedTerm } from './terms/stated-terms';

/** The most iterations that one lap may run. */
function mostIterations({ lanes, mergedLoops, edges, part }: Timeline, lap: Loop, loop: Loop): number {
  if (mergedLoops.has(loop)) return Infinity;
  const events = [...lap.members]
    .flatMap((id) => [lanes[id]!, ...(edges.get(id) ?? [])])
    .flatMap(({ events }) => events);
  return Math.max(1, ...part.flow.membersOf(loop).map((node) => events.filter(({ step }) => step === node).length));
}

/** It reads memory that the loop may write: any but spill slots, in a loop that spills nothing. */
function readsChanging({ code, whole }: InstanceCode, { expression }: Sighting, lap: Loop): boolean {
  const { operations } = expression as Expression;
  const addresses = operations.filter((_, at) => operations[at + 1]?.kind === 'dereference');
  const isSpill = (index: number): boolean =>
    code.instructions[index]!.stores && whole.values.slots.accesses.has(index);
  return (
    expression!.inputs.readsMemory &&
    (addresses.some((address) => address.kind !== 'register-offset' || address.register !== RSP) ||
      expression!.shape.kind !== 'computed' ||
      [...lap.members].some((id) => indexesOf(code.blocks[id]!).some(isSpill)))
  );
}

const bitsOf = ({ subject }: VariableVersions): number => Math.min(subject.size * 8, 32);

/** The source loop of a lap, if the version is one of that loop's, and each iteration adds one number to it. */
function stepIn(versions: VariableVersions, version: Version, lap: Loop): { loop: Loop; step: bigint } | undefined {
  const { part } = versions.timeline;
  const loop = part.sourceLoopOf(lap);
  const isInLoop = (event: Event): boolean => [...nodesOf(event)].some(({ id }) => loop!.members.has(id));
  if (!loop || !isCountable(versions.subject) || !versions.sourcesOf(version).some(isInLoop)) return undefined;
  const source = sourceTermsOf(part);
  const site = source.before(part.source.nodes[loop.header]!, source.subjects.of(versions.subject.variable)!);
  const step = source.expanded(siteTerm(site)).low(bitsOf(versions)).linearIn({ kind: 'count', loop })?.slope.constant;
  return step ? { loop, step } : undefined;
}

export function isLeftBehind(versions: VariableVersions, version: Version, sighting: Sighting): boolean {
  const { part } = versions.timeline;
  const { expression, inputs, index } = sighting;
  const lap = part.code.shape.loopOf(part.code.blockOf(index).id);
  if (!lap || !expression || inputs.length === 0 || readsChanging(part, sighting, lap)) return false;
  const moves = inputs.some(({ value }) => lap.members.has(part.code.blockOf(value.index).id));
  return !moves && stepIn(versions, version, lap) !== undefined;
}

export function isOutOfPace(versions: VariableVersions, version: Version, sighting: Sighting): boolean {
  const { timeline, subject } = versions;
  const { code, whole } = timeline.part;
  const input = sighting.expression && sighting.inputs[0];
  const lap = input && code.shape.loopOf(code.blockOf(input.value.index).id);
  const counted = lap && stepIn(versions, version, lap);
  if (!lap || !counted) return false;
  const stated = statedTerm(sighting, subject.size, machineTermsOf(whole.values), true);
  const stride = stated?.low(bitsOf(versions)).linearIn({ kind: 'lap', loop: lap })?.slope.constant;
  if (!stride) return false;
  const pace = Number(stride) / Number(counted.step);
  return !Number.isInteger(pace) || pace < 0 || pace > mostIterations(timeline, lap, counted.loop);
}
