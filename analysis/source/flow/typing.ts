import type { DataType, Instance } from '../../dwarf/model';
import type { Declarations } from '../declarations';
import { baseName, calleeName, forwardedOperand, someWithin } from '../expression';
import { memberNamed, withoutReference } from '../members';
import type { CallExpression, Expression } from '../model';
import { shapeOf, type LocalVariable, type Shape } from './variables';

/** As much of the types in a function as the debug information and the declarations give away. */
export class Typing {
  readonly isCpp: boolean;
  /** The class of a method. */
  readonly ownClass: DataType | undefined;
  private callees: readonly Instance[] | undefined;

  constructor(
    private readonly instance: Instance,
    readonly declarations: Declarations,
  ) {
    this.isCpp = instance.owner.unit.language === 'c++';
    const self = instance.parameters.find(({ name }) => name === 'this' || name === '__closure')?.type;
    this.ownClass = self?.kind === 'pointer' ? self.target : undefined;
  }

  typeOf(expression: Expression): DataType | undefined {
    const type = this.declaredType(forwardedOperand(expression) ?? expression);
    return type && withoutReference(type);
  }

  shapeOf(expression: Expression): Shape {
    const areScalar = (...operands: Expression[]): Shape =>
      !this.isCpp || operands.every((operand) => /scalar|array/.test(this.shapeOf(operand))) ? 'scalar' : 'unknown';
    const type = this.typeOf(expression);
    if (type) return shapeOf(type);
    switch (expression.kind) {
      case 'variable':
        return (expression.variable as LocalVariable).shape;
      case 'literal':
      case 'sizeof':
        return 'scalar';
      case 'cast':
        return expression.typeName.endsWith('&') ? 'unknown' : 'scalar';
      case 'unary':
        return expression.operator === '*' ? 'unknown' : areScalar(expression.operand);
      case 'binary':
        return areScalar(expression.left, expression.right);
      case 'choice':
        return areScalar(expression.yes, expression.no);
      case 'assign':
      case 'update':
        return this.shapeOf(expression.target);
      case 'call':
        return this.declarations.returnsNumber(calleeName(expression.callee) ?? '') ? 'scalar' : 'unknown';
      case 'name':
        return this.shapeOfName(expression.name);
      default:
        return 'unknown';
    }
  }

  /** Whether the call may change this argument through a reference parameter, now or later. */
  mayBind(call: CallExpression, index: number): boolean {
    const argument = call.arguments[index];
    if (!this.isCpp || !argument) return false;
    const calleeType = this.typeOf(call.callee);
    const name = calleeType ? undefined : calleeName(call.callee);
    const isScalar = this.shapeOf(argument) === 'scalar';
    if (name && !this.declarations.mayBind(name, index, call.arguments.length, isScalar)) return false;
    return !this.isPassedSafely(call, index, name ?? 'operator()');
  }

  /** An inlined copy of the callee shows which overload was called, and the types of its parameters. */
  private isPassedSafely(call: CallExpression, index: number, name: string): boolean {
    const { start, end } = call.range;
    const types = this.inlinedCallees().flatMap((callee) => {
      const at = callee.callPosition;
      if (!at || baseName(callee.name) !== name) return [];
      const isInside =
        (at.line - start.line || at.column - start.column) >= 0 && (at.line - end.line || at.column - end.column) <= 0;
      const parameters = callee.parameters.filter((parameter) => !parameter.isArtificial);
      return isInside && parameters.length === call.arguments.length ? [parameters[index]?.type] : [];
    });
    const isSafe = (type: DataType | undefined): boolean =>
      type?.kind === 'reference'
        ? /^const [^*]*$|const\s*&+$/.test(type.name)
        : type !== undefined &&
          (shapeOf(type) === 'scalar' || type.name === this.typeOf(call.arguments[index] as Expression)?.name);
    const isAlone = !call.arguments.some((argument) => holdsCallTo(argument, name));
    return isAlone && types.length > 0 && types.every(isSafe);
  }

  private shapeOfName(name: string): Shape {
    const { unit } = this.instance.owner;
    const ends = [name, name.split('::').slice(-2).join('::')];
    if (name === 'this' || ends.some((end) => unit.enumeratorNamed(end))) return 'scalar';
    const [shape = 'unknown', ...others] = new Set(
      unit.globals.filter((global) => global.name === name).map(({ type }) => shapeOf(type)),
    );
    return others.length === 0 ? shape : 'unknown';
  }

  private inlinedCallees(): readonly Instance[] {
    return (this.callees ??= this.instance.owner.instances.filter(({ caller }) => caller === this.instance));
  }

  private declaredType(expression: Expression): DataType | undefined {
    const pointee = (pointer: Expression): DataType | undefined => {
      const type = this.typeOf(pointer);
      if (pointer.kind === 'name' && pointer.name === 'this') return this.ownClass;
      return type?.kind === 'pointer' ? type.target : type?.kind === 'array' ? type.element : undefined;
    };
    switch (expression.kind) {
      case 'variable':
        return (expression.variable as LocalVariable).type;
      case 'name':
        return (memberNamed(this.ownClass, expression.name) ?? memberNamed(this.ownClass, `__${expression.name}`))
          ?.type;
      case 'member':
        return memberNamed(
          expression.isArrow ? pointee(expression.object) : this.typeOf(expression.object),
          expression.name,
        )?.type;
      case 'index':
        return pointee(expression.array);
      case 'unary':
        return expression.operator === '*' ? pointee(expression.operand) : undefined;
      default:
        return undefined;
    }
  }
}

function holdsCallTo(expression: Expression, name: string): boolean {
  return someWithin(expression, (part) => part.kind === 'call' && (calleeName(part.callee) ?? 'operator()') === name);
}
