// What a verdict is about: a whole variable, or one of the pieces into which the optimizer split it.
import type { Constant, DataType, DwarfExpression, Instance, Scope, Variable } from '../dwarf/model';
import { memo } from '../memo';
import type { Expression, FlowNode, SourceFunction, SourceVariable } from '../source/model';

export interface Piece {
  readonly bitOffset: number;
  readonly bitSize: number;
}

export interface Subject {
  readonly variable: Variable;
  /** Undefined for `this`, and for a variable that the source model does not have. */
  readonly declared: SourceVariable | undefined;
  readonly piece: Piece | undefined;
  readonly size: number;
}

export function variablesOf(instance: Instance): Variable[] {
  const within = (scope: Scope): Variable[] =>
    scope.instance === instance ? [...scope.variables, ...scope.children.flatMap(within)] : [];
  return within(instance.body);
}

export function expressionsOf({ location }: Variable): DwarfExpression[] {
  if (location.kind === 'list') return location.entries.map(({ expression }) => expression);
  return location.kind === 'fixed' ? [location.expression] : [];
}

export const isAggregate = ({ kind }: DataType): boolean => kind === 'struct' || kind === 'union' || kind === 'array';

/** Pairs the DWARF's variables of one instance with the source's. */
export class Subjects {
  readonly #wholes = new Map<Variable, Subject>();
  readonly #byDeclaration = new Map<SourceVariable, Subject>();
  readonly #pieces = new Map<Variable, Subject[]>();

  constructor(
    private readonly instance: Instance,
    source: SourceFunction,
  ) {
    for (const variable of variablesOf(instance)) {
      const { name, isParameter, declaration } = variable;
      const namesakes = source.variables.filter((other) => other.name === name && other.isParameter === isParameter);
      const onLine = namesakes.filter(({ position }) => isParameter || position.line === declaration?.line);
      const exact = onLine.filter(({ position }) => position.column === declaration?.column);
      const [declared] = [exact, onLine, declaration ? [] : namesakes].find((found) => found.length === 1) ?? [];
      const subject: Subject = { variable, declared, piece: undefined, size: variable.type.size };
      this.#wholes.set(variable, subject);
      // gcc lists a variable once for each copy of its block; any that has a location speaks for it.
      const rival = declared && this.#byDeclaration.get(declared);
      if (declared && (!rival || rival.variable.location.kind === 'none')) this.#byDeclaration.set(declared, subject);
    }
  }

  get all(): Iterable<Subject> {
    return this.#wholes.values();
  }

  of(variable: Variable): Subject | undefined {
    return this.#wholes.get(variable);
  }

  declaredAs(declared: SourceVariable): Subject | undefined {
    return this.#byDeclaration.get(declared);
  }

  named(name: string): Subject | undefined {
    return [...this.#wholes.values()].find(({ variable, declared }) => !declared && variable.name === name);
  }

  /** C has no scopes to search, and its enumerators have another type than their enum. */
  constantNamed(name: string): Constant | undefined {
    const { instance } = this;
    return instance.owner.unit.language === 'c' || this.named(name) ? undefined : instance.constantNamed(name);
  }

  /** Empty unless some location splits an aggregate; then they cover all of it. */
  piecesOf(whole: Subject): readonly Subject[] {
    return memo(this.#pieces, whole.variable, () => {
      const parts = expressionsOf(whole.variable).flatMap(({ shape }) => (shape.kind === 'pieces' ? shape.pieces : []));
      if (parts.length === 0 || !isAggregate(whole.variable.type)) return [];
      const edges = [0, whole.size * 8, ...parts.flatMap(({ bitOffset, bitSize }) => [bitOffset, bitOffset + bitSize])];
      const sorted = [...new Set(edges)].filter((edge) => edge <= whole.size * 8).sort((a, b) => a - b);
      return sorted.slice(1).map((end, position): Subject => {
        const piece = { bitOffset: sorted[position]!, bitSize: end - sorted[position]! };
        return { ...whole, piece, size: Math.ceil(piece.bitSize / 8) };
      });
    });
  }
}

/** The part of `expression` that locates the subject, and the subject's offset in bits within what that gives. */
export function partFor({ piece }: Subject, expression: DwarfExpression): [DwarfExpression, number] | undefined {
  if (!piece || expression.shape.kind !== 'pieces') return [expression, piece?.bitOffset ?? 0];
  const holder = expression.shape.pieces.find(
    ({ bitOffset, bitSize }) => bitOffset <= piece.bitOffset && piece.bitOffset < bitOffset + bitSize,
  );
  return holder?.expression && [holder.expression, piece.bitOffset - holder.bitOffset];
}

/** Where a chain of members and literal indexes lies in a variable; undefined when it is not such a chain. */
function extentOf(target: Expression, subject: Subject): (Piece & { type: DataType }) | undefined {
  const { declared, variable } = subject;
  if (target.kind === 'variable')
    return target.variable === declared
      ? { bitOffset: 0, bitSize: variable.type.size * 8, type: variable.type }
      : undefined;
  if (target.kind !== 'index' && (target.kind !== 'member' || target.isArrow)) return undefined;
  const outer = extentOf(target.kind === 'index' ? target.array : target.object, subject);
  if (!outer) return undefined;
  const { type } = outer;
  if (target.kind === 'member' && (type.kind === 'struct' || type.kind === 'union')) {
    const member = type.members.find(({ name }) => name === target.name);
    const bitSize = member && (member.bitSize ?? member.type.size * 8);
    if (member && bitSize) return { bitOffset: outer.bitOffset + member.bitOffset, bitSize, type: member.type };
  }
  if (
    target.kind === 'index' &&
    type.kind === 'array' &&
    target.index.kind === 'literal' &&
    /^(0|[1-9]\d*)$/.test(target.index.text)
  ) {
    const bitSize = type.element.size * 8;
    return { bitOffset: outer.bitOffset + Number(target.index.text) * bitSize, bitSize, type: type.element };
  }
  return { ...outer, type: { kind: 'unknown', name: '', size: 0, isVolatile: false } };
}

/** Whether the node's own text may assign the subject. A store through a pointer or reference is not that. */
export function assigns(node: FlowNode, subject: Subject): boolean {
  const { declared, piece, variable } = subject;
  if (!declared) return false;
  if (node.declares.includes(declared)) return true;
  if (node.assignments.length === 0 || (node.assignments.length === 1 && node.assignments[0]!.variable !== declared))
    return false;
  const own = node.assignments.filter((assignment) => assignment.variable === declared);
  if (own.length === 0 || declared.isReference || variable.type.kind === 'reference') return false;
  if (own.some(({ isPartial }) => !isPartial)) return true;
  if (!isAggregate(variable.type)) return variable.type.kind !== 'pointer';
  const extents = node.stores.flatMap((target) => extentOf(target, subject) ?? []);
  const overlaps = ({ bitOffset, bitSize }: Piece): boolean =>
    !piece || (bitOffset < piece.bitOffset + piece.bitSize && piece.bitOffset < bitOffset + bitSize);
  return extents.length < own.length || extents.some(overlaps);
}

/** Whether the node assigns a member that is less than the subject. */
export function assignsPartOf(node: FlowNode, subject: Subject): boolean {
  const isLess = (target: Expression): boolean =>
    (extentOf(target, subject)?.bitSize ?? Infinity) < (subject.piece?.bitSize ?? subject.size * 8);
  return assigns(node, subject) && node.stores.some(isLess);
}
