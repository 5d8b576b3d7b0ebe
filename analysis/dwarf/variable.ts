import { FormatError, tolerate } from '../elf/format-error';
import { toBytes } from './bytes';
import type { CompileUnit } from './compile-unit';
import { At, Tag } from './constants';
import type { Die } from './die';
import { Expression } from './expression';
import { MAX_VALUE_BYTES } from './limits';
import { readLocationList } from './location-lists';
import type { DataType, Location, Scope, SourcePosition, Variable } from './model';
import { nameOf } from './names';

const NO_LOCATION: Location = { kind: 'none' };

export function constantBytes(die: Die, type: DataType): Uint8Array | undefined {
  const block = die.block(At.constValue);
  if (block) return block;
  if (type.size > MAX_VALUE_BYTES || type.size <= 0) throw new FormatError("a constant's type has no usable size");
  const number = die.bigNumber(At.constValue);
  // A number cannot hold all the bits of a long double.
  if (number !== undefined) return type.kind === 'float' && type.size > 8 ? undefined : toBytes(number, type.size);
  const text = type.kind === 'array' ? die.string(At.constValue) : undefined;
  if (text === undefined || text.includes('\ufffd')) return undefined;
  return Buffer.concat([Buffer.from(text)], type.size);
}

export class DwarfVariable implements Variable {
  readonly name: string;
  readonly isParameter: boolean;
  private knownLocation: Location | undefined;
  private knownDeclaration: SourcePosition | undefined;
  private knownType: DataType | undefined;

  constructor(
    readonly unit: CompileUnit,
    readonly die: Die,
    readonly scope: Scope | undefined,
    name?: string,
  ) {
    this.name = name ?? unit.attempt(() => nameOf(die), undefined) ?? '';
    this.isParameter = die.tag === Tag.formalParameter;
  }

  get isArtificial(): boolean {
    return this.unit.attempt(() => this.die.holderOf(At.artificial)?.flag(At.artificial) ?? false, false);
  }

  get isStatic(): boolean {
    if (!this.scope) return true;
    const { location } = this;
    return !this.isParameter && location.kind === 'fixed' && hasStaticStorage(location.expression as Expression);
  }

  get declaration(): SourcePosition | undefined {
    return (this.knownDeclaration ??= this.unit.module.declarationOf(this.die));
  }

  get type(): DataType {
    return (this.knownType ??= this.unit.types.typeOf(this.die));
  }

  get originId(): number {
    return this.unit.module.originIds.ofVariable(this.die);
  }

  get location(): Location {
    if (!this.knownLocation) {
      tolerate(
        () => (this.knownLocation = this.readLocation()),
        undefined,
        (reason) => (this.knownLocation = { kind: 'unreadable', reason }),
      );
    }
    return this.knownLocation ?? NO_LOCATION;
  }

  private readLocation(): Location {
    const { unit } = this;
    const holder = this.die.lineage.find((die) => die.has(At.location) || die.has(At.constValue));
    if (!holder) return NO_LOCATION;
    const attribute = holder.attribute(At.location);
    if (!attribute) {
      const value = constantBytes(holder, this.type);
      return value ? { kind: 'fixed', expression: Expression.ofValue(unit, holder.unit, value) } : NO_LOCATION;
    }
    const bytes = holder.block(At.location);
    if (bytes) {
      const expression = new Expression(unit, holder.unit, bytes);
      const { shape } = expression;
      // The linker leaves address 0 for an object that it discarded.
      if (bytes.length === 0 || (shape.kind === 'static' && shape.address === 0)) return NO_LOCATION;
      // Another copy's registers and stack slots say nothing of this one.
      const isShared = holder === this.die || hasStaticStorage(expression) || shape.kind === 'constant';
      return isShared ? { kind: 'fixed', expression } : NO_LOCATION;
    }
    if (holder !== this.die) return NO_LOCATION;
    const list = readLocationList(holder, attribute);
    const entries = list.entries
      .filter((entry) => entry.bytes.length > 0)
      .map(({ start, end, bytes }) => ({ start, end, expression: new Expression(unit, holder.unit, bytes) }));
    return { kind: 'list', entries, hasViews: list.hasViews };
  }
}

function hasStaticStorage(expression: Expression): boolean {
  const { inputs, operations } = expression;
  const isAtFixedAddress = operations.some(({ kind }) => kind === 'address') && inputs.readsMemory;
  return expression.isThreadLocal || (isAtFixedAddress && inputs.registers.length + inputs.frameOffsets.length === 0);
}
