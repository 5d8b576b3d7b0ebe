import type { Unit } from '../../dwarf/model';
import { constant, fromBytes, type Operand } from './operand';
import { wrap } from './scalars';
import { BOOL, DOUBLE, FLOAT, INT, LONG, plainChar, pointerTo, UNSIGNED, UNSIGNED_LONG, VOID } from './types';

const ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

export function literalOperand(text: string, unit: Unit): Operand | undefined {
  if (text === 'true' || text === 'false') return constant(BOOL, BigInt(text === 'true'));
  if (text === 'nullptr') return constant(pointerTo(VOID), 0n);
  if (text === '__null') return constant(LONG, 0n);
  if (text.startsWith('"')) return stringOperand(text, unit);
  if (text.startsWith("'")) {
    const [code, ...more] = codesOf(text.slice(1, -1)) ?? [];
    const char = plainChar(unit);
    if (code === undefined || more.length > 0) return undefined;
    return constant(unit.language === 'c++' ? char : INT, wrap(char, BigInt(code)));
  }
  const digits = text.replaceAll("'", '').toLowerCase();
  return (
    integerOperand(digits) ?? (unit.producer.includes('-fsingle-precision-constant') ? undefined : floatOperand(digits))
  );
}

function integerOperand(text: string): Operand | undefined {
  const [, digits, suffix = ''] = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?l{0,2}|l{1,2}u)$/.exec(text) ?? [];
  if (!digits) return undefined;
  const value = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  const type = [INT, UNSIGNED, LONG, UNSIGNED_LONG].find(
    (candidate) =>
      (candidate.isSigned ? !suffix.includes('u') : suffix.includes('u') || digits.startsWith('0')) &&
      (candidate.size === 8 || !suffix.includes('l')) &&
      wrap(candidate, value) === value,
  );
  return type && constant(type, value);
}

function floatOperand(text: string): Operand | undefined {
  const hex = /^0x([\da-f]*)\.?([\da-f]*)p([+-]?\d+)f?$/.exec(text);
  let value: number;
  if (hex) {
    const [, whole = '', fraction = '', exponent] = hex;
    const [mantissa, scale] = [BigInt(`0x0${whole}${fraction}`), Number(exponent) - 4 * fraction.length];
    if (mantissa >= 2n ** 53n || scale < -1074 || scale > 1023) return undefined;
    value = Number(mantissa) * 2 ** scale;
  } else if (/^(\d+\.\d*|\.\d+|\d+(?=e))(e[+-]?\d+)?f?$/.test(text)) {
    value = parseFloat(text);
  } else {
    return undefined;
  }
  if (!text.endsWith('f')) return constant(DOUBLE, value);
  // Halfway between two floats, rounding to a double first may have decided the wrong way.
  const isNearTie = Math.fround(value * (1 + 2 ** -52)) !== Math.fround(value * (1 - 2 ** -52));
  return isNearTie ? undefined : constant(FLOAT, Math.fround(value));
}

function stringOperand(text: string, unit: Unit): Operand | undefined {
  if (!/^("(?:[^"\\]|\\.)*")+$/.test(text)) return undefined;
  const pieces = Array.from(text.matchAll(/"((?:[^"\\]|\\.)*)"/g), (match) => codesOf(match[1] ?? ''));
  if (pieces.includes(undefined)) return undefined;
  const bytes = Uint8Array.from([...pieces.flatMap((piece) => piece ?? []), 0]);
  const { length } = bytes;
  const type = {
    kind: 'array',
    name: `char [${length}]`,
    size: length,
    isVolatile: false,
    element: plainChar(unit),
    count: length,
  } as const;
  return fromBytes(type, async () => bytes);
}

/** Undefined if the bytes depend on the build's character sets. */
function codesOf(text: string): number[] | undefined {
  if (/[^\0-\x7f]|\\[uUN\n]/.test(text)) return undefined;
  const codes = Array.from(
    text.matchAll(/\\x([\da-fA-F]+)|\\([0-7]{1,3})|\\(.)|[^]/g),
    ([whole, hex, octal, letter]) => {
      if (hex ?? octal) return hex ? parseInt(hex, 16) : parseInt(octal ?? '', 8);
      return letter ? (ESCAPES[letter] ?? letter.charCodeAt(0)) : whole.charCodeAt(0);
    },
  );
  return codes.every((code) => code < 256) ? codes : undefined;
}
