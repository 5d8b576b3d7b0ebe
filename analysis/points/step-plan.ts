import type { FileAddress, Instance } from '../dwarf/model';
import { isWithin } from './attribution';
import type { FunctionModel } from './function-model';
import type { Point, StepPlan } from './point';
import { type PlacedPoint, pointTableOf } from './point-table';

/** The closing brace of an inlined function runs no code of its own, so a step passes it. */
function isSteppable({ moment, scope }: PlacedPoint): boolean {
  return !(scope.instance.caller && moment?.node?.kind === 'exit');
}

/**
 * The points that can come first after `from`, or with none from the start of the instruction at `address`.
 * With `wanted`, only its own points and its callers' count, so that what is stepped over need not be analyzed.
 */
export function planStepFrom(
  model: FunctionModel,
  address: FileAddress,
  from: Point | undefined,
  wanted?: Instance,
): StepPlan | undefined {
  const { code } = model;
  const start = code.indexAt(address);
  if (start === undefined) return undefined;
  const home = wanted?.owner === model.debug ? wanted : undefined;
  const table = pointTableOf(model);
  const plan = { points: [] as PlacedPoint[], calls: [] as FileAddress[], exits: [] as FileAddress[] };
  const pending = new Set<number>();
  const run = (index: number): void => {
    const { flow, target, address: at } = code.instructions[index]!;
    if (flow === 'call') plan.calls.push(at);
    if (code.jumpsOut.includes(index) || (!code.isComplete && flow === 'jump' && target === undefined))
      plan.exits.push(at);
    const block = code.blockOf(index);
    if (index + 1 < block.end) pending.add(index + 1);
    else for (const next of code.shape.graph.successors[block.id]!) pending.add(code.blocks[next]!.start);
  };
  const arrive = (index: number, after: number): void => {
    const { address: at } = code.instructions[index]!;
    for (const point of !home || table.mayHaveOwn(home, at) ? table.at(at) : []) {
      if (point.order <= after || !isSteppable(point) || (home && !isWithin(home, point.scope.instance))) continue;
      plan.points.push(point);
      if (!point.isGuarded) return;
    }
    run(index);
  };
  arrive(start, from?.order ?? -1);
  for (const index of pending) arrive(index, -1);
  return plan;
}
