// Runs a node symbolically, once, to express all that it computes in terms of the state before it. A read of memory,
// or of a variable that memory may alias, is valid only if nothing that may come before it in the node writes memory.
import { childrenOf, forwardedOperand, isDeeperThan, someWithin } from '../expression';
import { MAX_EVALUATED_DEPTH } from '../limits';
import type { CallExpression, Expression, FlowNode, SourceVariable } from '../model';
import { literalOperand } from './literals';
import { elementTerm, memberTerm, nameTerm, patchedTerm, pointeeTerm, referentTerm, variableTerm } from './objects';
import { applyBinary, applyUnary } from './operators';
import { callPure, pureName } from './pure-functions';
import { derived, UNKNOWN, type Hazard, type Term } from './term';
import {
  addressTerm,
  castTerm,
  choiceTerm,
  guardedTerm,
  logicalTerm,
  resultTerm,
  sizeTerm,
  storedTerm,
} from './values';

export interface Guard {
  readonly test: Term;
  readonly holds: boolean;
}

export interface PlannedStore {
  readonly guards: readonly Guard[];
  readonly place: Term;
  readonly stored: Term;
}

interface State {
  /** With the number of hazards that had passed when each was written. */
  readonly written: Map<SourceVariable, { readonly contents: Term; readonly since: number }>;
  hazards: readonly Hazard[];
}

type Plannable = Pick<FlowNode, 'expressions' | 'value' | 'declares' | 'assignments' | 'hasUnknownEffects'>;

const CLOBBER: Hazard = { excuse: UNKNOWN };
const ONE: Expression = { kind: 'literal', text: '1' };

export class Plan {
  readonly value: Term = UNKNOWN;
  readonly stores: PlannedStore[] = [];
  readonly arguments = new Map<CallExpression, readonly Term[]>();
  private state: State = { written: new Map(), hazards: [] };
  private guards: readonly Guard[] = [];

  constructor(private readonly node: Plannable) {
    for (const variable of node.declares) this.forget(variable);
    for (const expression of node.expressions) {
      const term = isDeeperThan(expression, MAX_EVALUATED_DEPTH) ? this.giveUp() : this.walk(expression);
      if (expression === node.value) this.value = term;
    }
    for (const { variable } of node.assignments) if (!this.state.written.has(variable)) this.forget(variable);
  }

  /** The variable at the place reached so far, which after construction is the end of the node. */
  variable(variable: SourceVariable, { written, hazards } = this.state): Term {
    const write = written.get(variable);
    const since = isExposed(variable) ? hazards.slice(write?.since).filter((hazard) => !hazard.isDirect) : [];
    return variableTerm(variable, write?.contents, since);
  }

  private giveUp(): Term {
    this.endanger(CLOBBER);
    this.stores.push({ guards: [], place: UNKNOWN, stored: UNKNOWN });
    for (const { variable } of this.node.assignments) this.forget(variable);
    return UNKNOWN;
  }

  private walk(expression: Expression): Term {
    switch (expression.kind) {
      case 'literal':
        return derived([], (_, { unit }) => literalOperand(expression.text, unit));
      case 'variable': {
        const term = this.variable(expression.variable);
        return expression.variable.isReference ? referentTerm(term, this.state.hazards) : term;
      }
      case 'name':
        return nameTerm(expression.name, this.state.hazards);
      case 'unary':
        return this.unary(expression.operator, this.walk(expression.operand));
      case 'binary':
        return this.binary(expression);
      case 'assign':
        return this.assign(expression);
      case 'update': {
        const place = this.operand(this.walk(expression.target));
        const stored = storedTerm(place, this.arithmetic(expression.operator.slice(1), place, this.walk(ONE)));
        this.write(expression.target, place, stored);
        return expression.isPrefix ? stored : place;
      }
      case 'choice': {
        const test = this.operand(this.walk(expression.test));
        return choiceTerm(test, ...this.branch(test, expression.yes, expression.no));
      }
      case 'cast':
        return castTerm(expression.typeName, this.operand(this.walk(expression.operand)));
      case 'sizeof':
        return sizeTerm(typeof expression.operand === 'string' ? expression.operand : planOf(expression.operand).value);
      case 'member': {
        const object = this.walk(expression.object);
        const whole = expression.isArrow ? this.unary('*', object) : object;
        return memberTerm(whole, expression.name, this.state.hazards);
      }
      case 'index': {
        const [array = UNKNOWN, index = UNKNOWN] = this.unsequenced([expression.array, expression.index]);
        return elementTerm(this.operand(array), index, this.state.hazards);
      }
      case 'call':
        return this.call(expression);
      case 'opaque':
        return this.opaque(expression.parts, expression.hasUnknownEffects);
    }
  }

