import { At, Tag } from './constants';
import type { Die } from './die';
import type { DataType, Unit } from './model';
import { nameOf } from './names';
import type { RawUnit } from './raw-unit';
import { TYPE_KEYWORDS, type TypeReader } from './types';

type Enumerator = ReturnType<Unit['enumeratorNamed']>;

const isNamedType = (tag: number): boolean => tag === Tag.baseType || tag === Tag.typedef || tag in TYPE_KEYWORDS;

function add(index: Map<string, Die[]>, name: string, die: Die): void {
  const namesakes = index.get(name);
  if (namesakes) namesakes.push(die);
  else index.set(name, [die]);
}

function areAlike(a: DataType, b: DataType): boolean {
  if (a.kind !== b.kind || a.size !== b.size) return false;
  if (a.kind === 'integer' && b.kind === 'integer') return a.isSigned === b.isSigned && a.flavor === b.flavor;
  if (a.kind === 'pointer' && b.kind === 'pointer')
    return a.target.name === b.target.name && a.target.size === b.target.size;
  if (a.kind === 'array' && b.kind === 'array') return areAlike(a.element, b.element);
  if ('members' in a && 'members' in b) {
    const layoutOf = ({ members }: typeof a): string =>
      members.map((each) => [each.name, each.bitOffset, each.bitSize, each.type.name]).join();
    return layoutOf(a) === layoutOf(b);
  }
  return true;
}

/** Types and enumerators by their unqualified names. Scopes are not told apart, so namesakes must agree. */
export class UnitNames {
  private readonly typeDies = new Map<string, Die[]>();
  private readonly enumeratorDies = new Map<string, Die[]>();

  constructor(
    units: Iterable<RawUnit>,
    private readonly types: TypeReader,
    private readonly tagsAreNames: boolean,
  ) {
    for (const unit of units) {
      unit.file.attempt(
        () => unit.tree.descendantsOf(unit.root, isNamedType).forEach((die) => this.index(die)),
        undefined,
      );
    }
  }

  type(name: string): DataType | undefined {
    const [first, ...others] = (this.typeDies.get(name) ?? []).map((die) => this.types.definedBy(die));
    return first && others.every((other) => areAlike(first, other)) ? first : undefined;
  }

  enumerator(name: string): Enumerator {
    const [first, ...others] = (this.enumeratorDies.get(name) ?? []).map((die): Enumerator => {
      const value = die.bigNumber(At.constValue);
      const type = die.parent && this.types.definedBy(die.parent);
      return value === undefined || !type ? undefined : { value, type };
    });
    return first && others.every((other) => other?.value === first.value && areAlike(other.type, first.type))
      ? first
      : undefined;
  }

  private index(listed: Die): void {
    const die = listed.reference(At.signature) ?? listed;
    if (die.flag(At.declaration)) return;
    const name = nameOf(die);
    const keyword = TYPE_KEYWORDS[die.tag];
    if (name && keyword) add(this.typeDies, `${keyword} ${name}`, die);
    if (name && (!keyword || this.tagsAreNames)) add(this.typeDies, name, die);
    if (die.tag !== Tag.enumerationType) return;
    for (const enumerator of die.children) {
      const own = enumerator.string(At.name) ?? '';
      if (!die.flag(At.enumClass)) add(this.enumeratorDies, own, enumerator);
      if (name && this.tagsAreNames) add(this.enumeratorDies, `${name}::${own}`, enumerator);
    }
  }
}
