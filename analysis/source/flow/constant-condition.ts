import type { Expression } from '../model';

/** The outcome of a condition that literals alone decide. */
export function constantTruth(test: Expression): boolean | undefined {
  if (test.kind === 'literal') {
    if (/^(0+[uUlL]*|false)$/.test(test.text)) return false;
    return /^([1-9]\d*[uUlL]*|true)$/.test(test.text) ? true : undefined;
  }
  if (test.kind === 'unary' && test.operator === '!') {
    const operand = constantTruth(test.operand);
    return operand === undefined ? undefined : !operand;
  }
  if (test.kind !== 'binary') return undefined;
  if (test.operator === ',') return constantTruth(test.right);
  if (test.operator !== '&&' && test.operator !== '||') return undefined;
  const [left, right] = [constantTruth(test.left), constantTruth(test.right)];
  const deciding = test.operator === '||';
  return left === deciding || right === deciding ? deciding : left === undefined ? undefined : right;
}
