// A condition reduced to arithmetic on 64-bit words, which a stub can compute.

export type Operator = '+' | '-' | '*' | '/' | '%' | '&' | '|' | '^' | '<<' | '>>' | Comparison;
export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>=';

export type Term =
  | { readonly kind: 'constant'; readonly value: bigint }
  /** By DWARF number. Of a vector register, the low word. */
  | { readonly kind: 'register'; readonly register: number }
  /** The canonical frame address. */
  | { readonly kind: 'frame' }
  /** Zero-extended. */
  | { readonly kind: 'load'; readonly address: Term; readonly size: number; readonly mayFault: boolean }
  /** Keeps the low bits, and extends them again. */
  | { readonly kind: 'narrow'; readonly operand: Term; readonly bits: number; readonly isSigned: boolean }
  | {
      readonly kind: 'binary';
      readonly operator: Operator;
      readonly left: Term;
      readonly right: Term;
      readonly isSigned: boolean;
    }
  | { readonly kind: 'choice'; readonly test: Term; readonly yes: Term; readonly no: Term }
  /** Has no value: the stub traps, and leaves the judgement to the engine. */
  | { readonly kind: 'unsure' };

export const UNSURE: Term = { kind: 'unsure' };
export const [ZERO, ONE] = [constant(0n), constant(1n)];

export function constant(value: bigint | number): Term {
  return { kind: 'constant', value: BigInt.asIntN(64, BigInt(value)) };
}

export function binary(operator: Operator, left: Term, right: Term, isSigned = false): Term {
  if (left.kind === 'constant' && right.kind === 'constant') {
    if (operator === '+') return constant(left.value + right.value);
    if (operator === '-') return constant(left.value - right.value);
    if (operator === '*') return constant(left.value * right.value);
    if (operator === '<' && !isSigned)
      return BigInt.asUintN(64, left.value) < BigInt.asUintN(64, right.value) ? ONE : ZERO;
  }
  const changesNothing =
    right.kind === 'constant' && right.value === { '+': 0n, '>>': 0n, '*': 1n }[operator as string];
  return changesNothing ? left : { kind: 'binary', operator, left, right, isSigned };
}

export function narrow(operand: Term, bits: number, isSigned: boolean): Term {
  if (bits === 64 || (operand.kind === 'narrow' && operand.bits === bits && operand.isSigned === isSigned))
    return operand;
  if (operand.kind !== 'constant') return { kind: 'narrow', operand, bits, isSigned };
  return constant(isSigned ? BigInt.asIntN(bits, operand.value) : BigInt.asUintN(bits, operand.value));
}

export function choice(test: Term, yes: Term, no: Term): Term {
  if (test.kind === 'constant') return test.value === 0n ? no : yes;
  return { kind: 'choice', test, yes, no };
}

export function isComparison(operator: string): operator is Comparison {
  return /^([=!<>]=|[<>])$/.test(operator);
}

export function someTerm(term: Term, test: (part: Term) => boolean): boolean {
  const parts = Object.values(term).filter((field): field is Term => typeof field === 'object');
  return test(term) || parts.some((part) => someTerm(part, test));
}
