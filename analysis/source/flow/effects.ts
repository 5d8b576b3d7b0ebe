// What evaluating an expression may do to the function's variables and to memory.
import { calleeName, childrenOf, forwardedOperand } from '../expression';
import type { Assignment, CallExpression, Expression } from '../model';
import type { Typing } from './typing';
import type { LocalVariable } from './variables';

/** A variable of which an lvalue is the whole or a part. */
interface Root {
  readonly variable: LocalVariable;
  readonly isCertain: boolean;
  readonly isPartial: boolean;
}

export class Effects {
  readonly assignments: Assignment[] = [];
  readonly calls: CallExpression[] = [];
  readonly stores: Expression[] = [];
  readonly escapes = new Set<LocalVariable>();
  hasUnknownEffects = false;
  /** It certainly calls a function that does not return. */
  isFinal = false;

  constructor(private readonly typing: Typing) {}

  /** For an expression whose value is used or dropped. */
  add(expression: Expression, isCertain: boolean): void {
    this.visit(expression, isCertain);
    const shape = this.typing.shapeOf(expression);
    // An array that is used as a value gives away its address.
    const mayDecay = shape === 'array' || (shape === 'unknown' && /member|index/.test(expression.kind));
    if (mayDecay && expression.kind !== 'assign') this.escape(expression);
  }

  private visit(expression: Expression, isCertain: boolean): void {
    switch (expression.kind) {
      case 'assign':
        this.add(expression.value, isCertain);
        if (expression.isInitializer && this.mayBeReference(expression.target)) this.escape(expression.value);
        if (!expression.isInitializer) this.passToOperator(expression.operator, expression.target, expression.value);
        return this.write(expression.target, isCertain, expression.isInitializer);
      case 'update':
        return this.write(expression.target, isCertain);
      case 'call':
        return this.call(expression, isCertain);
      case 'member':
        if (!expression.isArrow) return this.visit(expression.object, isCertain);
        this.applyOperator(expression.object);
        return this.add(expression.object, isCertain);
      case 'index':
        this.applyOperator(expression.array);
        this.passToOperator('[]', expression.array, expression.index);
        this.visit(expression.array, isCertain);
        return this.add(expression.index, isCertain);
      case 'unary':
        if (expression.operator === '&') this.escape(expression.operand);
        else this.applyOperator(expression.operand);
        return this.add(expression.operand, isCertain);
      case 'binary':
        return this.binary(expression, isCertain);
      case 'choice':
        this.add(expression.test, isCertain);
        this.add(expression.yes, false);
        return this.add(expression.no, false);
      case 'cast':
        this.hasUnknownEffects ||= this.mayOverload(expression.operand) && expression.typeName !== 'void';
        return this.add(expression.operand, isCertain);
      default:
        this.hasUnknownEffects ||= expression.kind === 'opaque' && Boolean(expression.hasUnknownEffects);
        for (const part of childrenOf(expression)) this.add(part, false);
    }
  }

  private binary({ operator, left, right }: Expression & { kind: 'binary' }, isCertain: boolean): void {
    this.add(left, isCertain);
    this.add(right, isCertain && operator !== '&&' && operator !== '||');
    if (operator === ',') return;
    this.hasUnknownEffects ||= this.mayOverload(left) || this.mayOverload(right);
    this.passToOperator(operator, left, right);
    // Comparisons and arithmetic are taken to leave their left operand alone; streams and archives do not.
    if (!/^(<<|>>|&|\||%)$/.test(operator) || !this.mayOverload(left)) return;
    this.escape(left);
    if (operator === '>>' || (operator === '&' && this.typing.shapeOf(left) === 'record'))
      this.escapeUnlessConst(right);
  }

  private call(call: CallExpression, isCertain: boolean): void {
    const forwarded = forwardedOperand(call);
    const { callee } = call;
    const name = calleeName(callee);
    this.visit(callee, isCertain);
    for (const argument of call.arguments) this.add(argument, isCertain);
    this.calls.push(call);
    if (forwarded) {
      // What is moved from changes, if it is of a class.
      if (this.mayOverload(forwarded)) this.escapeUnlessConst(forwarded);
      return;
    }
    call.arguments.forEach((argument, index) => {
      if (this.rootsOf(argument).length > 0 && this.typing.mayBind(call, index)) this.escapeUnlessConst(argument);
    });
    if (callee.kind === 'name' && name && isCertain && !this.typing.typeOf(callee)) {
      this.isFinal ||= this.typing.declarations.isNoReturn(name);
    }
    if (callee.kind !== 'member' || this.typing.typeOf(callee)) return this.applyOperator(callee);
    const mayChangeObject = this.typing.isCpp && !callee.isArrow && this.rootsOf(callee.object).length > 0;
    if (mayChangeObject && !this.typing.declarations.isConstMethod(name ?? '')) this.escapeUnlessConst(callee.object);
  }

