// The statements of an inlined callee that assign a caller's variable, through a pointer, reference or capture.
// Compilers keep such a variable in a register, and often fail to follow those assignments.
import type { Instance } from '../dwarf/model';
import { memo } from '../memo';
import { nodeOf } from '../points/attribution';
import { isRegion } from '../points/gaps';
import type { InstanceCode } from '../points/instance-code';
import type { Moment } from '../points/place-in-source';
import { flowOf } from '../points/source-flow';
import { baseName, calleeName, someWithin } from '../source/expression';
import type { Expression, FlowNode, SourceFunction, SourceVariable } from '../source/model';
import { partsOf } from '../source/parts';
import { sightingAt, type Sighting } from './sighting';
import { isAggregate, type Subject } from './subject';
import { Versions } from './versions';

const calleesByNode = new WeakMap<InstanceCode, Map<FlowNode | undefined, Instance[]>>();

const isVariable = (part: Expression, variable: SourceVariable | undefined): boolean =>
  part.kind === 'variable' && part.variable === variable;

function inlinedIn(part: InstanceCode, node: FlowNode): readonly Instance[] {
  const byNode = memo(calleesByNode, part, () => {
    const found = new Map<FlowNode | undefined, Instance[]>();
    for (const callee of part.code.debug.instances.filter(({ caller }) => caller === part.instance))
      memo(found, nodeOf(part.instance, part.source, callee.callPosition), () => []).push(callee);
    return found;
  });
  return byNode.get(node) ?? [];
}

function writersIn(callee: Instance, part: InstanceCode, node: FlowNode, { declared, variable }: Subject): FlowNode[] {
  const source = declared && !isAggregate(variable.type) ? part.whole.sourceOf(callee) : undefined;
  if (!declared || !source) return [];
  const calls = node.calls.filter((call) => calleeName(call.callee) === baseName(callee.name));
  const given = calls.length === 1 ? calls[0]!.arguments : [];
  const isAddress = (value: Expression): boolean =>
    value.kind === 'unary' && value.operator === '&' && isVariable(value.operand, declared);
  const pointer = source.parameters[given.findIndex(isAddress)];
  const reference = source.parameters[given.findIndex((value) => isVariable(value, declared))];
  const isLambda = /^operator ?\(\)/.test(callee.name);
  const isTarget = (target: Expression): boolean =>
    (target.kind === 'unary' && target.operator === '*' && isVariable(target.operand, pointer)) ||
    (reference?.isReference === true && isVariable(target, reference)) ||
    (isLambda && target.kind === 'name' && target.name === declared.name);
  const isWrite = (each: Expression): boolean => 'target' in each && isTarget(each.target);
  return source.nodes.filter(({ expressions }) => expressions.some((whole) => someWithin(whole, isWrite)));
}

/** Every part of the expressions that is the variable is the operand of a part that passes the test. */
function isOnlyUnder(
  nodes: readonly FlowNode[],
  variable: SourceVariable,
  test: (parent: Expression) => boolean,
): boolean {
  const parts = nodes.flatMap(({ expressions }) => expressions.flatMap(partsOf));
  const uses = parts.filter((part) => isVariable(part, variable));
  return (
    uses.length ===
    parts.filter((part) => part.kind === 'unary' && isVariable(part.operand, variable) && test(part)).length
  );
}

function onlyFollows(source: SourceFunction, pointer: SourceVariable): boolean {
  const isPointee = (part: Expression): boolean =>
    part.kind === 'unary' && part.operator === '*' && isVariable(part.operand, pointer);
  // What is pointed to could have its address taken again, or be bound to a reference.
  const passesOn = (part: Expression): boolean =>
    (part.kind === 'unary' && part.operator === '&') ||
    part.kind === 'opaque' ||
    (part.kind === 'call' && part.arguments.some(isPointee));
  const isSafe = ({ expressions, hasUnknownEffects }: FlowNode): boolean =>
    !hasUnknownEffects &&
    !expressions.some((whole) => someWithin(whole, (part) => passesOn(part) && someWithin(part, isPointee)));
  return source.isFlowKnown && source.nodes.every(isSafe) && isOnlyUnder(source.nodes, pointer, isPointee);
}

/** The statement gives a C scalar's address only to inlined functions that keep no copy of it. */
export function isOnlyLent(part: InstanceCode, node: FlowNode, { declared, variable }: Subject): boolean {
  if (!declared || isAggregate(variable.type) || node.hasUnknownEffects || part.code.debug.unit.language !== 'c')
    return false;
  const isLoan = (address: Expression): boolean =>
    node.calls.some((call) => {
      const position = call.arguments.indexOf(address);
      const callee =
        position < 0 ? undefined : inlinedIn(part, node).find(({ name }) => name === calleeName(call.callee));
      const source = callee && part.whole.sourceOf(callee);
      const pointer = source?.parameters[position];
      return pointer !== undefined && onlyFollows(source!, pointer);
    });
  return isOnlyUnder([node], declared, isLoan);
}

/** A function inlined into the statement assigns the variable on every way through it. */
export function isWrittenByCallee(part: InstanceCode, node: FlowNode, subject: Subject): boolean {
  return inlinedIn(part, node).some((callee) => {
    const writers = writersIn(callee, part, node, subject);
    const source = writers.length > 0 ? part.whole.sourceOf(callee) : undefined;
    return source !== undefined && writers.some((writer) => flowOf(source).dominates(writer, source.exit));
  });
}

/** `missed`: the location is what it was before the running callee's latest assignment. `ahead`: none has run yet. */
export function calleeWrite(
  caller: Moment,
  callee: Moment,
  subject: Subject,
  { key }: Sighting,
): 'missed' | 'ahead' | undefined {
  const { part } = caller.timeline;
  const writers = caller.node ? writersIn(callee.timeline.part.instance, part, caller.node, subject) : [];
  if (writers.length === 0) return undefined;
  const latest = new Versions(callee.timeline, (node) => node.kind === 'entry' || writers.includes(node)).at(
    callee.spot,
  );
  if (latest.kind !== 'event' || isRegion(latest.event.step)) return undefined;
  if (latest.event.step.kind === 'entry')
    return callee.progress === 'before' || !writers.includes(callee.node!) ? 'ahead' : undefined;
  return sightingAt(part.whole.values, subject, latest.event.index, latest.event.view)?.key === key
    ? 'missed'
    : undefined;
}
