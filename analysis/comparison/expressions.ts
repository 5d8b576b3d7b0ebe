// The types and the text of the expressions that statements store to. Unknown is always a safe answer.
import type { DataType, Instance, Member } from '../dwarf/model';
import type { Expression, SourceVariable } from '../source/model';

export interface TypeContext {
  readonly instance: Instance;
  typeOfVariable(variable: SourceVariable): DataType | undefined;
}

const pointerTo = (target: DataType): DataType => ({ kind: 'pointer', name: '', size: 8, isVolatile: false, target });

function referredTo(type: DataType | undefined): DataType | undefined {
  return type?.kind === 'reference' ? type.target : type;
}

function pointedTo(type: DataType | undefined): DataType | undefined {
  return type?.kind === 'pointer' ? type.target : type?.kind === 'array' ? type.element : undefined;
}

function memberOf(type: DataType | undefined, name: string): Member | undefined {
  const members = type && 'members' in type ? type.members : [];
  const inner = members.filter((member) => member.isBaseClass || member.name === '');
  return (
    members.find((member) => member.name === name) ??
    inner.map((member) => memberOf(member.type, name)).find((found) => found)
  );
}

/** A bit-field shares its bytes, so it has no type here. */
const typeOfMember = (member: Member | undefined): DataType | undefined =>
  member?.bitSize === undefined ? referredTo(member?.type) : undefined;

function typeOfName(name: string, { instance }: TypeContext): DataType | undefined {
  const self = instance.parameters.find((parameter) => parameter.name === 'this')?.type;
  if (name === 'this') return self;
  const member = memberOf(pointedTo(self), name);
  if (member) return typeOfMember(member);
  const [global, ...others] = instance.owner.unit.globals.filter((each) => each.name === name);
  return others.every(({ type }) => type.name === global?.type.name) ? referredTo(global?.type) : undefined;
}

function typeNamed(text: string, context: TypeContext): DataType | undefined {
  const name = text.replace(/\b(const|volatile)\b/g, '').trim();
  if (!name.endsWith('*')) return context.instance.owner.unit.typeNamed(name);
  return pointerTo(typeNamed(name.slice(0, -1), context) ?? { kind: 'unknown', name: '', size: 0, isVolatile: false });
}

export function typeOf(expression: Expression, context: TypeContext): DataType | undefined {
  const of = (part: Expression): DataType | undefined => typeOf(part, context);
  switch (expression.kind) {
    case 'variable':
      return referredTo(context.typeOfVariable(expression.variable));
    case 'name':
      return typeOfName(expression.name, context);
    case 'index':
      return pointedTo(of(expression.array));
    case 'member': {
      const object = of(expression.object);
      return typeOfMember(memberOf(expression.isArrow ? pointedTo(object) : object, expression.name));
    }
    case 'update':
    case 'assign':
      return of(expression.target);
    case 'cast':
      return typeNamed(expression.typeName, context);
    case 'unary':
      if (expression.operator === '&') return typeNamed('void *', context);
      return expression.operator === '*' ? pointedTo(of(expression.operand)) : undefined;
    case 'binary': {
      const [left, right] = [pointedTo(of(expression.left)), pointedTo(of(expression.right))];
      return /^[+-]$/.test(expression.operator) && left && !right ? pointerTo(left) : undefined;
    }
    default:
      return undefined;
  }
}

/** Whether it casts a pointer to a number, whose value then depends on where the build put things. */
export function isAddressCast(expression: Expression, context: TypeContext): boolean {
  if (expression.kind !== 'cast' || /[*&]|\b(bool|_Bool|void)\b/.test(expression.typeName)) return false;
  const isNumber = /intptr/.test(expression.typeName) || typeOf(expression, context)?.kind !== 'pointer';
  return isNumber && pointedTo(typeOf(expression.operand, context)) !== undefined;
}

export function textOf(expression: Expression): string {
  const operand = (part: Expression): string =>
    ['binary', 'assign', 'choice', 'cast'].includes(part.kind) ? `(${textOf(part)})` : textOf(part);
  const postfixed = (part: Expression): string => (part.kind === 'unary' ? `(${textOf(part)})` : operand(part));
  switch (expression.kind) {
    case 'variable':
      return expression.variable.name;
    case 'name':
      return expression.name;
    case 'literal':
      return expression.text;
    case 'index':
      return `${postfixed(expression.array)}[${textOf(expression.index)}]`;
    case 'member':
      return `${postfixed(expression.object)}${expression.isArrow ? '->' : '.'}${expression.name}`;
    case 'unary':
      return `${expression.operator}${operand(expression.operand)}`;
    case 'update':
      return expression.isPrefix
        ? `${expression.operator}${operand(expression.target)}`
        : `${postfixed(expression.target)}${expression.operator}`;
    case 'binary':
      return `${operand(expression.left)} ${expression.operator} ${operand(expression.right)}`;
    case 'cast':
      return `(${expression.typeName})${operand(expression.operand)}`;
    case 'call':
      return `${postfixed(expression.callee)}(${expression.arguments.map(textOf).join(', ')})`;
    default:
      return '...';
  }
}