  private write(target: Expression, isCertain: boolean, isInitializer = false): void {
    this.visit(target, isCertain);
    if (this.mayOverload(target)) this.hasUnknownEffects = true;
    if (isInitializer && target.kind === 'variable') {
      this.assignments.push({ variable: target.variable, isCertain, isPartial: false });
      return;
    }
    for (const root of this.rootsOf(target)) this.assignments.push({ ...root, isCertain: isCertain && root.isCertain });
    if (target.kind !== 'variable' || target.variable.isReference) this.stores.push(target);
  }

  private mayBeReference(target: Expression): boolean {
    if (target.kind !== 'variable' || !this.typing.isCpp) return false;
    const { isReference, type, shape, typeName } = target.variable as LocalVariable;
    return isReference || (!type && shape === 'unknown' && this.typing.declarations.mayBeReferenceType(typeName));
  }

  private mayOverload(operand: Expression): boolean {
    return this.typing.isCpp && /record|unknown/.test(this.typing.shapeOf(operand));
  }

  private passToOperator(sign: string, left: Expression, right: Expression): void {
    if (!this.mayOverload(left) || this.rootsOf(right).length === 0) return;
    if (this.typing.declarations.mayOperatorBind(sign, this.typing.shapeOf(right) === 'scalar'))
      this.escapeUnlessConst(right);
  }

  /** An overloaded operator gets the address of its object. */
  private applyOperator(operand: Expression): void {
    if (operand.kind === 'name' && !this.typing.typeOf(operand)) return;
    if (!this.mayOverload(operand)) return;
    this.hasUnknownEffects = true;
    this.escapeUnlessConst(operand);
  }

  private escape(lvalue: Expression): void {
    for (const { variable } of this.rootsOf(lvalue)) this.escapes.add(variable);
  }

  private escapeUnlessConst(lvalue: Expression): void {
    for (const { variable } of this.rootsOf(lvalue)) if (!variable.isConst) this.escapes.add(variable);
  }

  private rootsOf(lvalue: Expression): Root[] {
    const perhaps = (...choices: readonly Expression[]): Root[] =>
      choices.flatMap((choice) => this.rootsOf(choice)).map((root) => ({ ...root, isCertain: false }));
    const partOf = (roots: Root[]): Root[] => roots.map((root) => ({ ...root, isPartial: true }));
    const forwarded = forwardedOperand(lvalue);
    if (forwarded) return this.rootsOf(forwarded);
    switch (lvalue.kind) {
      case 'variable': {
        const variable = lvalue.variable as LocalVariable;
        return variable.isReference ? [] : [{ variable, isCertain: true, isPartial: false }];
      }
      case 'member':
        return lvalue.isArrow ? [] : partOf(this.rootsOf(lvalue.object));
      case 'index': {
        const shape = this.typing.shapeOf(lvalue.array);
        return shape === 'scalar' ? [] : partOf(shape === 'array' ? this.rootsOf(lvalue.array) : perhaps(lvalue.array));
      }
      case 'choice':
        return perhaps(lvalue.yes, lvalue.no);
      case 'binary':
        return lvalue.operator === ','
          ? this.rootsOf(lvalue.right)
          : lvalue.operator === '.*'
            ? partOf(perhaps(lvalue.left))
            : [];
      case 'assign':
        return this.typing.isCpp ? this.rootsOf(lvalue.target) : [];
      case 'update':
        return this.typing.isCpp && lvalue.isPrefix ? this.rootsOf(lvalue.target) : [];
      case 'cast':
        return lvalue.typeName.endsWith('&') ? perhaps(lvalue.operand) : [];
      case 'opaque':
        return perhaps(...lvalue.parts);
      default:
        return [];
    }
  }
}
