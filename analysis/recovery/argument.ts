// Gets a parameter from the argument expression of the call, inlined or real.
// Sound because the call is identified beyond doubt, and its operands are recovered as of that statement.
import { type Story, storyOf } from '../currency/track';
import type { Instance, SourcePosition, Variable } from '../dwarf/model';
import type { FunctionModel } from '../points/function-model';
import type { Moment } from '../points/place-in-source';
import { momentOfCaller } from '../points/point-table';
import type { Event, Timeline } from '../points/timeline';
import { argumentValue } from '../source/evaluate';
import type { CallExpression, Expression, FlowNode } from '../source/model';
import { type Epoch, presentOf } from './epoch';
import { combined, type Found, type Provenance, type Query } from './method';
import { environmentOf, stateOf } from './source-state';

function nameCalled(callee: Expression): string | undefined {
  return callee.kind === 'name' || callee.kind === 'member' ? /(\w+)\s*(<.*>)?$/s.exec(callee.name)?.[1] : undefined;
}

/** The one call of this function in the statement, and the place of a parameter among its arguments. */
export function argumentFor(
  node: FlowNode,
  { part: { instance, source } }: Timeline,
  parameter: Variable,
  at: SourcePosition | undefined,
): { call: CallExpression; index: number } | undefined {
  const name = instance.name.replace(/<.*$/s, '');
  const calls = node.calls.filter(({ callee }) => nameCalled(callee) === name);
  const exact = calls.filter(({ range }) => range.start.line === at?.line && range.start.column === at.column);
  const [call] = [calls, exact].find((found) => found.length === 1) ?? [];
  const index = source.parameters.findIndex((declared) => declared.name === parameter.name);
  return call && index >= 0 && index < call.arguments.length && !node.isCompound ? { call, index } : undefined;
}

/** Where the caller of an inlined instance stood when the instance was entered. */
export function momentOfCall(instance: Instance, entry: Event, model: FunctionModel): Moment | undefined {
  const towards = entry.lane.from && entry.lane.block.id;
  return momentOfCaller(instance, model, { index: entry.index, view: entry.view, towards });
}

/** Where the function stood when it entered itself by a jump, if that is how it came to this entry. */
export function loopingCallBefore(story: Story, entry: Event): Moment | 'unknown' | undefined {
  const { timeline } = story;
  const { loopingCall: node, source, code } = timeline.part;
  if (!node) return undefined;
  const previous = story.steps.at(entry);
  if (previous.kind === 'event' && previous.event.step === node)
    return { timeline, spot: previous.event, node, visit: 0, progress: 'running' };
  const isFirst = previous.kind === 'outside' || (previous.kind === 'event' && previous.event.step === source.exit);
  return isFirst && !(entry.lane.block.id === code.shape.graph.entry && code.shape.loopOf(entry.lane.block.id))
    ? undefined
    : 'unknown';
}

async function evaluate(
  moment: Moment | undefined,
  callee: Timeline,
  parameter: Variable,
  at: SourcePosition | undefined,
  epoch: Epoch,
): Promise<Found | undefined> {
  const node = moment?.progress === 'running' ? moment.node : undefined;
  const argument = node && argumentFor(node, callee, parameter, at);
  const state = moment && argument && (await stateOf(storyOf(moment.timeline), moment, epoch));
  if (!node || !argument || !state || parameter.type.kind === 'reference') return undefined;
  const used: Provenance[] = [];
  const bytes = await argumentValue(node, argument.call, argument.index, parameter.type, environmentOf(state, used));
  const { line } = node.range.start;
  const text = `It is argument ${argument.index + 1} of the call at line ${line} in ${moment.timeline.part.instance.name}.`;
  return bytes && { ...combined({ method: 'argument', evidence: [{ text }] }, used), value: { kind: 'bytes', bytes } };
}

export async function argument({ track: { story, subject }, version, epoch }: Query): Promise<Found | undefined> {
  const { timeline } = story;
  const { instance, source } = timeline.part;
  if (version.kind !== 'event' || version.event.step !== source.entry || subject.piece) return undefined;
  const { activation } = epoch;
  const again = loopingCallBefore(story, version.event);
  if (again === 'unknown') return undefined;
  if (again) return evaluate(again, timeline, subject.variable, undefined, epoch);
  if (instance.caller) {
    const moment = momentOfCall(instance, version.event, activation.model);
    return evaluate(moment, timeline, subject.variable, instance.callPosition, epoch);
  }
  // When a function calls itself last, the compiler may loop back to its entry with other arguments.
  if (
    (!timeline.part.loopingCall && timeline.events.filter(({ step }) => step === source.entry).length > 1) ||
    activation.model.code.shape.loopOf(version.event.lane.block.id)
  )
    return undefined;
  const caller = await activation.around.directCaller();
  if (!caller) return undefined;
  const { attribution } = caller.model;
  const [moment] = caller.moments;
  if (moment?.timeline.part.instance !== attribution.instances[caller.place.index]) return undefined;
  return evaluate(moment, timeline, subject.variable, attribution.rows[caller.place.index], presentOf(caller));
}
