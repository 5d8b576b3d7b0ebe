// A struct is compared as its numbers, since its padding may hold anything and the optimizer keeps each member apart.
import type { Piece } from '../../currency/subject';
import type { DataType } from '../../dwarf/model';
import { type Scalar, scalarOf } from '../values/scalars';

const MAX_MEMBERS = 8;

export interface Part {
  readonly name: string;
  readonly scalar: Scalar;
  /** Undefined for the whole of a scalar. */
  readonly piece: Piece | undefined;
}

export function partsOfVariable(name: string, type: DataType): Part[] {
  const scalar = scalarOf(type);
  return scalar ? [{ name, scalar, piece: undefined }] : numbersIn(name, type, 0).slice(0, MAX_MEMBERS);
}

/** Names that begin with an underscore are the standard library's. */
function numbersIn(name: string, type: DataType, bitOffset: number): Part[] {
  const scalar = scalarOf(type);
  if (scalar)
    return scalar.kind === 'pointer' ? [] : [{ name, scalar, piece: { bitOffset, bitSize: 8 * scalar.size } }];
  return (type.kind === 'struct' ? type.members : [])
    .filter((member) => member.bitSize === undefined && !member.name.startsWith('_'))
    .flatMap((member) => {
      const inner = member.isBaseClass || member.name === '' ? name : `${name}.${member.name}`;
      return numbersIn(inner, member.type, bitOffset + member.bitOffset);
    });
}
