// The calls that a step in could go into from the current line.
import type { Instance } from '../../../analysis/dwarf/model';
import { isWithin } from '../../../analysis/points/attribution';
import { instructionAt } from '../../gdb/frames';
import { runtimeAddress } from '../program/modules';
import type { Program } from '../program/program';
import type { StopFrame } from '../stop';
import { endsStep, planRoute } from './route';
import { originOf, type StepTarget } from './step';

export interface NamedTarget {
  readonly name: string;
  readonly target: StepTarget;
}

/** For the newest frame of a thread. */
export async function stepInTargets(program: Program, { entry, thread }: StopFrame): Promise<NamedTarget[]> {
  const origin = originOf(entry);
  if (!origin || !('loaded' in entry)) return [];
  const { loaded } = entry;
  const route = await planRoute(program.analyzer, entry, origin.point, (point) => endsStep('over', origin, point));
  const found: (NamedTarget & { address: number })[] = [];
  const inlined = new Set<Instance>();
  for (const { scope, address } of route?.passed ?? []) {
    const instance = childOf(origin.instance, scope.instance);
    if (!instance || inlined.has(instance)) continue;
    inlined.add(instance);
    found.push({ name: instance.qualifiedName, target: { instance }, address });
  }
  for (const call of [...(route?.calls ?? []), ...(route?.exits ?? [])]) {
    const { instance } = origin.instance.owner.scopeAt(call);
    if ([...inlined].some((outer) => isWithin(instance, outer))) continue;
    const { text } = await instructionAt(program.gdb, thread, runtimeAddress(loaded, call));
    found.push({ name: calleeName(text), target: { call }, address: call });
  }
  return found.sort((left, right) => left.address - right.address).map(({ name, target }) => ({ name, target }));
}

/** The instance inlined directly into `parent` that holds `inner`. */
function childOf(parent: Instance, inner: Instance | undefined): Instance | undefined {
  return !inner || inner.caller === parent ? inner : childOf(parent, inner.caller);
}

/** From gdb's disassembly, such as `call 0x1030 <puts@plt>`. */
function calleeName(instruction: string): string {
  return /<(.+?)(@[\w.]+)?>$/.exec(instruction.trim())?.[1] ?? `indirect call (${instruction.replace(/\s+/g, ' ')})`;
}
