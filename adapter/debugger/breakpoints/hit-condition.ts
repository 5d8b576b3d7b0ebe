const TESTS: Readonly<Record<string, (hits: number, count: number) => boolean>> = {
  '==': (hits, count) => hits === count,
  '>=': (hits, count) => hits >= count,
  '>': (hits, count) => hits > count,
  '<=': (hits, count) => hits <= count,
  '<': (hits, count) => hits < count,
  '%': (hits, count) => hits % count === 0,
};

export const HIT_CONDITION_HELP = 'A hit count is a number, alone or after ==, >=, >, <=, < or %.';

function partsOf(text: string): { operator: string; count: number } | undefined {
  if (text.trim() === '') return { operator: '>=', count: 0 };
  const [, operator = '==', digits] = /^(==|>=|>|<=|<|%)?\s*(\d+)$/.exec(text.trim().replace(/^=(?!=)/, '')) ?? [];
  return digits === undefined || (operator === '%' && Number(digits) === 0)
    ? undefined
    : { operator, count: Number(digits) };
}

/** Undefined when the text is not a hit condition. A bare number means that hit alone. */
export function parseHitCondition(text = ''): ((hits: number) => boolean) | undefined {
  const parts = partsOf(text);
  const test = parts && TESTS[parts.operator];
  return test && ((hits) => test(hits, parts.count));
}

/** After this many hits, how many more fail the hit condition. More than can be counted if all do. */
export function hitsBeforeNextStop(text: string | undefined, hits: number): number {
  const { operator, count } = partsOf(text ?? '') ?? { operator: '>=', count: 0 };
  const multiple = operator === '%' ? hits + count - (hits % count) : hits;
  const next = [hits + 1, multiple, count, count + 1].find((each) => each > hits && TESTS[operator]?.(each, count));
  return Math.min((next ?? Infinity) - hits - 1, Number.MAX_SAFE_INTEGER);
}
