// Grades one shown value against the number that the -O0 build has.

/** An integer as decimal text, since it may need 64 bits, or a floating-point number. */
export type ExpectedNumber = string | number;

/** `warned` is flagged and different; `doubted` is flagged but equal, a false alarm. */
export type Grade = 'right' | 'wrong' | 'warned' | 'doubted' | 'absent';

function isEqual(word: string, expected: ExpectedNumber, tolerance: number): boolean {
  if (typeof expected === 'number') return Math.abs(Number(word) - expected) <= tolerance * Math.abs(expected);
  return /^(-?\d+|0x[\da-f]+)$/i.test(word) && BigInt(word) === BigInt(expected);
}

/** `tolerance` is the relative error allowed in a floating-point number, which debuggers round when they print. */
export function gradeOf(text: string | undefined, expected: ExpectedNumber, tolerance: number): Grade {
  const [word = ''] = text?.split(/\s/) ?? [];
  if (!/^-?(0x[\da-f]+|\d+\.?\d*(e[-+]?\d+)?|inf|nan\(\w+\))$/i.test(word)) return 'absent';
  const equal = isEqual(word, expected, tolerance);
  if (/\b(noncurrent|suspect)\b/.test(text!)) return equal ? 'doubted' : 'warned';
  return equal ? 'right' : 'wrong';
}

/** To one decimal place; null when there is nothing to take a share of. */
export function percent(part: number, whole: number): number | null {
  return whole === 0 ? null : Math.round((1000 * part) / whole) / 10;
}

/** The percentage of the items that equal each of the keys. */
export function shares<Key extends string>(items: readonly string[], keys: readonly Key[]) {
  const entries = keys.map((key) => [key, percent(items.filter((item) => item === key).length, items.length)]);
  return Object.fromEntries(entries) as Record<Key, number | null>;
}

export function median(numbers: readonly number[]): number | undefined {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
}

export const rounded = (number: number, digits = 1) => Number(number.toFixed(digits));
