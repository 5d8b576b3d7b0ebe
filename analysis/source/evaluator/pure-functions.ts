// Library functions and built-ins whose result is exact and depends on the arguments alone.
import type { DataType, Unit } from '../../dwarf/model';
import { memo } from '../../memo';
import type { CallExpression } from '../model';
import { fromScalar, scalarOf, type Operand } from './operand';
import { convert } from './operators';
import { bitsOf, bytesOf, calculate, convertScalar, isInexact, type Scalar } from './scalars';
import {
  DOUBLE,
  FLOAT,
  INT,
  integerType,
  isArithmetic,
  isEnum,
  isSameType,
  LONG,
  promoted,
  UNSIGNED,
  UNSIGNED_LONG,
} from './types';

interface PureFunction {
  readonly parameter: DataType;
  readonly result: DataType;
  readonly apply: (value: Scalar) => Scalar | undefined;
}

const EXTREME = /^(::)?std::m(in|ax)$/;
const FUNCTIONS = new Map<string, PureFunction>();

function onIntegers(
  name: string,
  parameter: DataType,
  result: DataType,
  apply: (value: bigint) => Scalar | undefined,
): void {
  FUNCTIONS.set(name, { parameter, result, apply: (value) => apply(BigInt(value)) });
}

const round = (value: number): number => (value < 0 ? -Math.round(-value) : Math.round(value));
for (const [name, apply] of Object.entries({
  fabs: Math.abs,
  floor: Math.floor,
  ceil: Math.ceil,
  trunc: Math.trunc,
  sqrt: Math.sqrt,
  round,
})) {
  for (const type of [DOUBLE, FLOAT]) {
    const rounded = (value: Scalar): Scalar | undefined => convertScalar(apply(Number(value)), type);
    FUNCTIONS.set(type === FLOAT ? `${name}f` : name, { parameter: type, result: type, apply: rounded });
  }
}
for (const [affix, signed, unsigned] of [
  ['', INT, UNSIGNED],
  ['l', LONG, UNSIGNED_LONG],
  ['ll', LONG, UNSIGNED_LONG],
] as const) {
  const digits = (value: bigint): string => value.toString(2);
  onIntegers(`${affix}abs`, signed, signed, (value) => (value < 0n ? calculate('-', signed, 0n, value) : value));
  onIntegers(`__builtin_clz${affix}`, unsigned, INT, (value) =>
    value ? BigInt(unsigned.size * 8 - digits(value).length) : undefined,
  );
  onIntegers(`__builtin_ctz${affix}`, unsigned, INT, (value) =>
    value ? BigInt(digits(value & -value).length - 1) : undefined,
  );
  onIntegers(`__builtin_popcount${affix}`, unsigned, INT, (value) => BigInt(digits(value).replaceAll('0', '').length));
}
for (const size of [2, 4, 8]) {
  const type = integerType(`uint${size * 8}_t`, size, false);
  onIntegers(`__builtin_bswap${size * 8}`, type, type, (value) => bitsOf(bytesOf(value, size).reverse()));
}
onIntegers('__builtin_expect', LONG, LONG, (value) => value);

const ownFunctions = new WeakMap<Unit, ReadonlyMap<string, DataType>>();

/** The return types of the functions that the unit itself defines, by qualified name. */
export function returnTypesOf(unit: Unit): ReadonlyMap<string, DataType> {
  return memo(ownFunctions, unit, () => {
    const instances = unit.functions.flatMap((owner) => owner.instances);
    return new Map(instances.map(({ qualifiedName, returnType }) => [qualifiedName, returnType]));
  });
}

function plainName(name: string): string {
  return FUNCTIONS.has(name) ? name : name.replace(/^(__builtin_|(::)?std::|::)/, '');
}

/** Set if the call looks like one of these functions. */
export function pureName({ callee, arguments: { length } }: CallExpression): string | undefined {
  if (callee.kind !== 'name') return undefined;
  const { name } = callee;
  const count = EXTREME.test(name) || name === '__builtin_expect' ? 2 : 1;
  return (EXTREME.test(name) || FUNCTIONS.has(plainName(name))) && length === count ? name : undefined;
}

/** `std::min` or `std::max`, which give the first of two that are not in order. */
function extreme(name: string, first: Operand, second: Operand, unit: Unit): Operand | undefined {
  const { type } = first;
  if (!isArithmetic(type) || isEnum(type) || !isSameType(type, second.type)) return undefined;
  if (type.kind === 'float' && isInexact(name, unit.producer)) return undefined;
  return fromScalar(type, async () => {
    const [a, b] = [await scalarOf(first), await scalarOf(second)];
    if (a === undefined || b === undefined) return undefined;
    return (name.endsWith('max') ? a < b : b < a) ? b : a;
  });
}

/** Undefined if the name may mean another function here. */
export function callPure(name: string, [argument, second]: readonly Operand[], unit: Unit): Operand | undefined {
  if (!argument) return undefined;
  if (second) return extreme(name, argument, second, unit);
  const isOverloaded = name.includes('std::');
  const isBuiltIn = name.startsWith('__builtin_');
  // Without a qualifier, C++ may find a method or an overload.
  if (!isOverloaded && !isBuiltIn && (unit.language === 'c++' || returnTypesOf(unit).has(name))) return undefined;
  const pure = FUNCTIONS.get(isOverloaded ? overloadFor(plainName(name), argument) : plainName(name));
  if (!pure || (pure.result.kind === 'float' && isInexact(name, unit.producer))) return undefined;
  const passed = convert(argument, pure.parameter, unit);
  return (
    passed &&
    fromScalar(pure.result, async () => {
      const value = await scalarOf(passed);
      return value === undefined ? undefined : pure.apply(value);
    })
  );
}

function overloadFor(name: string, { type, bitSize }: Operand): string {
  if (!isArithmetic(type)) return '';
  if (type.kind === 'float')
    return (name === 'abs' ? 'fabs' : name) + (type.size === 4 && !name.endsWith('f') ? 'f' : '');
  return name === 'abs' ? ({ 4: 'abs', 8: 'labs' }[promoted(type, bitSize)?.size ?? 0] ?? '') : name;
}
