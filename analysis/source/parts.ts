import type { Expression } from './model';

const isExpression = (part: unknown): part is Expression => typeof part === 'object' && part !== null && 'kind' in part;

function collect(part: unknown, parts: Expression[]): void {
  if (Array.isArray(part)) {
    for (const item of part) collect(item, parts);
  } else if (isExpression(part)) {
    parts.push(part);
    for (const inner of Object.values(part)) if (typeof inner === 'object') collect(inner, parts);
  }
}

/** The expression and all those inside it. */
export function partsOf(expression: Expression): Expression[] {
  const parts: Expression[] = [];
  collect(expression, parts);
  return parts;
}
