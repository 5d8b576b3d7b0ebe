// C's integer and pointer arithmetic as terms. Whatever calls, loads or has a side effect gives none.
import { toUnsigned } from '../dwarf/bytes';
import type { DataType, Unit } from '../dwarf/model';
import { truthType } from '../source/evaluator/operators';
import { commonType, INT, isSameType, LONG, promoted, typeFromText } from '../source/evaluator/types';
import type { Expression, SourceVariable } from '../source/model';
import { constantValueOf } from './constants';
import { binary, constant, extended, isNonzero, type Operator, shiftedRight, type Term } from './term';

export interface Typed {
  readonly type: DataType;
  readonly term: Term;
}

const WRAPPING: Readonly<Record<string, Operator>> = {
  '+': 'plus',
  '-': 'minus',
  '*': 'mul',
  '&': 'and',
  '|': 'or',
  '^': 'xor',
};
const ONE = constant(1n);

const isSigned = (type: DataType): boolean => type.kind === 'integer' && type.isSigned;
const widened = ({ type, term }: Typed): Term => extended(term, type.size * 8, isSigned(type));
const negated = (truth: Term): Term => binary('xor', truth, ONE);

export class SourceTerms {
  constructor(
    private readonly unit: Unit,
    private readonly valueOf: (variable: SourceVariable) => Typed | undefined,
  ) {}

  /** What an assignment, `++` or `--` leaves in its target. */
  assigned(change: Expression & { kind: 'assign' | 'update' }, type: DataType): Term | undefined {
    const operand = change.kind === 'update' ? { type: INT, term: ONE } : this.of(change.value);
    if (!operand || change.operator === '=') return this.converted(operand, type);
    const old = this.of(change.target);
    return this.converted(old && this.#binary(change.operator.slice(0, -1), old, operand), type);
  }

  converted(value: Typed | undefined, type: DataType): Term | undefined {
    if (!value || type.size > 8) return undefined;
    const from = value.type;
    if (from.kind === 'float' || type.kind === 'float') return isSameType(from, type) ? value.term : undefined;
    if (!this.#isNumber(from) || !this.#isNumber(type)) return undefined;
    // A pointer to a base class may differ from the pointer to the object.
    const mayMove = this.unit.language === 'c++' && from.kind === 'pointer' && type.kind === 'pointer';
    if (mayMove && from.target.kind === 'struct' && type.target.kind === 'struct' && !isSameType(from, type))
      return undefined;
    if (type.kind === 'integer' && type.flavor === 'bool' && !isSameType(from, type)) return isNonzero(widened(value));
    return type.size > from.size ? widened(value) : value.term;
  }

  of(expression: Expression): Typed | undefined {
    const known = constantValueOf(expression);
    if (known)
      return known.bytes.length <= 8 ? { type: known.type, term: constant(toUnsigned(known.bytes)) } : undefined;
    switch (expression.kind) {
      case 'variable':
        return this.valueOf(expression.variable);
      case 'cast': {
        const type = typeFromText(expression.typeName, this.unit);
        const term = type && this.converted(this.of(expression.operand), type);
        return type && term && { type, term };
      }
      case 'unary':
        return this.#unary(expression.operator, expression.operand);
      case 'binary': {
        const left = this.of(expression.left);
        const right = left && this.of(expression.right);
        return left && right && this.#binary(expression.operator, left, right);
      }
      default:
        return undefined;
    }
  }

  #isNumber(type: DataType): boolean {
    return type.size <= 8 && (type.kind === 'pointer' || (type.kind === 'integer' && promoted(type) !== undefined));
  }

  /** In C++ an enum may have operators of its own. */
  #isBuiltIn({ type }: Typed): boolean {
    return this.#isNumber(type) && !(this.unit.language === 'c++' && type.kind === 'integer' && type.flavor === 'enum');
  }

  #unary(operator: string, operand: Expression): Typed | undefined {
    if (operator === '&' && operand.kind === 'index') {
      const address = this.of({ kind: 'binary', operator: '+', left: operand.array, right: operand.index });
      return this.unit.language === 'c' && address?.type.kind === 'pointer' ? address : undefined;
    }
    const value = '-~!'.includes(operator) ? this.of(operand) : undefined;
    if (!value) return undefined;
    if (operator === '!') return this.#binary('==', value, { type: INT, term: constant(0n) });
    return this.#binary(operator === '-' ? '*' : '^', value, { type: INT, term: constant(-1n) });
  }

  #binary(operator: string, left: Typed, right: Typed): Typed | undefined {
    if (!this.#isBuiltIn(left) || !this.#isBuiltIn(right)) return undefined;
    if (left.type.kind === 'pointer' || right.type.kind === 'pointer') return this.#onPointers(operator, left, right);
    const isShift = operator === '<<' || operator === '>>';
    const type = isShift ? promoted(left.type)! : commonType(promoted(left.type)!, promoted(right.type)!);
    const [a, b] = [left, right].map((each): Typed => ({ type, term: this.converted(each, type)! })) as [Typed, Typed];
    const wrapping = WRAPPING[operator];
    if (wrapping) return { type, term: binary(wrapping, a.term, b.term) };
    if (operator === '<<') return { type, term: binary('shl', a.term, widened(right)) };
    if (operator === '>>') return { type, term: shiftedRight(widened(a), widened(right), isSigned(type)) };
    const [x, y] = [widened(a), widened(b)];
    if (operator === '/' || operator === '%') {
      if (type.size === 8 && !isSigned(type)) return undefined;
      const quotient = binary('div', x, y);
      return { type, term: operator === '/' ? quotient : binary('minus', x, binary('mul', quotient, y)) };
    }
    return this.#compared(operator, x, y, type.size);
  }

  #compared(operator: string, x: Term, y: Term, size: number): Typed | undefined {
    const truth = (term: Term, isNegated: boolean): Typed => ({
      type: truthType(this.unit),
      term: isNegated ? negated(term) : term,
    });
    if (operator === '==' || operator === '!=') return truth(isNonzero(binary('xor', x, y)), operator === '==');
    // The difference of two narrower numbers cannot overflow, so its sign tells their order.
    if (size === 8 || !['<', '>', '<=', '>='].includes(operator)) return undefined;
    const difference = operator === '<' || operator === '>=' ? binary('minus', x, y) : binary('minus', y, x);
    return truth(binary('shr', difference, constant(63n)), operator.endsWith('='));
  }

  #onPointers(operator: string, left: Typed, right: Typed): Typed | undefined {
    if (operator !== '+' && operator !== '-') return this.#compared(operator, widened(left), widened(right), 8);
    if (left.type.kind !== 'pointer') return operator === '+' ? this.#onPointers(operator, right, left) : undefined;
    const { kind, size } = left.type.target;
    if (kind === 'unknown' || (kind !== 'void' && size <= 0)) return undefined;
    const stride = constant(BigInt(size || 1));
    if (right.type.kind === 'pointer')
      return { type: LONG, term: binary('div', binary('minus', left.term, right.term), stride) };
    return { type: left.type, term: binary(WRAPPING[operator]!, left.term, binary('mul', widened(right), stride)) };
  }
}
