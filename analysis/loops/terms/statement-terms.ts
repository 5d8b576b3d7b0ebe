// What one statement computes and which memory it touches, as terms, by the rules of C for integers and pointers.
// Signed arithmetic is exact, since its overflow is undefined; all other arithmetic wraps at the width of its type.
import type { DataType, Unit } from '../../dwarf/model';
import { literalOperand } from '../../source/evaluator/literals';
import {
  commonType,
  INT,
  isSameType,
  LONG,
  pointerTo,
  promoted,
  typeFromText,
  UNSIGNED_LONG,
} from '../../source/evaluator/types';
import { childrenOf, isDeeperThan } from '../../source/expression';
import { MAX_EVALUATED_DEPTH } from '../../source/limits';
import type { Expression, FlowNode, SourceVariable } from '../../source/model';
import { type Comparison, comparisonOf, truthOf } from './comparisons';
import { elementsOf, memberOf, type Operand, pointee } from './operand';
import type { Operator } from './operators';
import { ifSmall, type Term, termOf } from './term';

export interface Reference {
  readonly address: Term | undefined;
  readonly size: number;
  readonly isStore: boolean;
  readonly origin: unknown;
}

export interface Surroundings {
  readonly unit: Unit;
  /** As it is before the statement. */
  variable(variable: SourceVariable): Operand | undefined;
  named(name: string): Operand | undefined;
  /** Set for the declaration in a range-based `for`. */
  readonly iteration?: { readonly range: Expression; readonly count: Term };
}

const isScalar = ({ kind, size }: DataType): boolean => (kind === 'integer' || kind === 'pointer') && size <= 8;
const isSigned = (type: DataType): boolean => type.kind === 'integer' && type.isSigned;

/** Signed, then unsigned. */
const OPERATIONS: Readonly<Record<string, readonly [Operator, Operator]>> = {
  '&': ['and', 'and'],
  '|': ['or', 'or'],
  '^': ['xor', 'xor'],
  '<<': ['shl', 'shl'],
  '>>': ['ashr', 'lshr'],
  '/': ['sdiv', 'udiv'],
  '%': ['srem', 'urem'],
};

export class StatementTerms {
  /** Undefined for a variable whose new value is not known. */
  readonly assigned = new Map<SourceVariable, Term | undefined>();
  readonly references: Reference[] = [];
  /** What must hold for a test to be true, and what must hold for it to be false. */
  readonly whenTrue: Comparison[] = [];
  readonly whenFalse: Comparison[] = [];
  /** The test has no `&&` or `||`, so that those are also enough. */
  isOneComparison = true;
  readonly value: Term | undefined;
  readonly #comparisons = new Map<Expression, { operator: string; left: Term; right: Term; bits: number }>();
  readonly #operands = new Map<Expression, Operand | undefined>();
  readonly #uncertain: ReadonlySet<SourceVariable>;

  constructor(
    node: FlowNode,
    private readonly around: Surroundings,
  ) {
    this.#uncertain = new Set(node.assignments.flatMap(({ variable, isCertain }) => (isCertain ? [] : [variable])));
    if (node.isCompound || node.expressions.some((part) => isDeeperThan(part, MAX_EVALUATED_DEPTH))) return;
    for (const expression of node.expressions) this.#read(expression);
    for (const variable of this.#uncertain) this.assigned.delete(variable);
    this.value = node.value && this.#operands.get(node.value)?.value;
    if (node.kind === 'condition' && node.value) {
      this.#require(node.value, true, this.whenTrue);
      this.#require(node.value, false, this.whenFalse);
    }
  }

  #require(test: Expression, holds: boolean, found: Comparison[]): void {
    if (test.kind === 'unary' && test.operator === '!') return this.#require(test.operand, !holds, found);
    if (test.kind === 'binary' && /^(&&|\|\|)$/.test(test.operator)) this.isOneComparison = false;
    if (test.kind === 'binary' && test.operator === (holds ? '&&' : '||'))
      return childrenOf(test).forEach((part) => this.#require(part, holds, found));
    const operand = this.#operands.get(test);
    const plain = operand?.value && {
      operator: '!=',
      left: operand.value,
      right: termOf(0),
      bits: operand.type.size * 8,
    };
    const parts = this.#comparisons.get(test) ?? plain;
    const wanted = parts && comparisonOf(parts.operator, holds, parts.left.minus(parts.right), parts.bits);
    if (wanted) found.push({ ...wanted, sides: [parts.left, parts.right] });
  }

  /** As a value: an object is loaded, and an array is its address. */
  #read(expression: Expression): Operand | undefined {
    const operand = this.#loaded(this.#walk(expression));
    this.#operands.set(expression, operand);
    return operand;
  }

