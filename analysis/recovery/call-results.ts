// What a call in a statement returned: the register that a real call left, or an inlined callee's own `return`.
// Sound because the call is identified beyond doubt, and belongs to this very execution of the statement.
import { type Story, storyOf } from '../currency/track';
import { Versions } from '../currency/versions';
import type { DataType } from '../dwarf/model';
import { memo } from '../memo';
import { inlinedCallsOf, type RealCall, realCallsOf } from '../points/calls';
import { isRegion } from '../points/gaps';
import type { InstanceCode } from '../points/instance-code';
import { endOf, type Event, type Spot } from '../points/timeline';
import type { CallExpression, FlowNode } from '../source/model';
import { RAX, XMM0 } from '../x86/registers';
import { type MachineValue, registerCell } from '../x86/values';

export type CallResult = { readonly type: DataType } & (
  { readonly value: MachineValue } | { readonly callee: Story; readonly event: Event; readonly node: FlowNode }
);

const returns = new WeakMap<Story, Versions>();

const isScalar = ({ kind, size }: DataType): boolean => ['integer', 'float', 'pointer'].includes(kind) && size <= 8;

/** A compiler may stop returning what no caller uses: gcc in a clone, clang in any function that is not exported. */
function isReturned(
  { code, whole }: InstanceCode,
  { index, callee }: RealCall,
  value: MachineValue,
  register: number,
): boolean {
  if (callee.unit.compiler === 'gcc' && code.module.symbolAt(callee.entry)?.name.includes('.') === false) return true;
  for (let at = index + 1; at < code.blockOf(index).end; at++) {
    if (code.instructions[at]!.reads.includes(register))
      return whole.values.at(registerCell(register), at, 1) === value;
  }
  return false;
}

function realResult(
  { timeline, steps }: Story,
  event: Event,
  node: FlowNode,
  call: CallExpression,
): CallResult | undefined {
  const { part, lanes } = timeline;
  const isThisRun = ({ index }: RealCall): boolean => {
    const lane = lanes[part.code.blockOf(index).id]!;
    const last = steps.at({ lane, offset: lane.events.filter((other) => other.index <= index).length });
    return last.kind === 'event' && last.event === event;
  };
  const [real, another] = realCallsOf(part, node, call).filter(isThisRun);
  const type = real?.callee.root.returnType;
  if (!real || another || !type || !isScalar(type)) return undefined;
  const register = type.kind === 'float' ? XMM0 : RAX;
  const value = part.whole.values.after(registerCell(register), real.index, type.size);
  return isReturned(part, real, value, register) ? { type, value } : undefined;
}

function inlinedResult(
  { timeline }: Story,
  event: Event,
  node: FlowNode,
  call: CallExpression,
  now: number,
): CallResult | undefined {
  const { part } = timeline;
  const [instance, another] = inlinedCallsOf(part, node, call);
  const isOnlyCopy = timeline.events.every((other) => other === event || other.step !== node);
  const inner = instance && !another && isOnlyCopy && isScalar(instance.returnType) && part.whole.timelineOf(instance);
  if (!inner) return undefined;
  const callee = storyOf(inner);
  const versions = memo(
    returns,
    callee,
    () => new Versions(inner, ({ kind }) => kind === 'return' || kind === 'entry'),
  );
  const last = versions.at(endOf(inner.lanes[part.code.blockOf(now).id]!));
  if (last.kind !== 'event' || isRegion(last.event.step) || last.event.step.kind !== 'return') return undefined;
  const [begun, ended] = [event.lane.block.id, last.event.lane.block.id];
  const isSameRun =
    part.code.shape.dominates(begun, ended) && part.code.shape.loopOf(begun) === part.code.shape.loopOf(ended);
  const isOnce = inner.events.filter(({ step }) => step === inner.part.source.entry).length === 1;
  return isSameRun && isOnce
    ? { type: instance.returnType, callee, event: last.event, node: last.event.step }
    : undefined;
}

/** For the execution of the statement that begins at a spot, seen from the instruction at `now`. */
export function resultOf(
  story: Story,
  node: FlowNode,
  call: CallExpression,
  at: Spot,
  now: number,
): CallResult | undefined {
  const event = at.lane.events[at.offset];
  if (event?.step !== node) return undefined;
  return realResult(story, event, node, call) ?? inlinedResult(story, event, node, call, now);
}
