// Tells gdb how to find a variable's type.
import type { DataType, Scope, Variable } from '../../../analysis/dwarf/model';
import type { SourceFrame } from '../../../analysis/frames/source-frame';
import { memo, memoPair } from '../../../analysis/memo';
import { hex, type TypeShape, type VariableQuery } from '../../gdb/values';

const SHAPE_DEPTH = 3;
const SHAPE_MEMBERS = 8;
const MAX_PLACES = 12;
const shapes = new WeakMap<DataType, TypeShape>();
const queries = new WeakMap<Variable, Map<bigint, VariableQuery>>();

/** The same object each time, so that gdb is sent it once. */
export function variableQuery(frame: SourceFrame, variable: Variable): VariableQuery {
  return memoPair(queries, variable, frame.loaded.bias, () => makeQuery(frame, variable));
}

/** gdb has no block for a scope without code, so other copies of the function are offered too. */
function makeQuery(frame: SourceFrame, variable: Variable): VariableQuery {
  const starts = (scope: Scope): number[] => scope.ranges.filter(({ start, end }) => end > start).map((r) => r.start);
  const own = variable.scope ? starts(variable.scope).slice(0, 2) : [];
  const places = own.length > 0 ? [...own, frame.address] : [frame.address, ...otherCopies(variable).flatMap(starts)];
  return {
    name: variable.name,
    line: variable.declaration?.line ?? 0,
    pcs: places.slice(0, MAX_PLACES).map((address) => hex(BigInt(address) + frame.loaded.bias)),
    shape: memo(shapes, variable.type, () => shapeOf(variable.type, SHAPE_DEPTH)),
  };
}

function otherCopies({ scope, originId }: Variable): Scope[] {
  if (!scope) return [];
  const within = (outer: Scope): Scope[] =>
    outer.variables.some((variable) => variable.originId === originId)
      ? [outer]
      : outer.children.filter((child) => child.instance === outer.instance).flatMap(within);
  return scope.instance.owner.instances
    .filter((instance) => instance.originId === scope.instance.originId)
    .flatMap((instance) => within(instance.body));
}

function shapeOf(type: DataType, depth: number): TypeShape {
  const shape = { kind: type.kind, name: type.name, size: type.size };
  if (type.kind === 'integer') return { ...shape, isSigned: type.isSigned };
  if (depth === 0) return shape;
  if ('target' in type) return { ...shape, target: shapeOf(type.target, depth - 1) };
  if (type.kind === 'array') return { ...shape, count: type.count, target: shapeOf(type.element, depth) };
  if (!('members' in type)) return shape;
  const named = type.members.filter(({ name, isBaseClass }) => name !== '' && !isBaseClass).slice(0, SHAPE_MEMBERS);
  return { ...shape, members: named.map((member) => [member.name, shapeOf(member.type, Math.min(depth - 1, 1))]) };
}

export function isThreadLocal({ isStatic, location }: Variable): boolean {
  return isStatic && location.kind === 'fixed' && location.expression.isThreadLocal;
}