  #loaded(operand: Operand | undefined): Operand | undefined {
    if (!operand || !('address' in operand)) return operand;
    const { type, address, origin } = operand;
    if (type.kind === 'array') return { type: pointerTo(type.element), value: address, origin };
    this.references.push({ address, size: type.size, isStore: false, origin });
    const content =
      address && isScalar(type) ? termOf({ kind: 'content', operand: address, size: type.size }) : undefined;
    return { type, value: content?.wrapped(type.size * 8, isSigned(type)), origin };
  }

  #walk(expression: Expression): Operand | undefined {
    switch (expression.kind) {
      case 'literal':
        return this.#literal(expression.text);
      case 'variable': {
        const { variable } = expression;
        const before = this.around.variable(variable);
        if (!before || 'address' in before) return before;
        if (this.#uncertain.has(variable)) return { type: before.type };
        return this.assigned.has(variable) ? { ...before, value: this.assigned.get(variable) } : before;
      }
      case 'name':
        return this.around.named(expression.name);
      case 'unary':
        return this.#unary(expression.operator, expression.operand);
      case 'binary': {
        const [left, right] = [this.#read(expression.left), this.#read(expression.right)];
        if (expression.operator === ',') return right;
        return left && right && this.#binary(expression.operator, left, right, expression);
      }
      case 'assign': {
        if (expression.isInitializer && expression.target.kind === 'variable') {
          const { variable } = expression.target;
          const element = this.#element();
          if (element || variable.isReference)
            return this.#bind(expression.target, element ?? this.#walk(expression.value));
        }
        const [source, place] = [this.#read(expression.value), this.#walk(expression.target)];
        if (expression.operator === '=') return this.#store(expression.target, place, source);
        const old = this.#loaded(place);
        return this.#store(
          expression.target,
          place,
          old && source && this.#binary(expression.operator.slice(0, -1), old, source),
        );
      }
      case 'update': {
        const place = this.#walk(expression.target);
        const old = this.#loaded(place);
        const changed = old && this.#binary(expression.operator.slice(1), old, { type: INT, value: termOf(1) });
        const stored = this.#store(expression.target, place, changed);
        return expression.isPrefix ? stored : old;
      }
      case 'cast': {
        const [operand, type] = [this.#read(expression.operand), typeFromText(expression.typeName, this.around.unit)];
        return type && this.#converted(operand, type);
      }
      case 'sizeof': {
        const size = typeof expression.operand === 'string' && typeFromText(expression.operand, this.around.unit)?.size;
        return { type: UNSIGNED_LONG, value: size ? termOf(size) : undefined };
      }
      case 'member': {
        const whole = expression.isArrow ? pointee(this.#read(expression.object)) : this.#walk(expression.object);
        return memberOf(whole, expression.name);
      }
      case 'index': {
        const whole = this.#walk(expression.array);
        const [array, index] = [this.#loaded(elementsOf(whole) ?? whole), this.#read(expression.index)];
        return pointee(array && this.#binary('+', array, index ?? { type: LONG }));
      }
      case 'choice':
        return this.#chosen(this.#read(expression.test), this.#read(expression.yes), this.#read(expression.no));
      default:
        for (const part of childrenOf(expression)) this.#read(part);
        return undefined;
    }
  }

  #chosen(test: Operand | undefined, yes: Operand | undefined, no: Operand | undefined): Operand | undefined {
    if (!test?.value || !yes?.value || !no?.value || !isScalar(yes.type) || !isScalar(no.type)) return undefined;
    const [first, second] = [promoted(yes.type), promoted(no.type)];
    const type = first && second ? commonType(first, second) : isSameType(yes.type, no.type) ? yes.type : undefined;
    const [a, b] = [yes, no].map((arm) => type && this.#converted(arm, type).value);
    return (
      type && {
        type,
        value: ifSmall(
          a &&
            b
              ?.minus(a)
              .times(test.value.operated('ult', termOf(1)))
              .plus(a),
        ),
      }
    );
  }

  /** What the head of a range-based `for` gives its variable in this iteration. */
  #element(): Operand | undefined {
    const { range, count } = this.around.iteration ?? {};
    const whole = range && this.#walk(range);
    const first = whole?.type.kind === 'array' ? whole : elementsOf(whole);
    return first && pointee(this.#binary('+', this.#loaded(first)!, { type: LONG, value: count }));
  }

  #bind(target: Expression & { kind: 'variable' }, object: Operand | undefined): undefined {
    const place = this.#walk(target);
    if (!target.variable.isReference) this.#store(target, place, this.#loaded(object));
    // A reference to another type refers to a temporary, or to a base.
    else if (place && object && isSameType(place.type, object.type)) this.assigned.set(target.variable, object.address);
    return undefined;
  }

  #literal(text: string): Operand | undefined {
    const digits = /^(0x[\da-f]+|[1-9]\d*|0)u?l{0,2}$/i.exec(text)?.[1];
    const type = literalOperand(text, this.around.unit)?.type;
    return type && { type, value: digits ? termOf(BigInt(digits)) : undefined };
  }

  #store(target: Expression, place: Operand | undefined, source: Operand | undefined): Operand | undefined {
    const stored = place && this.#converted(source, place.type);
    if (place && 'address' in place)
      this.references.push({ address: place.address, size: place.type.size, isStore: true, origin: place.origin });
    else if (!place) this.references.push({ address: undefined, size: 0, isStore: true, origin: undefined });
    if (target.kind === 'variable' && !target.variable.isReference) this.assigned.set(target.variable, stored?.value);
    return stored;
  }

  #converted(operand: Operand | undefined, type: DataType): Operand {
    const isTruth = type.kind === 'integer' && type.flavor === 'bool';
    if (!operand || !isScalar(operand.type) || !isScalar(type) || isTruth) return { type };
    const from = operand.type;
    // A pointer to a class may move when it becomes a pointer to another.
    if (
      from.kind === 'pointer' &&
      type.kind === 'pointer' &&
      from.target.kind === 'struct' &&
      type.target.kind === 'struct' &&
      from.target.size !== type.target.size &&
      this.around.unit.language !== 'c'
    )
      return { type };
    const isKept = isSigned(from) === isSigned(type) ? from.size <= type.size : isSigned(type) && from.size < type.size;
    return { ...operand, type, value: isKept ? operand.value : operand.value?.wrapped(type.size * 8, isSigned(type)) };
  }

  #result(type: DataType, value: Term | undefined, canOverflow = false): Operand {
    const wraps = canOverflow || !isSigned(type) || / -f(wrapv|no-strict-overflow)\b/.test(this.around.unit.producer);
    return { type, value: ifSmall(wraps ? value?.wrapped(type.size * 8, isSigned(type)) : value) };
  }

  #unary(operator: string, expression: Expression): Operand | undefined {
    if (operator === '&') {
      const place = this.#walk(expression);
      return place && { type: pointerTo(place.type), value: place.address, origin: place.origin };
    }
    const operand = this.#read(expression);
    if (operator === '*') return pointee(operand);
    const type = operand && isScalar(operand.type) ? promoted(operand.type) : undefined;
    if (!type || !/^[-+~]$/.test(operator)) return undefined;
    return this.#result(type, operand!.value?.times(operator === '+' ? 1 : -1).minus(operator === '~' ? 1 : 0));
  }

  #binary(operator: string, left: Operand, right: Operand, whole?: Expression): Operand | undefined {
    if (!isScalar(left.type) || !isScalar(right.type)) return undefined;
    const [first, second] = [left, right].map(({ type }) => promoted(type));
    const type = first && second ? (/^(<<|>>)$/.test(operator) ? first : commonType(first, second)) : UNSIGNED_LONG;
    const [a, b] = [left, right].map((operand) => this.#converted(operand, type).value);
    if (/^([<>]=?|[=!]=)$/.test(operator)) {
      if (a && b && whole) this.#comparisons.set(whole, { operator, left: a, right: b, bits: type.size * 8 });
      return { type: INT, value: ifSmall(a && b && truthOf(operator, a, b, isSigned(type))) };
    }
    if (!first || !second) {
      const [pointer, count] = first ? [right, a] : [left, b];
      const size = pointer.type.kind === 'pointer' ? pointer.type.target.size : 0;
      if ((!first && !second) || size <= 0 || !(operator === '+' || (operator === '-' && second))) return undefined;
      return { ...pointer, value: count && ifSmall(pointer.value?.plus(count.times(operator === '+' ? size : -size))) };
    }
    if (/^(&&|\|\|)$/.test(operator)) return undefined;
    if (!a || !b) return { type };
    if (operator === '+') return this.#result(type, a.plus(b));
    if (operator === '-') return this.#result(type, a.minus(b));
    if (operator === '*') return this.#result(type, a.times(b));
    const y = b.constant;
    if (operator === '<<' && y !== undefined && y >= 0n && y < type.size * 8)
      return this.#result(type, a.times(1n << y), true);
    const operation = OPERATIONS[operator]?.[isSigned(type) ? 0 : 1];
    const exactBits = isSigned(type) && type.size < 8 ? type.size * 8 : undefined;
    return this.#result(type, operation && a.operated(operation, b, exactBits), operator === '<<');
  }
}
