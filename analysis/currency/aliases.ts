// Which statements may change a variable through a pointer or a reference.
import type { DataType, DwarfExpression } from '../dwarf/model';
import { solve } from '../flow/solver';
import type { Timeline } from '../points/timeline';
import type { Expression, FlowNode, SourceVariable } from '../source/model';
import { partsOf } from '../source/parts';
import { isOnlyLent } from './callee-writes';
import { isAggregate, type Subject, type Subjects } from './subject';

export const mayWriteMemory = ({ calls, stores, hasUnknownEffects }: FlowNode): boolean =>
  calls.length > 0 || stores.length > 0 || hasUnknownEffects;

const mentionsIn = (expressions: readonly Expression[]): SourceVariable[] =>
  expressions.flatMap(partsOf).flatMap((part) => (part.kind === 'variable' ? [part.variable] : []));

/** The code keeps it out of addressable memory, so that no real callee and no real store can reach it. */
function isPromoted({ part }: Timeline, { variable, declared, size }: Subject): boolean {
  const { slots } = part.whole.values;
  const isAddressable = (address: number, { shape }: DwarfExpression): boolean => {
    if (shape.kind === 'pieces')
      return shape.pieces.some(({ expression }) => expression !== undefined && isAddressable(address, expression));
    if (shape.kind !== 'memory') return shape.kind === 'static';
    const offset = slots.statedOffsetAt(part.code.indexHolding(address) ?? -1, shape.base, shape.offset);
    return offset === undefined || slots.isExposed({ offset, size });
  };
  const { location } = variable;
  const entries =
    location.kind === 'list'
      ? location.entries.map(({ start, expression }) => ({ at: start.address, expression }))
      : [];
  if (
    location.kind === 'fixed'
      ? location.expression.shape.kind !== 'constant'
      : entries.some(({ at, expression }) => isAddressable(at, expression))
  )
    return false;
  const isRealCall = (node: FlowNode | undefined, index: number): boolean =>
    node !== undefined &&
    part.code.instructions[index]!.flow === 'call' &&
    part.isOwn(index) &&
    declared?.escapes.includes(node) === true;
  return location.kind !== 'none' || !part.nodes.some(isRealCall);
}

/** A callee given both could leave a pointer to the variable in it. */
function canStash(type: DataType | undefined, isPassedByAddress: boolean): boolean {
  if (!type || type.kind === 'unknown') return true;
  if (type.kind === 'array') return canStash(type.element, true);
  if (type.kind !== 'pointer' && type.kind !== 'reference') return isAggregate(type);
  const { target } = type;
  const isText = target.kind === 'integer' && target.size === 1;
  return (isPassedByAddress && !isText) || target.kind === 'void' || canStash(target, true);
}

/** The local variables that may hold its address; undefined if that may go anywhere else. */
function carriersOf({ part }: Timeline, declared: SourceVariable, subjects: Subjects): Set<SourceVariable> | undefined {
  const carriers = new Set<SourceVariable>();
  const typeOf = (variable: SourceVariable): DataType | undefined => subjects.declaredAs(variable)?.variable.type;
  for (let count = -1; count !== carriers.size;) {
    count = carriers.size;
    for (const node of part.source.nodes) {
      const mentioned = mentionsIn(node.expressions);
      if (!declared.escapes.includes(node) && !mentioned.some((variable) => carriers.has(variable))) continue;
      const isAddress = (value: Expression): boolean =>
        value.kind === 'cast'
          ? isAddress(value.operand)
          : value.kind === 'variable'
            ? carriers.has(value.variable)
            : value.kind === 'unary' && value.operator === '&';
      const isKept = (part: Expression): boolean =>
        part.kind === 'assign' && isAddress(part.value) && mentionsIn([part.target]).length === 0;
      if (node.expressions.flatMap(partsOf).some(isKept)) return undefined;
      for (const variable of mentioned) {
        const isAssigned = node.assignments.some((assignment) => assignment.variable === variable);
        const type = typeOf(variable);
        const isNumber = type?.kind === 'float' || type?.kind === 'integer';
        if (variable !== declared && ((isAssigned && !isNumber) || canStash(type, variable.escapes.includes(node))))
          carriers.add(variable);
      }
    }
  }
  return carriers;
}

export function clobberersOf(timeline: Timeline, subject: Subject, subjects: Subjects): (node: FlowNode) => boolean {
  const { declared, variable } = subject;
  const { flow, source } = timeline.part;
  // Nothing is known of a variable that the source model lacks, but `this` cannot be assigned.
  if (!declared) return (node) => variable.name !== 'this' && node.kind !== 'exit';
  if (declared.escapes.length === 0 || declared.isConst || declared.isReference) return () => false;
  const lasting = declared.escapes.filter((node) => !isOnlyLent(timeline.part, node, subject));
  const hasEscaped = solve<boolean>(flow.shape, {
    direction: 'forward',
    initial: () => false,
    join: (a, b) => a || b,
    equals: (a, b) => a === b,
    transfer: (id, before) => {
      const node = source.nodes[id]!;
      return lasting.includes(node) || (before && !node.declares.includes(declared));
    },
  });
  const carriers = isPromoted(timeline, subject) ? carriersOf(timeline, declared, subjects) : undefined;
  const canReach = (node: FlowNode): boolean =>
    !carriers ||
    (carriers.size > 0 &&
      (node.hasUnknownEffects || mentionsIn(node.expressions).some((other) => carriers.has(other))));
  const nodes = new Set(
    source.nodes.filter(
      (node) => mayWriteMemory(node) && (declared.escapes.includes(node) || (hasEscaped[node.id] && canReach(node))),
    ),
  );
  return (node) => nodes.has(node);
}
