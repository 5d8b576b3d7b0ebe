// Where each function of an inline chain stands, innermost first. Those without a timeline are left out.
import type { Instance } from '../dwarf/model';
import { memo, memoPair } from '../memo';
import type { FunctionModel } from './function-model';
import { type CodePlace, type Moment, momentDuring } from './place-in-source';
import { momentOfCaller, type PlacedPoint, placeOf } from './point-table';

// The same objects serve every stop at a place, so that what is worked out from them can be kept.
const ofPoints = new WeakMap<PlacedPoint, readonly Moment[]>();
const ofInstructions = new WeakMap<FunctionModel, Map<number, readonly Moment[]>>();

function withCallers(first: Moment | undefined, innermost: Instance, model: FunctionModel, place: CodePlace): Moment[] {
  const moments = [first];
  for (let instance = innermost; instance.caller; instance = instance.caller)
    moments.push(momentOfCaller(instance, model, place));
  return moments.filter((moment) => moment !== undefined);
}

export function momentsOfPoint(point: PlacedPoint): readonly Moment[] {
  return memo(ofPoints, point, () => withCallers(point.moment, point.scope.instance, point.model, placeOf(point)));
}

/** In the middle of the statement that an instruction serves. */
export function momentsAt(model: FunctionModel, index: number): readonly Moment[] {
  return memoPair(ofInstructions, model, index, () => {
    const place: CodePlace = { index, view: Infinity };
    const instance = model.attribution.instances[index]!;
    const timeline = model.timelineOf(instance);
    return withCallers(timeline && momentDuring(timeline, timeline.part.nodes[index], place), instance, model, place);
  });
}
