import { memo } from '../memo';
import type { Expression, SourceVariable } from './model';

export const UNKNOWN_VALUE: Expression = { kind: 'opaque', parts: [] };

export function opaque(parts: readonly Expression[], hasUnknownEffects = false): Expression {
  return { kind: 'opaque', parts, hasUnknownEffects };
}

export function addressOf(operand: Expression): Expression {
  return { kind: 'unary', operator: '&', operand };
}

/** The operands that may be evaluated, in the order of the text. */
export function childrenOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case 'call':
      return [expression.callee, ...expression.arguments];
    case 'unary':
    case 'cast':
      return [expression.operand];
    case 'binary':
      return [expression.left, expression.right];
    case 'assign':
      return [expression.target, expression.value];
    case 'update':
      return [expression.target];
    case 'choice':
      return [expression.test, expression.yes, expression.no];
    case 'member':
      return [expression.object];
    case 'index':
      return [expression.array, expression.index];
    case 'opaque':
      return expression.parts;
    default:
      return [];
  }
}

export function someWithin(expression: Expression, test: (part: Expression) => boolean): boolean {
  return test(expression) || childrenOf(expression).some((child) => someWithin(child, test));
}

export function isDeeperThan(expression: Expression, depth: number): boolean {
  return depth < 0 || childrenOf(expression).some((child) => isDeeperThan(child, depth - 1));
}

/** A name without its scope or template arguments. */
export function baseName(name: string): string {
  if (/\boperator\b/.test(name)) return name.slice(name.search(/\boperator\b/));
  let depth = 0;
  const outside = name.replace(/[<>]|[^<>]+/g, (part) =>
    (part === '<' ? depth++ < 0 : part === '>' ? --depth < 0 : !depth) ? part : '',
  );
  return outside.replace(/^.*::/, '').trim();
}

/** The name by which a call names its function or method. */
export function calleeName(callee: Expression): string | undefined {
  return callee.kind === 'name' || callee.kind === 'member' ? baseName(callee.name) : undefined;
}

/** `std::move(x)` and `std::forward<T>(x)` are `x` itself. */
export function forwardedOperand(expression: Expression): Expression | undefined {
  if (expression.kind !== 'call' || expression.callee.kind !== 'name') return undefined;
  const isForwarding = expression.arguments.length === 1 && /^(::)?std::(move$|forward<)/.test(expression.callee.name);
  return isForwarding ? expression.arguments[0] : undefined;
}

const keys = new WeakMap<Expression, string>();

/** Equal for expressions of one function that are written alike. */
export function keyOfExpression(expression: Expression): string {
  const withoutPlaces = (key: string, value: unknown): unknown =>
    key === 'variable' ? (value as SourceVariable).position : key === 'range' ? undefined : value;
  return memo(keys, expression, () => JSON.stringify(expression, withoutPlaces));
}
