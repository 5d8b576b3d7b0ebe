// The built-in operators. Each settles the result's type at once and its value on demand.
import type { DataType, Unit } from '../../dwarf/model';
import {
  both,
  contentsOf,
  decayed,
  fromBytes,
  fromScalar,
  integerOf,
  scalarOf,
  type Lazy,
  type Operand,
} from './operand';
import { calculate, COMPARISONS, convertScalar, isInexact, isTrue, wrap, type Scalar } from './scalars';
import { BOOL, commonType, INT, isArithmetic, isEnum, isRecord, isSameType, LONG, promoted } from './types';

export function truthType(unit: Unit): DataType {
  return unit.language === 'c++' ? BOOL : INT;
}

export function isScalar({ type }: Operand): boolean {
  return isArithmetic(type) || type.kind === 'pointer' || type.kind === 'array';
}

export async function truthOf(operand: Operand | undefined): Promise<boolean | undefined> {
  const value = await scalarOf(operand && decayed(operand));
  return value === undefined ? undefined : isTrue(value);
}

/** As by assignment or a cast. */
export function convert(source: Operand, type: DataType, unit: Unit): Operand | undefined {
  const isCpp = unit.language === 'c++';
  if (type.kind === 'reference') {
    const { address, bitSize } = source;
    return address && bitSize === undefined && isSameType(source.type, type.target)
      ? fromScalar(type, address)
      : undefined;
  }
  if (isRecord(type))
    return !isCpp && isSameType(source.type, type) ? fromBytes(type, () => contentsOf(source)) : undefined;
  const operand = decayed(source);
  const from = operand.type;
  if (!isScalar(operand) || !(isArithmetic(type) || type.kind === 'pointer')) return undefined;
  if (from.kind === 'pointer' && type.kind === 'pointer' && isCpp) {
    // A pointer to a base class may differ from the pointer to the object.
    if (isRecord(from.target) && isRecord(type.target) && !isSameType(from.target, type.target)) return undefined;
  }
  return fromScalar(type, valueAs(operand, type));
}

function valueAs(operand: Operand, type: DataType): Lazy<Scalar> {
  return async () => {
    const value = await scalarOf(operand);
    return value === undefined ? undefined : convertScalar(value, type);
  };
}

/** In C++, a named enum may have operators of its own. */
function mayOverload({ type }: Operand, unit: Unit): boolean {
  return unit.language === 'c++' && isEnum(type) && !type.name.endsWith('}');
}

/** C++ promotes such an enum to int or to unsigned, by whether its declaration fixes its type. */
function hasUnknownSign({ type, bitSize }: Operand, unit: Unit): boolean {
  return (
    unit.language === 'c++' && type.kind === 'integer' && isEnum(type) && !type.isSigned && type.size >= 4 && !bitSize
  );
}

export function applyUnary(operator: string, operand: Operand, unit: Unit): Operand | undefined {
  if (!isScalar(operand) || mayOverload(operand, unit)) return undefined;
  if (operator === '!') {
    return fromScalar(truthType(unit), async () => {
      const truth = await truthOf(operand);
      return truth === undefined ? undefined : BigInt(!truth);
    });
  }
  const type = promoted(operand.type, operand.bitSize);
  if (!type || hasUnknownSign(operand, unit)) return undefined;
  return fromScalar(type, async () => {
    const value = await scalarOf(operand);
    if (value === undefined || operator === '+') return value;
    if (typeof value === 'number') return operator === '-' ? -value : undefined;
    return operator === '~' ? wrap(type, ~value) : calculate(operator, type, 0n, value);
  });
}

/** The type to which two arithmetic operands are brought. */
export function balancedType(left: Operand, right: Operand, unit: Unit): DataType | undefined {
  const [a, b] = [promoted(left.type, left.bitSize), promoted(right.type, right.bitSize)];
  if (!a || !b) return undefined;
  const settles = (other: Operand, type: DataType, own: DataType): boolean =>
    !hasUnknownSign(other, unit) &&
    (type.size > own.size || type.kind !== 'integer' || (!type.isSigned && type.size === own.size));
  if (hasUnknownSign(left, unit) && !settles(right, b, a)) return undefined;
  if (hasUnknownSign(right, unit) && !settles(left, a, b)) return undefined;
  return commonType(a, b);
}

