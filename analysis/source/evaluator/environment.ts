import type { DataType, Unit } from '../../dwarf/model';
import type { CallExpression, SourceVariable } from '../model';

export interface TypedValue {
  readonly type: DataType;
  readonly bytes: Uint8Array;
}

export interface NamedObject {
  readonly type: DataType;
  readonly address?: bigint;
  readonly bytes?: Uint8Array;
}

/** The state before a node runs. Undefined means unknown. The bytes of a reference are the address it refers to. */
export interface Environment {
  readonly unit: Unit;
  readonly language: Unit['language'];
  typeOf(variable: SourceVariable): DataType | undefined;
  valueOf(variable: SourceVariable): Promise<Uint8Array | undefined>;
  addressOf(variable: SourceVariable): Promise<bigint | undefined>;
  /** Some bytes of an array, where those can be had more easily than all of it. */
  partOf?(variable: SourceVariable, offset: number, size: number): Promise<Uint8Array | undefined>;
  /** The name is looked up by its scopes, so this overrules the other meanings that it might have. */
  constantNamed?(name: string): TypedValue | undefined;
  /** A global, `this` or a capture. Members of `this` and enumerators are found without it. */
  named(name: string): Promise<NamedObject | undefined>;
  readMemory(address: bigint, size: number): Promise<Uint8Array | undefined>;
  callResult(call: CallExpression): Promise<TypedValue | undefined>;
}
