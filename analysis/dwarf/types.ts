import { FormatError } from '../elf/format-error';
import { At, Encoding, Tag } from './constants';
import type { Die } from './die';
import { MAX_CHAIN } from './limits';
import type { DataType, Member } from './model';
import { nameOf, qualifiedNameOf } from './names';
import { decodeOperations } from './operations';

const VOID: DataType = { kind: 'void', name: 'void', size: 0, isVolatile: false };
const UNKNOWN_TYPE: DataType = { kind: 'unknown', name: '?', size: 0, isVolatile: false };

const QUALIFIERS: Readonly<Record<number, string>> = {
  [Tag.constType]: 'const',
  [Tag.volatileType]: 'volatile',
  [Tag.restrictType]: 'restrict',
  [Tag.atomicType]: '_Atomic',
};
const POINTER_SIGNS: Readonly<Record<number, string>> = {
  [Tag.pointerType]: '*',
  [Tag.referenceType]: '&',
  [Tag.rvalueReferenceType]: '&&',
};
export const TYPE_KEYWORDS: Readonly<Record<number, string>> = {
  [Tag.structureType]: 'struct',
  [Tag.classType]: 'class',
  [Tag.unionType]: 'union',
  [Tag.enumerationType]: 'enum',
};

/** A copy with some fields replaced, which leaves the lazy ones unread. */
function derive(type: DataType, changes: Partial<Pick<DataType, 'name' | 'isVolatile'>>): DataType {
  return Object.defineProperties(
    {},
    { ...Object.getOwnPropertyDescriptors(type), ...Object.getOwnPropertyDescriptors(changes) },
  ) as DataType;
}

function baseType(die: Die): DataType {
  const common = { name: nameOf(die) ?? '?', size: die.number(At.byteSize) ?? 0, isVolatile: false };
  const encoding = die.number(At.encoding);
  const isSigned = encoding === Encoding.signed || encoding === Encoding.signedChar;
  switch (encoding) {
    case Encoding.float:
      return { ...common, kind: 'float' };
    case Encoding.boolean:
      return { ...common, kind: 'integer', isSigned, flavor: 'bool' };
    case Encoding.signedChar:
    case Encoding.unsignedChar:
    case Encoding.utf:
      return { ...common, kind: 'integer', isSigned, flavor: 'char' };
    case Encoding.signed:
    case Encoding.unsigned:
    case Encoding.address:
      return { ...common, kind: 'integer', isSigned, flavor: 'plain' };
    default:
      return { ...common, kind: 'unknown' };
  }
}

function elementCountOf(subrange: Die): number | undefined {
  const upperBound = subrange.number(At.upperBound);
  const count =
    subrange.number(At.count) ??
    (upperBound === undefined ? undefined : upperBound + 1 - (subrange.number(At.lowerBound) ?? 0));
  return count !== undefined && Number.isSafeInteger(count) && count >= 0 ? count : undefined;
}

function arrayOf(element: DataType, count: number | undefined): DataType {
  const name = element.name.replace(/(\[\d*\])*$/, (inner) => `[${count ?? ''}]${inner}`);
  return { kind: 'array', name, size: element.size * (count ?? 0), isVolatile: element.isVolatile, element, count };
}

/** Undefined for a virtual base class, whose place only the running object knows. */
function byteOffsetOf(member: Die): number | undefined {
  const expression = member.block(At.dataMemberLocation);
  if (!expression) return member.number(At.dataMemberLocation) ?? 0;
  const [first, ...rest] = decodeOperations(expression, member.unit);
  return first?.kind === 'add-constant' && rest.length === 0 ? Number(first.value) : undefined;
}

/** The types that one unit uses. A type that cannot be read is `unknown`. */
export class TypeReader {
  private readonly types = new Map<Die, DataType>();

  constructor(private readonly isC: boolean) {}

  /** The type of a variable or member, the result of a function, or what a pointer points to. */
  typeOf(user: Die): DataType {
    return user.unit.file.attempt(() => this.referencedBy(user, 0), UNKNOWN_TYPE);
  }

  definedBy(die: Die): DataType {
    return die.unit.file.attempt(() => this.read(die, 0), UNKNOWN_TYPE);
  }

  private referencedBy(user: Die, depth: number): DataType {
    const die = user.holderOf(At.type)?.reference(At.type);
    return die ? this.read(die, depth + 1) : VOID;
  }

