// C's integer and pointer arithmetic as terms. Whatever has a side effect gives none.
import { toUnsigned } from '../dwarf/bytes';
import type { DataType, Unit } from '../dwarf/model';
import { truthType } from '../source/evaluator/operators';
import { commonType, INT, isSameType, LONG, pointerTo, promoted, typeFromText } from '../source/evaluator/types';
import type { CallExpression, Expression, SourceVariable } from '../source/model';
import { constantValueOf } from './constants';
import {
  binary,
  chosen,
  constant,
  extended,
  fileAddress,
  isNonzero,
  load,
  type Operator,
  shiftedRight,
  type Term,
} from './term';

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

/** The state before a statement. */
export interface Operands {
  valueOf(variable: SourceVariable): Typed | undefined;
  resultOf(call: CallExpression): Typed | undefined;
  /** Memory is still as it was then. */
  canLoad(): boolean;
}

export class SourceTerms {
  constructor(
    private readonly unit: Unit,
    private readonly operands: Operands,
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
        return this.operands.valueOf(expression.variable);
      case 'call':
        return this.operands.resultOf(expression);
      case 'cast': {
        const type = typeFromText(expression.typeName, this.unit);
        const term = type && this.converted(this.of(expression.operand), type);
        return type && term && { type, term };
      }
      case 'unary':
        return expression.operator === '*'
          ? this.#loaded(expression)
          : this.#unary(expression.operator, expression.operand);
      case 'choice':
        return this.#choice(expression);
      case 'binary': {
        const left = this.of(expression.left);
        const right = left && this.of(expression.right);
        return left && right && this.#binary(expression.operator, left, right);
      }
      default:
        return this.#loaded(expression);
    }
  }

  /** Not zero when the test holds. */
  truthOf(test: Expression): Term | undefined {
    if (test.kind === 'binary' && (test.operator === '&&' || test.operator === '||')) {
      const left = this.truthOf(test.left);
      const right = left && this.truthOf(test.right);
      return left && right && (test.operator === '&&' ? chosen(left, right, constant(0n)) : chosen(left, ONE, right));
    }
    const value = this.of(test);
    return value && this.#isBuiltIn(value) ? extended(value.term, value.type.size * 8, false) : undefined;
  }

  #choice({ test, yes, no }: Expression & { kind: 'choice' }): Typed | undefined {
    const truth = this.truthOf(test);
    const first = truth && this.of(yes);
    const second = first && this.of(no);
    if (!truth || !first || !second || !this.#isBuiltIn(first) || !this.#isBuiltIn(second)) return undefined;
    const [a, b] = [promoted(first.type), promoted(second.type)];
    const type = a && b ? commonType(a, b) : isSameType(first.type, second.type) ? first.type : undefined;
    return type && { type, term: chosen(truth, this.converted(first, type)!, this.converted(second, type)!) };
  }

  #loaded(expression: Expression): Typed | undefined {
    const object = this.#objectOf(expression);
    if (!object || object.type.isVolatile) return undefined;
    const { type, term } = object;
    if (type.kind === 'array') return { type: pointerTo(type.element), term };
    const isScalar = this.#isNumber(type) || (type.kind === 'float' && type.size <= 8);
    return isScalar && this.operands.canLoad() ? { type, term: load(term, type.size) } : undefined;
  }

  /** The type of an object in memory, and its address. */
  #objectOf(expression: Expression): Typed | undefined {
    const pointee = (pointer: Typed | undefined): Typed | undefined =>
      pointer?.type.kind === 'pointer' ? { type: pointer.type.target, term: pointer.term } : undefined;
    switch (expression.kind) {
      case 'unary':
        return expression.operator === '*' ? pointee(this.of(expression.operand)) : undefined;
      case 'index':
        return pointee(this.of({ kind: 'binary', operator: '+', left: expression.array, right: expression.index }));
      case 'member': {
        const whole = expression.isArrow ? pointee(this.of(expression.object)) : this.#objectOf(expression.object);
        const members = whole && 'members' in whole.type && !whole.type.isVolatile ? whole.type.members : [];
        const member = members.find(({ name, isBaseClass }) => name === expression.name && !isBaseClass);
        if (!whole || !member || member.bitSize !== undefined) return undefined;
        return { type: member.type, term: binary('plus', whole.term, constant(BigInt(member.bitOffset / 8))) };
      }
      case 'name':
        return this.#global(expression.name);
      default:
        return undefined;
    }
  }

  /** In C++ the name may be a member's or another namespace's, and in a library another module may define it. */
  #global(name: string): Typed | undefined {
    const { language, globals, module } = this.unit;
    const [global, twin] =
      language === 'c' && module.elf.isExecutable ? globals.filter((each) => each.name === name) : [];
    const shape = global?.location.kind === 'fixed' && !twin ? global.location.expression.shape : undefined;
    return shape?.kind === 'static' ? { type: global!.type, term: fileAddress(shape.address) } : undefined;
  }

  #isNumber(type: DataType): boolean {
    return type.size <= 8 && (type.kind === 'pointer' || (type.kind === 'integer' && promoted(type) !== undefined));
  }

  /** In C++ an enum may have operators of its own. */
  #isBuiltIn({ type }: Typed): boolean {
    return this.#isNumber(type) && !(this.unit.language === 'c++' && type.kind === 'integer' && type.flavor === 'enum');
  }

  #unary(operator: string, operand: Expression): Typed | undefined {
    if (operator === '&') {
      const object = this.#objectOf(operand);
      return object && (this.unit.language === 'c' || this.#isNumber(object.type))
        ? { ...object, type: pointerTo(object.type) }
        : undefined;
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
