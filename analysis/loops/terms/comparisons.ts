// C's comparisons, as what a loop needs in order to go on, and as values.
import { type Term, termOf } from './term';

/** `difference < 0` or `difference != 0`, in so many bits. */
export interface Comparison {
  readonly kind: 'less' | 'unequal';
  readonly difference: Term;
  readonly bits: number;
  readonly sides?: readonly Term[];
}

const OPPOSITES: Readonly<Record<string, string>> = {
  '==': '!=',
  '!=': '==',
  '<': '>=',
  '>=': '<',
  '>': '<=',
  '<=': '>',
};

/** 1 or 0. */
export function truthOf(operator: string, left: Term, right: Term, areSigned: boolean): Term {
  if (operator === '==') return left.minus(right).operated('ult', termOf(1));
  if (operator === '<') return left.operated(areSigned ? 'slt' : 'ult', right);
  if (operator === '>') return truthOf('<', right, left, areSigned);
  return termOf(1).minus(truthOf(OPPOSITES[operator]!, left, right, areSigned));
}

/** What it takes for `difference OPERATOR 0` to hold, or not to. */
export function comparisonOf(given: string, holds: boolean, difference: Term, bits: number): Comparison | undefined {
  const operator = holds ? given : OPPOSITES[given]!;
  if (operator === '!=') return { kind: 'unequal', difference, bits };
  if (operator === '==') return undefined;
  const turned = operator.startsWith('>') ? difference.times(-1) : difference;
  return { kind: 'less', difference: turned.minus(operator.length - 1), bits };
}