  private read(die: Die, depth: number): DataType {
    if (depth > MAX_CHAIN) throw new FormatError(`types chain further than the limit of ${MAX_CHAIN}`);
    let type = this.types.get(die);
    if (!type) this.types.set(die, (type = this.build(die, depth)));
    return type;
  }

  private build(die: Die, depth: number): DataType {
    const definition = die.reference(At.signature);
    if (definition) return this.read(definition, depth + 1);
    const { tag } = die;
    const [qualifier, sign] = [QUALIFIERS[tag], POINTER_SIGNS[tag]];
    if (tag === Tag.baseType) return baseType(die);
    if (tag === Tag.enumerationType) return this.enumeration(die, depth);
    if (tag in TYPE_KEYWORDS) return this.aggregate(die);
    const inner = this.referencedBy(die, depth);
    if (tag === Tag.typedef) return derive(inner, { name: this.spell(die) });
    if (qualifier) {
      const name = inner.name.endsWith('*') ? `${inner.name} ${qualifier}` : `${qualifier} ${inner.name}`;
      return derive(inner, {
        name,
        isVolatile: inner.isVolatile || tag === Tag.volatileType || tag === Tag.atomicType,
      });
    }
    if (sign) {
      const name = nameOf(die) ?? `${inner.name}${inner.name.endsWith('*') ? '' : ' '}${sign}`;
      return { kind: sign === '*' ? 'pointer' : 'reference', name, size: 8, isVolatile: false, target: inner };
    }
    if (tag === Tag.arrayType) {
      const counts = die.children.filter((child) => child.tag === Tag.subrangeType).map(elementCountOf);
      return counts.length === 0 ? arrayOf(inner, undefined) : counts.reduceRight(arrayOf, inner);
    }
    if (tag === Tag.subroutineType) return { kind: 'function', name: `${inner.name} ()`, size: 0, isVolatile: false };
    if (tag === Tag.ptrToMemberType) {
      return { ...UNKNOWN_TYPE, name: `${inner.name} ::*`, size: inner.kind === 'function' ? 16 : 8 };
    }
    const name = nameOf(die) ?? '?';
    if (name === 'decltype(nullptr)') return { kind: 'pointer', name, size: 8, isVolatile: false, target: VOID };
    return { ...UNKNOWN_TYPE, name, size: die.number(At.byteSize) ?? 0 };
  }

  private spell(die: Die): string {
    if (!this.isC) return qualifiedNameOf(die);
    const keyword = TYPE_KEYWORDS[die.tag];
    const name = nameOf(die) ?? '{...}';
    return keyword ? `${keyword} ${name}` : name;
  }

  private enumeration(die: Die, depth: number): DataType {
    const underlying = this.referencedBy(die, depth);
    const isSigned =
      underlying.kind === 'integer'
        ? underlying.isSigned
        : die.children.some((each) => (each.number(At.constValue) ?? 0) < 0);
    const size = die.number(At.byteSize) ?? underlying.size;
    return { kind: 'integer', flavor: 'enum', name: this.spell(die), size, isVolatile: false, isSigned };
  }

  private aggregate(die: Die): DataType {
    const name = this.spell(die);
    const size = die.number(At.byteSize);
    // Only declared here, or of a size that is known only at run time.
    if (size === undefined) return { ...UNKNOWN_TYPE, name };
    let members: Member[] | undefined;
    const readMembers = (): Member[] =>
      die.unit.file.attempt(() => die.children.flatMap((child) => this.member(child) ?? []), []);
    return {
      kind: die.tag === Tag.unionType ? 'union' : 'struct',
      name,
      size,
      isVolatile: false,
      get members(): Member[] {
        return (members ??= readMembers());
      },
    };
  }

  private member(die: Die): Member | undefined {
    const isBaseClass = die.tag === Tag.inheritance;
    if ((die.tag !== Tag.member && !isBaseClass) || die.flag(At.declaration)) return undefined;
    const byteOffset = byteOffsetOf(die);
    if (byteOffset === undefined) return undefined;
    const type = this.typeOf(die);
    const bitSize = die.number(At.bitSize);
    let bitOffset = die.number(At.dataBitOffset) ?? byteOffset * 8;
    // The older attribute counts from the most significant bit of the storage unit.
    const fromTop = die.bigNumber(At.bitOffset);
    if (fromTop !== undefined) {
      bitOffset += (die.number(At.byteSize) ?? type.size) * 8 - Number(BigInt.asIntN(64, fromTop)) - (bitSize ?? 0);
    }
    return { name: isBaseClass ? type.name : (nameOf(die) ?? ''), type, bitOffset, bitSize, isBaseClass };
  }
}