  /** An operator applied to a class is a call. */
  private operand(term: Term): Term {
    if (this.node.hasUnknownEffects) this.endanger({ excuse: term });
    return term;
  }

  private endanger(hazard: Hazard): void {
    this.state.hazards = [...this.state.hazards, hazard];
  }

  private forget(variable: SourceVariable): void {
    this.set(variable, UNKNOWN);
  }

  private set(variable: SourceVariable, contents: Term): void {
    this.state.written.set(variable, { contents, since: this.state.hazards.length });
  }

  private unary(operator: string, operand: Term): Term {
    if (operator === '&') return addressTerm(operand);
    this.operand(operand);
    if (operator === '*') return pointeeTerm(operand, this.state.hazards);
    return derived([operand], ([value], { unit }) => applyUnary(operator, value, unit));
  }

  private arithmetic(operator: string, left: Term, right: Term): Term {
    return derived([this.operand(left), this.operand(right)], ([a, b], { unit }) => applyBinary(operator, a, b, unit));
  }

  private binary({ operator, left, right }: Expression & { kind: 'binary' }): Term {
    if (operator === ',') {
      this.walk(left);
      return this.walk(right);
    }
    if (operator !== '&&' && operator !== '||') {
      const [a = UNKNOWN, b = UNKNOWN] = this.unsequenced([left, right]);
      return this.arithmetic(operator, a, b);
    }
    const test = this.operand(this.walk(left));
    const [yes, no] = operator === '&&' ? this.branch(test, right, ONE) : this.branch(test, ONE, right);
    return logicalTerm(operator, test, this.operand(operator === '&&' ? yes : no));
  }

  /** Operands that may run in any order: each may come after the others' calls and assignments. */
  private unsequenced(operands: readonly Expression[]): Term[] {
    const calling = operands.filter((operand) => someWithin(operand, mayWriteMemory));
    const { hazards } = this.state;
    for (const operand of operands) {
      for (const { variable } of this.node.assignments) {
        const writes = (other: Expression): boolean =>
          other !== operand && someWithin(other, (part) => isWriteOf(part, variable));
        if (mentions(operand, variable) && operands.some(writes)) this.forget(variable);
      }
    }
    // With one operand that calls, its own arguments still come before the call.
    const order = [...calling, ...operands.filter((operand) => !calling.includes(operand))];
    if (calling.length > 1) this.state.hazards = [...hazards, CLOBBER];
    const terms = new Map(order.map((operand) => [operand, this.walk(operand)]));
    return operands.map((operand) => terms.get(operand) ?? UNKNOWN);
  }

  private branch(test: Term, yes: Expression, no: Expression): [Term, Term] {
    const { state: before, guards } = this;
    const follow = (arm: Expression, holds: boolean): [Term, State] => {
      this.state = { written: new Map(before.written), hazards: before.hazards };
      this.guards = [...guards, { test, holds }];
      return [this.walk(arm), this.state];
    };
    const [[ifTrue, afterTrue], [ifFalse, afterFalse]] = [follow(yes, true), follow(no, false)];
    this.guards = guards;
    this.state = {
      written: new Map(before.written),
      hazards: [...afterTrue.hazards, ...afterFalse.hazards.slice(before.hazards.length)],
    };
    for (const [variable, write] of [...afterTrue.written, ...afterFalse.written]) {
      if (write === before.written.get(variable)) continue;
      this.set(variable, guardedTerm(test, this.variable(variable, afterTrue), this.variable(variable, afterFalse)));
    }
    return [ifTrue, ifFalse];
  }

