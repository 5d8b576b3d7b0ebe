// What an expression of the source stands for, and the parts of the object that it names.
import type { DataType } from '../../dwarf/model';
import { memberNamed } from '../../source/members';
import type { Term } from './term';

/** A value, or an object in memory, or both unknown. */
export interface Operand {
  readonly type: DataType;
  readonly value?: Term;
  readonly address?: Term;
  /** The variable or name from which an address was reached. */
  readonly origin?: unknown;
}

export function pointee(pointer: Operand | undefined): Operand | undefined {
  if (pointer?.type.kind !== 'pointer' && pointer?.type.kind !== 'reference') return undefined;
  return { type: pointer.type.target, address: pointer.value, origin: pointer.origin };
}

export function memberOf(whole: Operand | undefined, name: string): Operand | undefined {
  const member = memberNamed(whole?.type, name);
  if (!whole || !member || member.bitSize !== undefined || member.type.kind === 'reference') return undefined;
  return { type: member.type, address: whole.address?.plus(member.bitOffset / 8), origin: whole.origin };
}

/** What `[]` subscripts in libstdc++'s `vector` and `array`. */
export function elementsOf(container: Operand | undefined): Operand | undefined {
  const start = memberOf(memberOf(container, '_M_impl'), '_M_start');
  return start?.type.kind === 'pointer' &&
    memberNamed(memberNamed(container!.type, '_M_impl')?.type, '_M_end_of_storage')
    ? start
    : memberOf(container, '_M_elems');
}
