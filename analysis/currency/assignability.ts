// Whether the program would really use a new value of a variable, and where that must be written.
import type { Assignability } from '../analyzer-interface';
import type { Variable, ViewedAddress } from '../dwarf/model';
import { expressionAt, type LocationContext, readLocation } from '../dwarf/read-location';
import { indexesOf } from '../points/instance-code';
import type { Moment } from '../points/place-in-source';
import { type Activation, survives } from '../recovery/activation';
import { operandsOf } from '../source/evaluate';
import type { FlowNode } from '../source/model';
import type { Cell, MachineValue } from '../x86/values';
import { expectationAt } from './expectation';
import { lineOf } from './reasons';
import { sightingAt } from './sighting';
import { isAggregate, type Subject } from './subject';
import { storyOf, type Track } from './track';
import type { Verdict } from './verdict';

export async function statedHome(
  variable: Variable,
  at: ViewedAddress,
  context: LocationContext,
): Promise<Assignability> {
  const expression = expressionAt(variable, at);
  if (expression?.shape.kind === 'register' && (await context.register(expression.shape.register)))
    return { homes: [expression.shape] };
  const result = expression && (await readLocation(expression, variable.type.size, context));
  if (result?.kind === 'memory') return { homes: [result] };
  return { refusal: expression ? 'the optimizer folded it into other values' : 'it is held nowhere at this point' };
}

/** The statements that may read the variable's present value. */
function usesAhead({ timeline, node: start }: Moment, { subject, versions }: Track): FlowNode[] {
  const ahead = new Set(start ? [start] : []);
  for (const node of ahead) {
    const isReplaced =
      node.kind === 'exit' ||
      node.assignments.some(
        ({ variable, isCertain, isPartial }) => variable === subject.declared && isCertain && !isPartial,
      );
    if (!isReplaced && !(node !== start && versions.isBirth(node)))
      for (const next of timeline.part.flow.next(node)) ahead.add(next);
  }
  const reads = (node: FlowNode): boolean =>
    [
      operandsOf(node, { kind: 'all' }),
      ...node.calls.flatMap((call) =>
        call.arguments.map((_, index) => operandsOf(node, { kind: 'argument', call, index })),
      ),
    ].some(({ variables }) => variables.some((variable) => variable === subject.declared));
  return [...ahead].filter(reads);
}

/** The instructions from here on that use a value, or anything computed from it. */
function dependents({ model: { code, values }, place }: Activation, value: MachineValue, width: number): Set<number> {
  const blocks = new Set(code.shape.graph.successors[code.blockOf(place.index).id]);
  for (const id of blocks) for (const next of code.shape.graph.successors[id]!) blocks.add(next);
  const indexes = [
    ...indexesOf({ start: place.index, end: code.blockOf(place.index).end }),
    ...[...blocks].flatMap((id) => indexesOf(code.blocks[id]!)),
  ];
  const isUse = (index: number): boolean => {
    const { reads, loads, flow } = code.instructions[index]!;
    const cells = values.holders(value, index, width);
    const slot = loads ? values.slots.accesses.get(index) : undefined;
    return cells.some((cell) =>
      cell.kind === 'register'
        ? reads.includes(cell.register) ||
          flow === 'call' ||
          flow === 'return' ||
          code.jumpsOut.includes(index) ||
          index === code.blockOf(index).end - 1
        : cell.offset === slot?.offset,
    );
  };
  return new Set(indexes.filter(isUse));
}

/** A value computed from the old one before this point, and still held, would go on being used. */
function derivedEarlier(
  { model: { code, values }, place }: Activation,
  { timeline }: Moment,
  value: MachineValue,
  width: number,
  uses: readonly FlowNode[],
): FlowNode | undefined {
  for (let index = place.index - 1; index >= code.blockOf(place.index).start; index--) {
    const node = timeline.part.nodes[index];
    const readsIt = values
      .holders(value, index, width)
      .some((cell) => cell.kind === 'register' && code.instructions[index]!.reads.includes(cell.register));
    const isCopy = code.instructions[index]!.writes.some(
      (register) => values.after({ kind: 'register', register }, index, width) === value,
    );
    if (node && uses.includes(node) && readsIt && !isCopy && timeline.part.flow.loopsAround(node).length === 0)
      return node;
  }
  return undefined;
}

function sharers(activation: Activation, subject: Subject, value: MachineValue): string[] {
  const { index, view } = activation.place;
  return activation.moments.flatMap((moment) => {
    const story = storyOf(moment.timeline);
    return [...story.subjects.all].flatMap((other) => {
      const sighting = other === subject ? undefined : sightingAt(activation.model.values, other, index, view);
      const shares = sighting?.inputs.some((input) => input.value === value) === true;
      const track = shares ? story.trackOf(other) : undefined;
      const isSet = track && !track.versions.isUnset(track.versions.at(moment.spot));
      const from =
        moment.progress === 'before'
          ? [moment]
          : moment.node
            ? moment.timeline.part.flow.next(moment.node).map((node) => ({ ...moment, node }))
            : [];
      return track && isSet && from.some((start) => usesAhead(start, track).length > 0) ? [other.variable.name] : [];
    });
  });
}

export function assignability(
  activation: Activation,
  moment: Moment,
  subject: Subject,
  verdict: Verdict,
): Assignability {
  const { model, place, around } = activation;
  const track = storyOf(moment.timeline).trackOf(subject);
  if (verdict.state === 'current' && verdict.value.kind === 'memory') return { homes: [verdict.value] };
  const sighting = sightingAt(model.values, subject, place.index, place.view);
  if (!sighting || around.state === 'gone') return { refusal: 'it is held nowhere at this point' };
  if (sighting.expression || isAggregate(subject.variable.type))
    return { refusal: 'the optimizer folded it into other values' };
  if (verdict.state !== 'current' || expectationAt(track, moment).kind !== 'version')
    return { refusal: 'the place that holds it is out of step with the source here' };
  const { value, width } = sighting.inputs[0]!;
  const homes: readonly Cell[] = model.values
    .holders(value, place.index, width)
    .filter((cell) => survives(model, cell, around.state));
  const [other] = sharers(activation, subject, value);
  if (other) return { refusal: `it shares its place with ${other}, which would change too` };
  const uses = usesAhead(moment, track);
  const early = derivedEarlier(activation, moment, value, width, uses);
  if (early) return { refusal: `line ${lineOf(early)} has already used the old value` };
  if (homes.length === 0 || (uses.length > 0 && dependents(activation, value, width).size === 0))
    return { refusal: 'the code no longer reads it: its later uses were folded or computed early' };
  return { homes };
}