  private assign({ operator, target, value, isInitializer }: Expression & { kind: 'assign' }): Term {
    if (isInitializer && target.kind === 'variable') {
      const source = this.walk(value);
      const stored = storedTerm(this.operand(this.variable(target.variable)), source);
      this.writeVariable(target.variable, stored);
      return stored;
    }
    const [place = UNKNOWN, source = UNKNOWN] = this.unsequenced([target, value]);
    const result = operator === '=' ? this.operand(source) : this.arithmetic(operator.slice(0, -1), place, source);
    // A member that is a reference is bound here, not stored through; its initializer is opaque for that reason.
    const isBinding = isInitializer && value.kind === 'opaque';
    const stored = storedTerm(this.operand(place), result);
    this.write(target, isBinding ? UNKNOWN : place, stored);
    return stored;
  }

  private writeVariable(variable: SourceVariable, contents: Term): void {
    if (isExposed(variable)) this.endanger({ ...CLOBBER, isDirect: true });
    this.set(variable, contents);
  }

  private write(target: Expression, place: Term, stored: Term): void {
    if (target.kind === 'variable' && !target.variable.isReference) return this.writeVariable(target.variable, stored);
    this.stores.push({ guards: this.guards, place, stored });
    let root = target;
    while ((root.kind === 'member' && !root.isArrow) || root.kind === 'index')
      root = root.kind === 'index' ? root.array : root.object;
    const owner = root.kind === 'variable' ? root.variable : undefined;
    const isPartial = this.node.assignments.some((assignment) => assignment.variable === owner && assignment.isPartial);
    const patched = owner && isPartial ? patchedTerm(owner, this.variable(owner), place, stored) : undefined;
    this.endanger(CLOBBER);
    if (owner && patched) this.set(owner, patched);
    if (/^(variable|name|member|unary)$/.test(root.kind)) return;
    for (const { variable } of this.node.assignments) if (mentions(root, variable)) this.forget(variable);
  }

  private call(call: CallExpression): Term {
    const [, ...values] = this.unsequenced([call.callee, ...call.arguments]);
    const [first = UNKNOWN] = values;
    this.arguments.set(call, values);
    if (forwardedOperand(call)) return first;
    const name = pureName(call);
    const operands = name === '__builtin_expect' ? [first] : values;
    const result = name ? derived(operands, (given, { unit }) => callPure(name, given, unit)) : UNKNOWN;
    this.endanger({ excuse: result });
    const observed = resultTerm(call);
    if (!name) return observed;
    return { inputs: [result, observed], compute: async (run) => (await run.get(result)) ?? run.get(observed) };
  }

  /** Its parts may run any number of times, in any order. */
  private opaque(parts: readonly Expression[], hasUnknownEffects = false): Term {
    const inner = new Plan({ ...this.node, expressions: parts, declares: [], assignments: [] });
    const isWritten = (variable: SourceVariable): boolean =>
      parts.some((part) => someWithin(part, (each) => isWriteOf(each, variable)));
    if (hasUnknownEffects || inner.state.hazards.length > 0) this.endanger(CLOBBER);
    for (const { variable } of this.node.assignments) if (isWritten(variable)) this.writeVariable(variable, UNKNOWN);
    this.stores.push(...inner.stores.map(() => ({ guards: this.guards, place: UNKNOWN, stored: UNKNOWN })));
    return UNKNOWN;
  }
}

/** For an expression that stands alone. */
export function planOf(value: Expression): Plan {
  return new Plan({ expressions: [value], value, declares: [], assignments: [], hasUnknownEffects: false });
}

function isExposed(variable: SourceVariable): boolean {
  return !variable.isConst && !variable.isReference && (variable.isStatic || variable.escapes.length > 0);
}

function mayWriteMemory(expression: Expression): boolean {
  if (expression.kind === 'call') return !forwardedOperand(expression);
  return expression.kind === 'opaque' && Boolean(expression.hasUnknownEffects);
}

function mentions(expression: Expression, variable: SourceVariable): boolean {
  return someWithin(expression, (part) => part.kind === 'variable' && part.variable === variable);
}

/** Whether an assignment's target may be the variable or a part of it, as opposed to something that it leads to. */
function isWriteOf(expression: Expression, variable: SourceVariable): boolean {
  const mayBe = (target: Expression): boolean => {
    if (target.kind === 'variable') return target.variable === variable;
    if (target.kind === 'unary' || (target.kind === 'member' && target.isArrow)) return false;
    return (target.kind === 'index' ? [target.array] : childrenOf(target)).some(mayBe);
  };
  return (expression.kind === 'assign' || expression.kind === 'update') && mayBe(expression.target);
}