export function applyBinary(operator: string, first: Operand, second: Operand, unit: Unit): Operand | undefined {
  const [left, right] = [decayed(first), decayed(second)];
  if (!isScalar(left) || !isScalar(right)) return undefined;
  if (COMPARISONS[operator]) return compare(operator, left, right, unit);
  if (mayOverload(left, unit) || mayOverload(right, unit)) return undefined;
  if (left.type.kind === 'pointer' || right.type.kind === 'pointer') return pointerArithmetic(operator, left, right);
  const isShift = operator === '<<' || operator === '>>';
  const type = isShift ? balancedType(left, left, unit) : balancedType(left, right, unit);
  if (!type || (type.kind === 'float' && isInexact(operator, unit.producer))) return undefined;
  const count = (): Promise<Scalar | undefined> => scalarOf(right);
  return fromScalar(
    type,
    both(valueAs(left, type), isShift ? count : valueAs(right, type), (a, b) => calculate(operator, type, a, b)),
  );
}

function compare(operator: string, left: Operand, right: Operand, unit: Unit): Operand | undefined {
  const test = (a: Scalar, b: Scalar): bigint => BigInt(COMPARISONS[operator]?.(a, b) ?? false);
  const pointer = [left, right].find(({ type }) => type.kind === 'pointer');
  const type = pointer?.type ?? balancedType(left, right, unit);
  if (type) {
    const [a, b] = [convert(left, type, unit), convert(right, type, unit)];
    const isLoose = type.kind === 'float' && isInexact(operator, unit.producer);
    const checked = (x: Scalar, y: Scalar): bigint | undefined =>
      isLoose && !Number.isFinite(Number(x) + Number(y)) ? undefined : test(x, y);
    return fromScalar(
      truthType(unit),
      both(
        () => scalarOf(a),
        () => scalarOf(b),
        checked,
      ),
    );
  }
  // Whatever integer type they are brought to, values that are not negative keep their order.
  const ordered = (a: bigint, b: bigint): bigint | undefined => (a >= 0n && b >= 0n ? test(a, b) : undefined);
  return fromScalar(
    truthType(unit),
    both(
      () => integerOf(left),
      () => integerOf(right),
      ordered,
    ),
  );
}

function pointerArithmetic(operator: string, left: Operand, right: Operand): Operand | undefined {
  if (left.type.kind !== 'pointer') return operator === '+' ? pointerArithmetic(operator, right, left) : undefined;
  const { target } = left.type;
  const stride = BigInt(target.kind === 'void' ? 1 : target.size);
  if (stride <= 0n || (operator !== '+' && operator !== '-')) return undefined;
  const values = (combine: (a: bigint, b: bigint) => bigint | undefined): Lazy<bigint> =>
    both(
      () => integerOf(left),
      () => integerOf(right),
      combine,
    );
  if (right.type.kind === 'pointer') {
    return fromScalar(
      LONG,
      values((a, b) => ((a - b) % stride === 0n ? wrap(LONG, a - b) / stride : undefined)),
    );
  }
  return fromScalar(
    left.type,
    values((a, b) => BigInt.asUintN(64, operator === '+' ? a + b * stride : a - b * stride)),
  );
}

/** The type of `?:` with these arms. */
export function choiceType(first: Operand, second: Operand, unit: Unit): DataType | undefined {
  const [a, b] = [decayed(first).type, decayed(second).type];
  if (a.kind === 'pointer' && b.kind === 'pointer') {
    // `void *` wins unless it is a null constant; the stride is then in doubt, but not the value.
    return isSameType(a, b)
      ? a
      : a.target.kind === 'void' || b.target.kind === 'void'
        ? { ...a, target: { ...a.target, kind: 'unknown', size: 0 } }
        : undefined;
  }
  if (a.kind === 'pointer' || b.kind === 'pointer') return a.kind === 'pointer' ? a : b;
  const keepsType = isRecord(a) || (unit.language === 'c++' && !first.bitSize && !second.bitSize);
  return keepsType && isSameType(a, b) ? a : balancedType(first, second, unit);
}
