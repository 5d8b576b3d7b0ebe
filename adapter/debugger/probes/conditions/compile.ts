// Compiles a breakpoint's condition for one point. Sound because it uses only variables that the analyses place there
// for certain, and so gives the answer that the engine would give at a stop, or none.
import type { Homes, Sum } from '../../../../analysis/currency/certain-home';
import { toUnsigned } from '../../../../analysis/dwarf/bytes';
import type { Unit, Variable } from '../../../../analysis/dwarf/model';
import { FLAGS_REGISTER } from '../../../../analysis/machine';
import type { Point } from '../../../../analysis/points/point';
import { literalOperand } from '../../../../analysis/source/evaluator/literals';
import { INT, pointerTo, typeFromText, VOID } from '../../../../analysis/source/evaluator/types';
import { memberNamed } from '../../../../analysis/source/members';
import * as flagBits from '../../../../analysis/x86/flags';
import { parse, type Node } from '../../values/expression/parse';
import { tokenize } from '../../values/expression/tokens';
import { addressOf, cast, dereference, member, negate, NotCompiled, operate, promote } from './operands';
import { termOfFormula } from './formula';
import { throughReference, unsupported, wordOf, type Operand } from './operands';
import { binary, choice, constant, isComparison, ONE, someTerm, ZERO, type Operator, type Term } from './term';

/** Terms share parts, and each use of one is computed again. */
const MOST_PARTS = 2000;

/** In the source, and not for gdb, a narrow bit-field and an enumerator of C are of type int. */
type Rules = 'gdb' | 'source';

/** For any of the iterations in flight. Throws `NotCompiled`, or the error of a condition that cannot be read. */
export async function compileCondition(
  text: string,
  point: Point,
  bias: bigint,
  homes: Homes,
  rules: Rules = 'gdb',
): Promise<Term> {
  let term = ZERO;
  for (const iteration of [homes, ...(homes.later ?? [])])
    term = choice(await compileOnce(text, new Compiler(point, bias, iteration, rules)), ONE, term);
  return term;
}

async function compileOnce(text: string, compiler: Compiler): Promise<Term> {
  const term = await compiler.truth(parse(tokenize(text), (name) => compiler.classOf(name)));
  let parts = 0;
  if (someTerm(term, () => ++parts > MOST_PARTS)) throw new NotCompiled('its condition is too long');
  const readsObjects = compiler.usesObject || someTerm(term, (part) => part.kind === 'load' && part.mayFault);
  if (readsObjects && !compiler.homes.isMemoryCurrent)
    throw new NotCompiled('its condition reads memory, and the compiler moved a store or a call past this line');
  return term;
}

/** Whether the branch under the trap will go the point's way. */
export function takesEdge({ condition, isTaken }: NonNullable<Homes['edge']>): Term {
  const flags: Term = { kind: 'register', register: FLAGS_REGISTER };
  const masks = [flagBits.CARRY, flagBits.PARITY, flagBits.ZERO, flagBits.SIGN, flagBits.OVERFLOW];
  const decide = (value: bigint, known: bigint, [mask, ...rest]: readonly bigint[]): Term => {
    const holds = flagBits.conditionHolds(condition, { value, known });
    if (holds !== undefined || mask === undefined) return holds === !isTaken ? ZERO : ONE;
    // A flag that the condition can do without is not tested.
    if (flagBits.conditionHolds(condition, { value, known: ~mask }) !== undefined) return decide(value, known, rest);
    const [set, clear] = [value | mask, value].map((next) => decide(next, known | mask, rest));
    return choice(binary('&', flags, constant(mask)), set!, clear!);
  };
  return decide(0n, 0n, masks);
}

function termOf(sum: Sum): Term {
  const scaled = sum.terms.map(({ register, factor }) => binary('*', { kind: 'register', register }, constant(factor)));
  return scaled.reduce((total, term) => binary('+', term, total), constant(sum.constant));
}

class Compiler {
  /** A global or static variable. */
  usesObject = false;
  private readonly unit: Unit;

  constructor(
    point: Point,
    private readonly bias: bigint,
    readonly homes: Homes,
    private readonly rules: Rules,
  ) {
    this.unit = point.scope.instance.owner.unit;
  }

  classOf(name: string): 'value' | 'type' {
    return !this.local(name) && !this.global(name) && typeFromText(name, this.unit) ? 'type' : 'value';
  }

  async truth(node: Node): Promise<Term> {
    const operand = await this.operand(node);
    return wordOf(operand.type.kind === 'float' ? operate('!=', operand, { type: INT, bits: ZERO }) : operand);
  }

