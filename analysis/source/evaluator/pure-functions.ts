// Library functions and built-ins whose result is exact and depends on the arguments alone.
import type { DataType, Unit } from '../../dwarf/model';
import { memo } from '../../memo';
import { fromScalar, scalarOf, type Operand } from './operand';
import { convert } from './operators';
import { bitsOf, bytesOf, calculate, convertScalar, isInexact, type Scalar } from './scalars';
import { DOUBLE, FLOAT, INT, integerType, isArithmetic, LONG, promoted, UNSIGNED, UNSIGNED_LONG } from './types';

interface PureFunction {
  readonly parameter: DataType;
  readonly result: DataType;
  readonly apply: (value: Scalar) => Scalar | undefined;
}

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

export function looksPure(name: string, argumentCount: number): boolean {
  return FUNCTIONS.has(plainName(name)) && argumentCount === (name === '__builtin_expect' ? 2 : 1);
}

/** Undefined if the name may mean another function here. */
export function callPure(name: string, argument: Operand, unit: Unit): Operand | undefined {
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
