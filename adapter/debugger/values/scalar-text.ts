// Numbers exactly as gdb prints them. Asking gdb would make it read the whole unit's debug information.
import { toUnsigned } from '../../../analysis/dwarf/bytes';
import type { DataType } from '../../../analysis/dwarf/model';

const WIDE_CHARACTER = /\b(wchar_t|char16_t|char32_t)\b/;

export function isPlainNumber(type: DataType): boolean {
  if (type.kind === 'float') return (type.size === 4 || type.size === 8) && !/complex|decimal/i.test(type.name);
  if (type.kind !== 'integer') return false;
  return type.flavor === 'bool' || (type.flavor === 'plain' && type.size > 1 && !WIDE_CHARACTER.test(type.name));
}

/** For a type that `isPlainNumber`. */
export function numberText(type: DataType, bytes: Uint8Array): string {
  const bits = toUnsigned(bytes.subarray(0, type.size));
  if (type.kind !== 'integer') return floatText(bytes, bits, type.size);
  if (type.flavor === 'bool' && bits < 2n) return String(bits === 1n);
  return String(type.isSigned ? BigInt.asIntN(8 * type.size, bits) : bits);
}

function floatText(bytes: Uint8Array, bits: bigint, size: number): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, size);
  const magnitude = Math.abs(size === 4 ? view.getFloat32(0, true) : view.getFloat64(0, true));
  const sign = bits >> BigInt(8 * size - 1) ? '-' : '';
  if (Number.isNaN(magnitude)) return `${sign}nan(0x${mantissaText(bits, size)})`;
  return sign + (magnitude === Infinity ? 'inf' : percentG(magnitude, size === 4 ? 9 : 17));
}

/** gdb prints a double's mantissa as two words, and pads only the second. */
function mantissaText(bits: bigint, size: number): string {
  if (size === 4) return BigInt.asUintN(23, bits).toString(16);
  return BigInt.asUintN(52, bits).toString(16).padStart(9, '0');
}

/** C's `%.Ng`, which rounds a tie to even where JavaScript rounds it up. */
function percentG(magnitude: number, precision: number): string {
  if (magnitude === 0) return '0';
  const exact = magnitude.toExponential(100);
  const isTieToEven = /^[02468]50*e/.test(exact.slice(precision));
  const rounded = isTieToEven
    ? exact.slice(0, precision + 1) + exact.slice(exact.indexOf('e'))
    : magnitude.toExponential(precision - 1);
  const [mantissa = '', power = ''] = rounded.split('e');
  const digits = mantissa.replace('.', '').replace(/0+$/, '');
  const exponent = Number(power);
  if (exponent < -4 || exponent >= precision) {
    return `${withPoint(digits, 1)}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
  }
  return exponent < 0 ? `0.${'0'.repeat(-exponent - 1)}${digits}` : withPoint(digits, exponent + 1);
}

function withPoint(digits: string, whole: number): string {
  return digits.length <= whole ? digits.padEnd(whole, '0') : `${digits.slice(0, whole)}.${digits.slice(whole)}`;
}
