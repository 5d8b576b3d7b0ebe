// Walks an expression's tree. The result stands as badly as the worst operand that was really used.
import { UserError } from '../../errors';
import { throughReference, type Operand } from '../access';
import { assign } from '../assign';
import { wholeDatum, type Datum } from '../datum';
import { dollarDatum } from '../registers';
import { CURRENT, worst, type Standing } from '../standing';
import { localNamed, type Meaning } from './names';
import type { Formula, Operations } from './operations';
import type { Node } from './parse';
import { isAssignment, isFreeName, type Token } from './tokens';

type Of<Kind extends Node['kind']> = Extract<Node, { kind: Kind }>;

export class Evaluator {
  constructor(
    private readonly operations: Operations,
    private readonly meanings: ReadonlyMap<string, Meaning>,
  ) {}

  async evaluate(node: Node): Promise<Datum> {
    const { operations } = this;
    switch (node.kind) {
      case 'name':
        return this.name(node.text);
      case 'dollar':
        return dollarDatum(operations.frame, node.text);
      case 'literal':
        return operations.compute([node.text]);
      case 'unary':
        return this.unary(node);
      case 'binary':
        return this.binary(node);
      case 'choice': {
        const test = await operations.truth(await this.evaluate(node.test));
        return dependingOn(test.standing, await this.evaluate(test.isTrue ? node.yes : node.no));
      }
      case 'member':
        return operations.member(await this.evaluate(node.object), node.name, node.isArrow);
      case 'index':
        return operations.index(await this.evaluate(node.array), await this.evaluate(node.index));
      case 'call':
        return this.call(node);
      case 'cast':
        return operations.compute([`${node.prefix}(`, await this.operand(node.operand), ')']);
      case 'assign':
        return this.assign(node);
      case 'sizeof': {
        const formula = await this.substituted(node.tokens, async ({ value }) => ({ value, standing: CURRENT }));
        const template = formula.map((part) => (typeof part === 'string' ? part : part.value));
        return wholeDatum((await operations.frame.gdb.apply(template, false)).value);
      }
      case 'opaque':
        return this.opaque(node.tokens);
    }
  }

  private async operand(node: Node): Promise<Operand> {
    const datum = await this.evaluate(node);
    // An array in memory decays to its address, so nothing of it is read.
    const decays = datum.value.kind === 'array' && datum.value.address !== undefined;
    return decays ? this.operations.place(datum) : this.operations.operand(datum);
  }

  private async name(name: string): Promise<Datum> {
    const meaning = this.meanings.get(name);
    const { frame } = this.operations;
    if (meaning?.kind === 'value') return throughReference(frame, await meaning.load(frame));
    if (meaning?.kind === 'hidden') throw notInScope(name);
    // gdb knows these words only in C++.
    if (name === 'true' || name === 'false') return this.operations.compute([name === 'true' ? '1 == 1' : '1 == 0']);
    return this.operations.compute([name]);
  }

  private async unary({ operator, operand }: Of<'unary'>): Promise<Datum> {
    const { operations } = this;
    if (operator === '*') return operations.dereference(await this.evaluate(operand));
    if (operator === '&') {
      const { value, standing } = operations.place(await this.evaluate(operand));
      return wholeDatum((await operations.frame.gdb.apply(['&', value], false)).value, standing);
    }
    if (operator !== '!') return operations.compute([operator, await this.operand(operand)]);
    const { isTrue, standing } = await operations.truth(await this.evaluate(operand));
    return this.boolean(!isTrue, standing);
  }

  private async binary({ operator, left, right }: Of<'binary'>): Promise<Datum> {
    const { operations } = this;
    if (operator === ',') {
      await this.evaluate(left);
      return this.evaluate(right);
    }
    if (operator === '&&' || operator === '||') {
      const first = await operations.truth(await this.evaluate(left));
      if (first.isTrue === (operator === '||')) return this.boolean(first.isTrue, first.standing);
      const second = await operations.truth(await this.evaluate(right));
      return this.boolean(second.isTrue, worst(first.standing, second.standing));
    }
    const first = operator === '@' ? operations.place(await this.evaluate(left)) : await this.operand(left);
    return operations.compute([first, ` ${operator} `, await this.operand(right)]);
  }

