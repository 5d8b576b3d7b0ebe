import type { DataType, Unit } from '../../dwarf/model';
import { TYPE_WORDS } from '../syntax/keywords';

export type IntegerType = DataType & { readonly kind: 'integer' };

export function integerType(
  name: string,
  size: number,
  isSigned: boolean,
  flavor: IntegerType['flavor'] = 'plain',
): IntegerType {
  return { kind: 'integer', name, size, isSigned, flavor, isVolatile: false };
}

export const BOOL = integerType('bool', 1, false, 'bool');
export const INT = integerType('int', 4, true);
export const UNSIGNED = integerType('unsigned int', 4, false);
export const LONG = integerType('long', 8, true);
export const UNSIGNED_LONG = integerType('unsigned long', 8, false);
export const FLOAT: DataType = { kind: 'float', name: 'float', size: 4, isVolatile: false };
export const DOUBLE: DataType = { kind: 'float', name: 'double', size: 8, isVolatile: false };
export const VOID: DataType = { kind: 'void', name: 'void', size: 0, isVolatile: false };

export function pointerTo(target: DataType): DataType {
  return { kind: 'pointer', name: `${target.name} *`, size: 8, isVolatile: false, target };
}

export function plainChar(unit: Unit): IntegerType {
  const described = unit.typeNamed('char');
  const isSigned = described?.kind === 'integer' ? described.isSigned : !unit.producer.includes('-funsigned-char');
  return integerType('char', 1, isSigned, 'char');
}

export function isRecord(type: DataType): boolean {
  return type.kind === 'struct' || type.kind === 'union';
}

/** `long double`, complex numbers and half floats are left out. */
export function isArithmetic(type: DataType): boolean {
  if (type.kind === 'float') return (type.size === 4 || type.size === 8) && !/complex|decimal/i.test(type.name);
  return type.kind === 'integer' && !/_BitInt/.test(type.name);
}

export function isEnum(type: DataType): boolean {
  return type.kind === 'integer' && type.flavor === 'enum';
}

/** Whether two types are one, but for qualifiers and typedefs. */
export function isSameType(a: DataType, b: DataType): boolean {
  if (a.kind !== b.kind || a.size !== b.size) return false;
  if (a.kind === 'integer' && b.kind === 'integer') return a.isSigned === b.isSigned && a.flavor === b.flavor;
  if (a.kind === 'pointer' && b.kind === 'pointer') return isSameType(a.target, b.target);
  if (a.kind === 'array' && b.kind === 'array') return isSameType(a.element, b.element);
  if (!('members' in a && 'members' in b)) return a.kind !== 'unknown';
  const layout = ({ members }: typeof a): string =>
    members.map(({ name, bitOffset, type }) => `${name} ${bitOffset} ${type.name}`).join();
  return layout(a) === layout(b);
}

/** The integer promotions. gcc computes with a wide bit-field in a type of that very width, which is not modelled. */
export function promoted(type: DataType, bitSize?: number): DataType | undefined {
  if (!isArithmetic(type)) return undefined;
  if (type.kind !== 'integer') return type;
  if ((bitSize ?? type.size * 8) < 32) return INT;
  if (bitSize !== undefined && bitSize !== type.size * 8) return undefined;
  return type.flavor === 'plain' ? type : integerType(type.isSigned ? 'int' : 'unsigned int', type.size, type.isSigned);
}

/** The usual arithmetic conversions, for promoted types. */
export function commonType(a: DataType, b: DataType): DataType {
  if (a.kind !== b.kind) return a.kind === 'float' ? a : b;
  if (a.size !== b.size) return a.size > b.size ? a : b;
  return a.kind === 'integer' && a.isSigned ? b : a;
}

/** The type that a cast or `sizeof` names. */
export function typeFromText(text: string, unit: Unit): DataType | undefined {
  const [, base = '', stars] = /^([^*&?([]+)((?:\*|\s|const|volatile)*)$/.exec(text) ?? [];
  if (stars === undefined) return undefined;
  const words = base.split(' ').filter((word) => word !== '' && word !== 'const' && word !== 'volatile');
  let type = words.every((word) => TYPE_WORDS.has(word)) ? builtInType(words, unit) : namedType(words.join(' '), unit);
  if (type && /\bvolatile\b/.test(text)) type = { ...type, isVolatile: true };
  for (const letter of stars) if (type && letter === '*') type = pointerTo(type);
  return type;
}

function builtInType(words: readonly string[], unit: Unit): DataType | undefined {
  const has = (word: string): boolean => words.some((each) => each.includes(word));
  const name = words.join(' ');
  if (words.length === 0 || has('omplex') || (has('double') && has('long'))) return undefined;
  if (has('void')) return VOID;
  if (has('ool')) return BOOL;
  if (has('float') || has('double')) return has('float') ? FLOAT : DOUBLE;
  if (has('char')) return has('signed') ? integerType(name, 1, !has('unsigned'), 'char') : plainChar(unit);
  return integerType(name, has('short') ? 2 : has('long') ? 8 : has('int128') ? 16 : 4, !has('unsigned'));
}

/** A type that only a cast uses is often missing from the debug information, so the standard ones are built in. */
function namedType(name: string, unit: Unit): DataType | undefined {
  const standard = /^(?:std::|::)?(?:__)?(?:(u?)int(8|16|32|64|128|ptr|max)|(size|ssize|ptrdiff))_t$/.exec(name);
  if (standard) {
    const size = (Number(standard[2]) || 64) / 8;
    return integerType(name, size, standard[1] !== 'u' && standard[3] !== 'size', size === 1 ? 'char' : 'plain');
  }
  return name.includes('<') ? undefined : unit.typeNamed(name.replace(/^.*::/, ''));
}
