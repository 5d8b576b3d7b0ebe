import type { DataType, Variable } from '../../dwarf/model';
import type { FlowNode, SourceVariable, TextPosition } from '../model';
import { TYPE_WORDS } from '../syntax/keywords';
import type { Declared } from '../syntax/parameter';
import type { SourceText } from '../text/source-text';

/** What operators do to a value: a scalar has the built-in ones, an array decays, and a class may overload. */
export type Shape = 'scalar' | 'array' | 'record' | 'unknown';

export interface LocalVariable extends SourceVariable {
  readonly scope: { start: TextPosition; end: TextPosition };
  readonly escapes: FlowNode[];
  readonly type: DataType | undefined;
  /** Of the variable, or of what it refers to. */
  readonly shape: Shape;
  readonly typeName: string;
  /** The built-in arithmetic type that `typeName` stands for, if it is one. */
  readonly baseType: string | undefined;
  /** Variables of the same name from other arms of an undecided `#if`; a use may mean any of them. */
  readonly rivals: readonly LocalVariable[];
}

export function shapeOf(type: DataType | undefined): Shape {
  if (!type || type.kind === 'unknown') return 'unknown';
  if (type.kind === 'reference') return shapeOf(type.target);
  if (type.kind === 'struct' || type.kind === 'union') return 'record';
  return type.kind === 'array' ? 'array' : 'scalar';
}

/** The variables of a function, and which of them each name means at the place being read. */
export class Scopes {
  readonly all: LocalVariable[] = [];
  private readonly open: { names: Map<string, LocalVariable | undefined>; declared: LocalVariable[] }[] = [];

  constructor(
    private readonly text: SourceText,
    private readonly described: readonly Variable[],
  ) {}

  enter(): void {
    this.open.push({ names: new Map(), declared: [] });
  }

  /** Returns the variables whose scope ends at this offset. */
  leave(end: number): readonly LocalVariable[] {
    const declared = this.open.pop()?.declared ?? [];
    for (const variable of declared) variable.scope.end = this.text.positionOf(end);
    return declared;
  }

  lookUp(name: string): LocalVariable | undefined {
    return this.open.findLast(({ names }) => names.has(name))?.names.get(name);
  }

  visible(): LocalVariable[] {
    return this.open.flatMap(({ declared }) => declared);
  }

  /** For a local declaration of a global. */
  hide(name: string): void {
    this.open.at(-1)?.names.set(name, undefined);
  }

  declare(
    declared: Declared,
    offset: number,
    storage: 'parameter' | 'automatic' | 'static',
    isUndecided = false,
  ): LocalVariable {
    const name = declared.name?.text ?? '';
    const position = this.text.positionOf(offset);
    const type = this.describedType(name, position.line, storage === 'parameter');
    const isReference = type ? type.kind === 'reference' : declared.form === 'reference';
    const rival = isUndecided ? this.lookUp(name) : undefined;
    const variable: LocalVariable = {
      name,
      position,
      scope: { start: position, end: position },
      isParameter: storage === 'parameter',
      isStatic: storage === 'static',
      isReference,
      isConst: declared.isConst && !isReference && declared.form !== 'reference',
      escapes: [],
      type,
      shape: type ? shapeOf(type) : writtenShape(declared),
      typeName: declared.typeName,
      writtenType:
        declared.isSimple &&
        declared.form === 'plain' &&
        declared.typeName.split(' ').every((word) => TYPE_WORDS.has(word))
          ? declared.typeName
          : undefined,
      baseType:
        type && declared.isSimple
          ? spelling(declared.form === 'plain' ? type : 'target' in type ? type.target : undefined)
          : undefined,
      rivals: rival ? [rival, ...rival.rivals] : [],
    };
    this.all.push(variable);
    this.open.at(-1)?.declared.push(variable);
    if (name) this.open.at(-1)?.names.set(name, variable);
    return variable;
  }

  private describedType(name: string, line: number, isParameter: boolean): DataType | undefined {
    const [first, ...others] = this.described.filter(
      (variable) =>
        variable.name === name &&
        variable.isParameter === isParameter &&
        (isParameter || variable.declaration?.line === line),
    );
    return name && others.every((other) => other.type.name === first?.type.name) ? first?.type : undefined;
  }
}

function writtenShape({ form, typeName }: Declared): Shape {
  if (form === 'array') return 'array';
  const isNumber =
    typeName.split(' ').some((word) => TYPE_WORDS.has(word)) || /^(std::)?(u?int\d+|size)_t$/.test(typeName);
  return form === 'pointer' || isNumber ? 'scalar' : 'unknown';
}

export function spelling(type: DataType | undefined): string | undefined {
  if (type?.kind === 'float') return { 4: 'float', 8: 'double' }[type.size];
  if (type?.kind !== 'integer' || type.flavor === 'enum') return undefined;
  const word = { 1: 'char', 2: 'short', 4: 'int', 8: 'long', 16: '__int128' }[type.size];
  return type.flavor === 'bool' ? 'bool' : word && `${type.isSigned ? 'signed' : 'unsigned'} ${word}`;
}
