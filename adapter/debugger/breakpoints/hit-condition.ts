const TESTS: Readonly<Record<string, (hits: number, count: number) => boolean>> = {
  '==': (hits, count) => hits === count,
  '>=': (hits, count) => hits >= count,
  '>': (hits, count) => hits > count,
  '<=': (hits, count) => hits <= count,
  '<': (hits, count) => hits < count,
  '%': (hits, count) => hits % count === 0,
};

export const HIT_CONDITION_HELP = 'A hit count is a number, alone or after ==, >=, >, <=, < or %.';

/** Undefined when the text is not a hit condition. A bare number means that hit alone. */
export function parseHitCondition(text = ''): ((hits: number) => boolean) | undefined {
  if (text.trim() === '') return () => true;
  const [, operator = '==', digits] = /^(==|>=|>|<=|<|%)?\s*(\d+)$/.exec(text.trim().replace(/^=(?!=)/, '')) ?? [];
  const test = TESTS[operator];
  if (!test || digits === undefined || (operator === '%' && Number(digits) === 0)) return undefined;
  return (hits) => test(hits, Number(digits));
}
