import type { DataType, Member } from '../dwarf/model';

/** A data member, with its offset from the start of `type`; undefined when there is none, or more than one. */
export function memberNamed(type: DataType | undefined, name: string): Member | undefined {
  if (type?.kind !== 'struct' && type?.kind !== 'union') return undefined;
  const own = type.members.find((member) => member.name === name && !member.isBaseClass);
  if (own) return own;
  const nested = type.members.flatMap((outer) => {
    const inner = outer.isBaseClass || outer.name === '' ? memberNamed(outer.type, name) : undefined;
    return inner ? [{ ...inner, bitOffset: outer.bitOffset + inner.bitOffset }] : [];
  });
  return nested.length === 1 ? nested[0] : undefined;
}

export function withoutReference(type: DataType): DataType {
  return type.kind === 'reference' ? type.target : type;
}

export function holdsReference(type: DataType): boolean {
  if (type.kind === 'array') return holdsReference(type.element);
  if ('members' in type) return type.members.some((member) => holdsReference(member.type));
  return type.kind === 'reference' || type.kind === 'unknown';
}
