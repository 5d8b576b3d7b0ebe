import type { Expression } from './model';

const isExpression = (part: unknown): part is Expression => typeof part === 'object' && part !== null && 'kind' in part;

/** The expression and all those inside it. */
export function partsOf(expression: Expression): Expression[] {
  return [expression, ...Object.values(expression).flat().filter(isExpression).flatMap(partsOf)];
}