  private async operand(node: Node): Promise<Operand> {
    switch (node.kind) {
      case 'name':
        return this.name(node.text);
      case 'literal':
        return this.literal(node.text);
      case 'unary':
        return this.unary(node.operator, node.operand);
      case 'binary':
        return this.binary(node.operator, node.left, node.right);
      case 'member':
        return member(await this.operand(node.object), node.name, this.rules === 'source');
      case 'index':
        return dereference(operate('+', await this.operand(node.array), await this.operand(node.index)));
      case 'cast': {
        const type = typeFromText(/^\((.*)\)$/.exec(node.prefix)?.[1]?.trim() ?? '', this.unit);
        if (!type) throw unsupported(`the cast ${node.prefix}`);
        return cast(type, await this.operand(node.operand));
      }
      default:
        throw unsupported(node.kind === 'call' ? 'a call' : 'more than arithmetic, logic, members and indexing');
    }
  }

  private async unary(operator: string, node: Node): Promise<Operand> {
    if (operator === '!') return { type: INT, bits: choice(await this.truth(node), ZERO, ONE) };
    const operand = await this.operand(node);
    if (operator === '*') return dereference(operand);
    if (operator === '&') return addressOf(operand);
    if (operator === '-') return negate(operand);
    const whole = promote(operand);
    return operator === '~' ? { type: whole.type, bits: binary('^', wordOf(whole), constant(-1)) } : whole;
  }

  private async binary(operator: string, left: Node, right: Node): Promise<Operand> {
    if (operator === '&&' || operator === '||') {
      const [first, second] = [await this.truth(left), choice(await this.truth(right), ONE, ZERO)];
      return { type: INT, bits: operator === '&&' ? choice(first, second, ZERO) : choice(first, ONE, second) };
    }
    if (!isComparison(operator) && !/^([-+*/%&|^]|<<|>>)$/.test(operator)) throw unsupported(`"${operator}"`);
    return operate(operator as Operator, await this.operand(left), await this.operand(right));
  }

  private async literal(text: string): Promise<Operand> {
    if (text === '((void *) 0)') return { type: pointerTo(VOID), bits: ZERO };
    const literal = text.startsWith('"') ? undefined : literalOperand(text, this.unit);
    const bytes = await literal?.read(0, literal.type.size);
    if (!literal || !bytes) throw unsupported(text);
    return { type: literal.type, bits: constant(toUnsigned(bytes)) };
  }

  private name(name: string): Operand {
    const local = this.local(name);
    if (local) return this.variable(local);
    const self = this.unit.language === 'c' ? undefined : this.local('this');
    const has = (field: string): boolean => self?.type.kind === 'pointer' && !!memberNamed(self.type.target, field);
    if (self && has(name)) return member(this.variable(self), name, this.rules === 'source');
    // In a lambda, the name may be a member of the enclosing object.
    const global = has('this') || has('__this') ? undefined : this.global(name);
    if (global) return this.variable(global);
    if (name === 'true' || name === 'false') return { type: INT, bits: name === 'true' ? ONE : ZERO };
    const enumerator = self ? undefined : this.unit.enumeratorNamed(name);
    if (!enumerator) throw unsupported(`"${name}", which is not a variable of this function or file`);
    const isInt = this.rules === 'source' && this.unit.language === 'c' && enumerator.value < 2n ** 31n;
    return { type: isInt && enumerator.type.size <= 4 ? INT : enumerator.type, bits: constant(enumerator.value) };
  }

  private variable(variable: Variable): Operand {
    const { type } = variable;
    const home = this.homes.of(variable);
    if (!home) throw new NotCompiled(`"${variable.name}" has no certain place at this line`);
    if (home.kind === 'sum') return throughReference({ type, bits: termOf(home) });
    if (home.kind === 'formula') return { type, bits: termOfFormula(home.formula, this.bias) };
    if (home.kind === 'register')
      return throughReference({ type, bits: { kind: 'register', register: home.register } });
    this.usesObject ||= home.kind === 'static';
    const address =
      home.kind === 'static'
        ? constant(this.bias + BigInt(home.address))
        : binary('+', { kind: 'frame' }, constant(home.offset));
    return throughReference({ type, address, mayFault: false });
  }

  private local(name: string): Variable | undefined {
    return this.homes.variables.findLast((variable) => variable.name === name);
  }

  private global(name: string): Variable | undefined {
    const [only, rival] = this.unit.globals.filter((variable) => variable.name === name);
    return rival ? undefined : only;
  }
}