  private async boolean(isTrue: boolean, standing: Standing): Promise<Datum> {
    return dependingOn(standing, await this.operations.compute([isTrue ? '!0' : '!1']));
  }

  private async call({ callee, args }: Of<'call'>): Promise<Datum> {
    const { operations } = this;
    const operands: Operand[] = [];
    for (const argument of args) operands.push(await this.operand(argument));
    if (callee.kind === 'member') {
      return operations.callMethod(await this.evaluate(callee.object), callee.name, callee.isArrow, operands);
    }
    if (callee.kind === 'dollar') {
      // Such as $_shell.
      if (!operations.mayChange) throw new UserError('A hover does not call functions.');
      return operations.call([callee.text], operands);
    }
    const meaning = callee.kind === 'name' ? this.meanings.get(callee.text)?.kind : 'value';
    if (callee.kind !== 'name' || meaning === 'value') return operations.call([await this.operand(callee)], operands);
    if (meaning !== 'hidden') return operations.call([callee.text], operands);
    const self = await localNamed(operations.frame, 'this');
    if (!self) throw notInScope(callee.text);
    return operations.callMethod(await operations.frame.datum(self), callee.text, true, operands);
  }

  private async assign({ operator, target, value, givesOld }: Of<'assign'>): Promise<Datum> {
    const { operations } = this;
    if (!operations.mayChange) throw new UserError('A hover does not assign. Use the Debug Console.');
    let source = await this.evaluate(value);
    const destination = await this.evaluate(target);
    const old = operator === '' ? undefined : await operations.operand(destination);
    if (old) source = await operations.compute([old, ` ${operator} `, await operations.operand(source)]);
    const before = old && givesOld ? await operations.compute([old, ' + 0']) : undefined;
    await assign(operations.frame, destination, source);
    await operations.noteEffect();
    if (before) return before;
    if (destination.dollarName) return this.evaluate(target);
    const bytes = await operations.frame.gdb.bytesToAssign(destination.value, source.value);
    return wholeDatum(await operations.frame.gdb.fromBytes({ sameAs: destination.value.id }, bytes));
  }

  private async opaque(tokens: readonly Token[]): Promise<Datum> {
    const { operations } = this;
    if (tokens.some(isAssignment)) throw new UserError('That assignment is not understood. Write it more simply.');
    if (!operations.mayChange && tokens.some(({ kind }) => kind === 'dollar')) {
      throw new UserError('That is too intricate for a hover. Use a watch.');
    }
    return operations.compute(await this.substituted(tokens, (datum) => operations.operand(datum)), true);
  }

  /** The tokens as text for gdb, with Candor's value in place of each variable. */
  private async substituted(tokens: readonly Token[], use: (datum: Datum) => Promise<Operand>): Promise<Formula> {
    const formula: (string | Operand)[] = [];
    for (const [index, { kind, text }] of tokens.entries()) {
      const isQualified = text.startsWith('::') && tokens[index - 1]?.text.endsWith('>');
      const meaning = isFreeName(tokens, index) && !isQualified ? this.meanings.get(text)?.kind : undefined;
      if (meaning === 'hidden') throw notInScope(text);
      const isValue = meaning === 'value' || (kind === 'dollar' && tokens[index + 1]?.text !== '(');
      formula.push(isValue ? await use(await this.evaluate({ kind: kind as 'name', text })) : text, ' ');
    }
    return formula;
  }
}

function dependingOn(standing: Standing, datum: Datum): Datum {
  return { ...datum, standing: worst(standing, datum.standing) };
}

function notInScope(name: string): UserError {
  return new UserError(`No variable "${name}" is in scope here. To see another function's, select its frame.`);
}
