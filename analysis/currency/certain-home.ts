// Where a variable is at a point's trap, on every path and whatever the data, so that a condition can be tested in
// the running program. Sound because it asks what the judge asks, and gives up wherever that needs the machine's state.
import type { Expression } from '../dwarf/expression';
import { toUnsigned } from '../dwarf/bytes';
import type { DwarfExpression, FileAddress, Variable } from '../dwarf/model';
import { expressionAt } from '../dwarf/read-location';
import type { Formula } from '../loops/formula';
import { momentsOfPoint } from '../points/moments';
import type { Moment } from '../points/place-in-source';
import { type PlacedPoint, placeOf } from '../points/point-table';
import type { ProbeRead } from '../recovery/captures';
import { portableSightings } from '../recovery/portable-sightings';
import { certainVersionAt, isWitnessed } from './expectation';
import { doubtAboutHome } from './memory-home';
import { candidatesBefore } from './missing-stores';
import { mayHaveMovedStores } from './moved-stores';
import { sightingAt } from './sighting';
import { isAggregate } from './subject';
import { storyOf } from './track';
import { visibleVariables } from './visible-variables';

/** The constant plus each general register times its factor. Only the variable's own low bits mean anything. */
export interface Sum {
  readonly kind: 'sum';
  readonly constant: bigint;
  readonly terms: readonly { readonly register: number; readonly factor: bigint }[];
}

export type Home =
  | ProbeRead
  | Sum
  | { readonly kind: 'static'; readonly address: FileAddress }
  | { readonly kind: 'formula'; readonly formula: Formula };

export interface Homes {
  /** As `Analyzer.variables` would list them. */
  readonly variables: readonly Variable[];
  /** No store can be early, late or missing here. Without that, only registers and spill slots are to be trusted. */
  readonly isMemoryCurrent: boolean;
  /** For a point on one way out of a branch: the branch's condition, and whether it must hold to get there. */
  readonly edge?: { readonly condition: string; readonly isTaken: boolean };
  /** The same for each later iteration that the code runs together with this one. */
  readonly later?: readonly Homes[];
  of(variable: Variable): Home | undefined;
}

const sum = (constant: bigint, terms: Sum['terms'] = []): Sum => ({ kind: 'sum', constant, terms });

function scaled({ constant, terms }: Sum, by: bigint): Sum {
  return sum(
    constant * by,
    terms.map(({ register, factor }) => ({ register, factor: factor * by })),
  );
}

function combined(operator: string, left: Sum, right: Sum): Sum | undefined {
  if (operator === 'plus') return sum(left.constant + right.constant, [...left.terms, ...right.terms]);
  if (operator === 'minus') return combined('plus', left, scaled(right, -1n));
  if (right.terms.length > 0) return undefined;
  if (operator === 'mul') return scaled(left, right.constant);
  const isShift = operator === 'shl' && right.constant >= 0n && right.constant < 64n;
  return isShift ? scaled(left, 1n << right.constant) : undefined;
}

/** These operations give the same low bits at any width, so the unknown high bits of a register do no harm. */
function sumOf(expression: DwarfExpression, size: number): Sum | undefined {
  const { operations } = expression as Expression;
  const last = operations.at(-1);
  if (size > 8) return undefined;
  if (last?.kind === 'implicit-value')
    return operations.length === 1 && last.bytes.length >= size ? sum(toUnsigned(last.bytes)) : undefined;
  if (last?.kind !== 'stack-value') return undefined;
  const stack: Sum[] = [];
  for (const operation of operations.slice(0, -1)) {
    let result: Sum | undefined;
    if (operation.kind === 'constant') result = sum(operation.value);
    else if (operation.kind === 'register-offset' && operation.register < 16)
      result = sum(operation.offset, [{ register: operation.register, factor: 1n }]);
    else if (operation.kind === 'add-constant' && stack.length > 0)
      result = combined('plus', stack.pop()!, sum(operation.value));
    else if (operation.kind === 'binary' && stack.length > 1)
      result = combined(operation.operator, ...(stack.splice(-2) as [Sum, Sum]));
    if (!result) return undefined;
    stack.push(result);
  }
  return stack.at(-1);
}

