// Little-endian conversions between bytes and integers of any width.

export function toUnsigned(bytes: Uint8Array): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);
}

/** Two's complement, cut or extended to `size`. */
export function toBytes(value: bigint, size: number): Uint8Array {
  const digits = BigInt.asUintN(size * 8, value)
    .toString(16)
    .padStart(size * 2, '0');
  return new Uint8Array(Buffer.from(digits, 'hex').reverse());
}