/** What the DWARF says, if that is a place in memory. */
function statedObject(point: PlacedPoint, variable: Variable): Home | undefined {
  const shape = expressionAt(variable, point)?.shape;
  if (shape?.kind === 'static') return shape;
  const offset =
    shape?.kind === 'memory'
      ? point.model.values.slots.statedOffsetAt(placeOf(point).index, shape.base, shape.offset)
      : undefined;
  return offset === undefined ? undefined : { kind: 'stack', offset, size: variable.type.size };
}

function trackedHome(
  point: PlacedPoint,
  moment: Moment,
  variable: Variable,
  isMemoryCurrent: boolean,
  at: number,
): Home | undefined {
  const { values } = point.model;
  const { index, view } = placeOf(point);
  const story = storyOf(moment.timeline);
  const subject = story.subjects.of(variable);
  if (!subject || story.subjects.piecesOf(subject).length > 0) return undefined;
  const track = story.trackOf(subject);
  const version = certainVersionAt(track, moment);
  if (!version || version.kind === 'outside' || track.versions.isUnset(version)) return undefined;

  const mayBeObject = isAggregate(variable.type) || variable.type.isVolatile || subject.declared?.escapes.length !== 0;
  if (mayBeObject && expressionAt(variable, point)?.shape.kind === 'memory') {
    const home = statedObject(point, variable);
    return home?.kind === 'stack' && isMemoryCurrent && !doubtAboutHome(track, version, home, index) ? home : undefined;
  }
  const here = sightingAt(values, subject, index, view);
  if (here && at === index && isWitnessed(track, version, here)) {
    const home = here.expression
      ? sumOf(here.expression, subject.size)
      : values.holders(here.inputs[0]!.value, index, subject.size)[0];
    if (home) return home;
  }
  for (const { expression, inputs } of portableSightings(track, version, index)) {
    const value = expression ? undefined : inputs[0]?.value;
    const [cell] = value && values.isDefinedBefore(value, at) ? values.holders(value, at, subject.size) : [];
    if (cell) return cell;
  }
  return undefined;
}

function edgeOf(point: PlacedPoint): Homes['edge'] {
  const { code } = point.model;
  const { index, towards } = placeOf(point);
  const { flow, condition, target, mnemonic } = code.instructions[index]!;
  const hasTwoWays = code.shape.graph.successors[code.blockOf(index).id]!.length === 2;
  if (point.isBranchOut && mnemonic === `j${condition}`) return { condition: condition!, isTaken: true };
  if (towards === undefined || flow !== 'branch' || !hasTwoWays || mnemonic !== `j${condition}`) return undefined;
  return { condition: condition!, isTaken: code.indexAt(target!) === code.blocks[towards]!.start };
}

/** `at` may be an earlier instruction of the point's block. The values are still those that the point has. */
export function homesAt(point: PlacedPoint, at = placeOf(point).index): Homes {
  const { model } = point;
  const { index } = placeOf(point);
  const moments = momentsOfPoint(point);
  const moment = moments.find(({ timeline }) => timeline.part.instance === point.scope.instance);
  const isMemoryCurrent =
    !model.code.instructions.slice(at, index).some(({ stores }) => stores) &&
    !mayHaveMovedStores(model, index, moments) &&
    moments.every((each) => candidatesBefore(each, index).length === 0);
  return {
    variables: visibleVariables(point.scope, moment),
    isMemoryCurrent,
    edge: edgeOf(point),
    of(variable): Home | undefined {
      if (variable.isStatic || !variable.scope || !model.debug.isOptimized) return statedObject(point, variable);
      return moment && trackedHome(point, moment, variable, isMemoryCurrent, at);
    },
  };
}
